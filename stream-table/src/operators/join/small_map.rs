//! A map for the rows of one key, of which there are often only a few.

use std::hash::Hash;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::operators::OrderedMap;

/// Up to here, comparing keys costs less than hashing one and allocating an index.
const MAX_LISTED: usize = 16;

/// An [`OrderedMap`] that is a plain list while it is small, or for as long as it is not searched.
pub(super) enum SmallMap<K, V> {
    Listed(Vec<(K, V)>),
    Indexed(Box<OrderedMap<K, V>>),
}

impl<K, V> Default for SmallMap<K, V> {
    fn default() -> Self {
        Self::Listed(Vec::new())
    }
}

impl<K: Hash + Eq, V> SmallMap<K, V> {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        match self {
            Self::Listed(list) => list.is_empty(),
            Self::Indexed(map) => map.is_empty(),
        }
    }

    /// The place and the value of `key`.
    #[inline]
    pub(super) fn find(&mut self, key: &K) -> Option<(usize, &mut V)> {
        self.index_if_long();
        match self {
            Self::Listed(list) => {
                let place = list.iter().position(|(own, _)| own == key)?;
                Some((place, &mut list[place].1))
            }
            Self::Indexed(map) => map.get_full_mut(key).map(|(place, _, value)| (place, value)),
        }
    }

    /// The value of `key`, which is `initial` if the key is new.
    #[inline]
    pub(super) fn or_insert(&mut self, key: K, initial: V) -> &mut V {
        self.index_if_long();
        match self {
            Self::Listed(list) => {
                let place = list.iter().position(|(own, _)| *own == key).unwrap_or_else(|| {
                    push(list, (key, initial));
                    list.len() - 1
                });
                &mut list[place].1
            }
            Self::Indexed(map) => map.entry(key).or_insert(initial),
        }
    }

    /// Adds an entry without looking for its key, to a map that is never searched.
    #[inline]
    pub(super) fn append(&mut self, key: K, value: V) {
        if let Self::Indexed(map) = self {
            *self = Self::Listed(map.drain(..).collect());
        }
        if let Self::Listed(list) = self {
            push(list, (key, value));
        }
    }

    #[inline]
    fn index_if_long(&mut self) {
        if let Self::Listed(list) = self
            && list.len() >= MAX_LISTED
        {
            *self = Self::Indexed(Box::new(list.drain(..).collect()));
        }
    }

    /// Moves the last entry to `place`, over the one that [`find`](Self::find) found there.
    #[inline]
    pub(super) fn swap_remove(&mut self, place: usize) {
        match self {
            Self::Listed(list) => drop(list.swap_remove(place)),
            Self::Indexed(map) => drop(map.swap_remove_index(place)),
        }
    }

    #[inline]
    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = (&K, &mut V)> {
        let (listed, indexed) = match self {
            Self::Listed(list) => (list.as_mut_slice(), Default::default()),
            Self::Indexed(map) => (Default::default(), map.iter_mut()),
        };
        listed.iter_mut().map(|(key, value)| (&*key, value)).chain(indexed)
    }
}

#[inline(always)]
pub(super) fn push<T>(list: &mut Vec<T>, entry: T) -> &mut T {
    // Many keys never get a second row, and `push` would make room for four.
    if list.capacity() == 0 {
        *list = Vec::with_capacity(1);
    }
    list.push_mut(entry)
}

impl<K: Serialize, V: Serialize> Serialize for SmallMap<K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Listed(list) => list.serialize(serializer),
            Self::Indexed(map) => serializer.collect_seq(&**map),
        }
    }
}

impl<'de, K: Deserialize<'de>, V: Deserialize<'de>> Deserialize<'de> for SmallMap<K, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(Self::Listed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn acts_as_an_ordered_map_on_both_sides_of_the_limit() {
        let (mut small, mut plain) = (SmallMap::default(), OrderedMap::<u32, u32>::default());
        for step in 0..400_u32 {
            let key = step.wrapping_mul(2_654_435_761) % (5 + step / 8);
            if step % 3 == 0 {
                let place = small.find(&key).map(|(place, _)| place);
                assert_eq!(place, plain.swap_remove_full(&key).map(|(place, ..)| place));
                place.into_iter().for_each(|place| small.swap_remove(place));
            } else {
                *small.or_insert(key, step) += 1;
                *plain.entry(key).or_insert(step) += 1;
            }
            assert!(small.iter_mut().eq(plain.iter_mut()));
            assert_eq!(small.is_empty(), plain.is_empty());
            let stored = serde_json::to_string(&small).unwrap();
            assert_eq!(stored, serde_json::to_string(&Vec::from_iter(&plain)).unwrap());
            if step % 7 == 1 {
                small = serde_json::from_str(&stored).unwrap();
            }
        }
        assert!(matches!(small, SmallMap::Indexed(_)));
    }

    #[test]
    fn appended_entries_with_one_key_are_all_stored() {
        let mut list = SmallMap::default();
        (0..40).for_each(|value| list.append('k', value));
        let stored = serde_json::to_string(&list).unwrap();
        let mut list: SmallMap<char, u32> = serde_json::from_str(&stored).unwrap();
        list.append('k', 40);
        assert!(list.iter_mut().map(|(_, value)| *value).eq(0..=40));
    }
}
