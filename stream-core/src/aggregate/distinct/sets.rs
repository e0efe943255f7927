//! The sets behind distinct aggregates. An input is copied only when it is new.

use std::hash::{BuildHasher, Hash, Hasher};
use std::marker::PhantomData;
use std::sync::LazyLock;

use foldhash::fast::RandomState;
use hashbrown::{Equivalent, HashMap, HashTable};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::DistinctInput;
use crate::aggregate::contract::never_inserted;
use crate::engine::TableOrigin;
use crate::{Key, Result};

/// The values seen so far. With each goes an `R`: `usize` for its place in the order of arrival,
/// `u32` for the filters that it has passed, or `()`.
#[derive(Clone, Debug)]
pub struct Seen<K: Key, R> {
    values: HashTable<(K, R)>,
    origin: TableOrigin,
}

/// One random seed for the process, so that a set, of which there is one per key, need not hold one.
static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);

impl<K: Key, R: Serialize> Serialize for Seen<K, R> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.values.iter().map(|(key, rank)| (key, rank)))
    }
}

impl<'de, K: Key, R: Deserialize<'de>> Deserialize<'de> for Seen<K, R> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut seen = Self::default();
        for (key, rank) in HashMap::<K, R>::deserialize(deserializer)? {
            seen.add_new(HASHER.hash_one(&key), key, rank);
        }
        Ok(seen)
    }
}

impl<K: Key, R> Seen<K, R> {
    #[inline]
    fn add_new(&mut self, hash: u64, key: K, rank: R) {
        let entry = self.values.insert_unique(hash, (key, rank), |(key, _)| HASHER.hash_one(key));
        self.origin = TableOrigin::of(&entry);
    }

    /// Asks for the memory where `input` is or would go.
    #[inline(always)]
    pub fn warm<'a>(&self, input: &impl DistinctInput<'a, K>) {
        self.origin.prefetch(&self.values, HASHER.hash_one(Probe(input, PhantomData)));
    }
}

impl<K: Key, R> Default for Seen<K, R> {
    #[inline]
    fn default() -> Self {
        Self { values: HashTable::new(), origin: TableOrigin::default() }
    }
}

/// A value's place in the order of arrival, if that is kept.
pub trait Rank {
    fn after(others: usize) -> Self;
}

impl Rank for () {
    #[inline]
    fn after(_: usize) {}
}

impl Rank for usize {
    #[inline]
    fn after(others: usize) -> usize {
        others
    }
}

impl<K: Key, R: Rank> Seen<K, R> {
    /// Adds a value, and tells whether it is new.
    #[inline]
    pub fn insert<'a>(&mut self, input: &impl DistinctInput<'a, K>) -> bool {
        let hash = HASHER.hash_one(Probe(input, PhantomData));
        let is_new = self.values.find(hash, |(key, _)| input.has_key(key)).is_none();
        if is_new {
            self.add_new(hash, input.to_key(), R::after(self.values.len()));
        }
        is_new
    }

    /// How many values there are.
    #[inline]
    pub fn count(&self) -> u64 {
        self.values.len() as u64
    }
}

impl<K: Key> Seen<K, u32> {
    /// Notes which of up to 32 filters a value `passes`, and says for which it is the first time.
    #[inline]
    pub fn note<'a, const FILTERS: usize>(
        &mut self,
        input: &impl DistinctInput<'a, K>,
        passes: [bool; FILTERS],
    ) -> [bool; FILTERS] {
        let mut news = passes.iter().rfold(0, |bits, &passes| bits << 1 | u32::from(passes));
        if news != 0 {
            let hash = HASHER.hash_one(Probe(input, PhantomData));
            match self.values.find_mut(hash, |(key, _)| input.has_key(key)) {
                Some((_, passed)) => (news, *passed) = (news & !*passed, news | *passed),
                None => self.add_new(hash, input.to_key(), news),
            }
        }
        std::array::from_fn(|filter| news >> filter & 1 == 1)
    }
}

impl<K: Key> Seen<K, ()> {
    /// Adds the values of `later`.
    pub fn merge(&mut self, later: &Self) {
        for (key, ()) in &later.values {
            self.insert(key);
        }
    }
}

impl<K: Key> Seen<K, usize> {
    /// Adds the values of `later`, and returns the new ones in the order they came.
    pub fn merge<'a>(&mut self, later: &'a Self) -> Vec<&'a K> {
        let mut values: Vec<_> = later.values.iter().collect();
        values.sort_unstable_by_key(|(_, rank)| *rank);
        values.into_iter().map(|(key, _)| key).filter(|key| self.insert(*key)).collect()
    }
}

/// How often each value is present.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent, bound = "")]
pub struct Tally<K: Key>(HashMap<K, u64>);

impl<K: Key> Default for Tally<K> {
    #[inline]
    fn default() -> Self {
        Self(HashMap::default())
    }
}

impl<K: Key> Tally<K> {
    /// Adds one occurrence, and tells whether it is the first.
    #[inline]
    pub fn insert<'a>(&mut self, input: &impl DistinctInput<'a, K>) -> bool {
        if let Some(count) = self.0.get_mut(&Probe(input, PhantomData)) {
            *count += 1;
            return false;
        }
        self.0.insert(input.to_key(), 1);
        true
    }

    /// Removes one occurrence, and tells whether it was the last.
    #[inline]
    pub fn remove<'a>(&mut self, input: &impl DistinctInput<'a, K>) -> Result<bool> {
        let probe = Probe(input, PhantomData);
        let count = self.0.get_mut(&probe).ok_or_else(never_inserted)?;
        *count -= 1;
        Ok(*count == 0 && self.0.remove(&probe).is_some())
    }

    /// How many different values there are.
    #[inline]
    pub fn count(&self) -> u64 {
        self.0.len() as u64
    }
}

/// Looks an input up without making its key.
struct Probe<'p, 'a, I, K>(&'p I, PhantomData<fn(&'a (), K)>);

impl<'a, I: DistinctInput<'a, K>, K> Hash for Probe<'_, 'a, I, K> {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash_as_key(hasher);
    }
}

impl<'a, I: DistinctInput<'a, K>, K> Equivalent<K> for Probe<'_, 'a, I, K> {
    #[inline]
    fn equivalent(&self, key: &K) -> bool {
        self.0.has_key(key)
    }
}
