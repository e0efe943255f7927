//! Values with small ids that stay put.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};
use stream_core::engine::prefetch;

/// The id of no value.
pub const NOTHING: u32 = u32::MAX;

/// A slab that fills its places in rotation.
///
/// A pattern's events die in about the order in which they came, so those that are used together
/// stay side by side. A free list scatters them, and cache misses are most of a pattern's cost.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Arena<T> {
    places: Vec<Option<T>>,
    /// A free place, or the end.
    next: u32,
    len: u32,
}

impl<T> Default for Arena<T> {
    fn default() -> Self {
        Self { places: Vec::new(), next: 0, len: 0 }
    }
}

impl<T> Arena<T> {
    /// The id that the next value gets. It is [`NOTHING`] if the ids have run out.
    #[inline]
    pub(crate) fn next_id(&self) -> u32 {
        self.next
    }

    /// Stores a value under [`next_id`](Self::next_id), which must not be [`NOTHING`].
    #[inline]
    pub(crate) fn insert(&mut self, value: T) {
        match self.places.get_mut(self.next as usize) {
            Some(place) => *place = Some(value),
            None => push_frugally(&mut self.places, Some(value)),
        }
        self.len += 1;
        self.next += 1;
        self.skip_taken();
        // Starting over only when a share is free keeps the search for a place at constant cost.
        if self.len + 4 < self.next - self.next / 8 {
            self.start_over();
        }
    }

    /// Also gives back the room that a burst has left at the end.
    fn start_over(&mut self) {
        while self.places.pop_if(|last| last.is_none()).is_some() {}
        shrink_if_slack(&mut self.places);
        self.next = 0;
        self.skip_taken();
    }

    #[inline]
    fn skip_taken(&mut self) {
        while self.get(self.next).is_some() {
            self.next += 1;
        }
    }

    #[inline]
    pub(crate) fn remove(&mut self, id: u32) {
        self.places[id as usize] = None;
        self.len -= 1;
    }

    #[inline]
    pub(crate) fn get(&self, id: u32) -> Option<&T> {
        self.places.get(id as usize)?.as_ref()
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, id: u32) -> Option<&mut T> {
        self.places.get_mut(id as usize)?.as_mut()
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.places.clear();
        (self.next, self.len) = (0, 0);
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, &T)> {
        self.places.iter().enumerate().filter_map(|(id, place)| Some((id, place.as_ref()?)))
    }

    /// More than any id in use.
    pub(crate) fn capacity(&self) -> usize {
        self.places.capacity()
    }

    /// Asks for the places at these distances from the next.
    #[inline(always)]
    pub(crate) fn warm<const N: usize>(&self, distances: [i32; N]) {
        for distance in distances {
            self.warm_place(self.next.saturating_add_signed(distance));
        }
    }

    #[inline(always)]
    pub(crate) fn warm_place(&self, id: u32) {
        prefetch(self.places.as_ptr().wrapping_add(id as usize));
    }

    pub(crate) fn is_sound(&self) -> bool {
        self.next as usize <= self.places.len()
            && self.get(self.next).is_none()
            && self.iter().count() == self.len as usize
    }
}

/// Grows by a quarter where `push` would double: every key has such lists, so slack adds up.
#[inline]
pub(crate) fn push_frugally<T>(list: &mut Vec<T>, value: T) {
    if list.len() == list.capacity() {
        list.reserve_exact(4.max(list.len() / 4));
    }
    list.push(value);
}

#[inline]
pub(crate) fn shrink_if_slack<T>(list: &mut Vec<T>) {
    if list.capacity() > list.len() + list.len() / 2 + 16 {
        list.shrink_to(list.len() + list.len() / 8);
    }
}

impl<T> Index<u32> for Arena<T> {
    type Output = T;

    #[inline]
    fn index(&self, id: u32) -> &T {
        self.get(id).expect("what is held is not removed")
    }
}

impl<T> IndexMut<u32> for Arena<T> {
    #[inline]
    fn index_mut(&mut self, id: u32) -> &mut T {
        self.get_mut(id).expect("what is held is not removed")
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::Arena;

    #[test]
    fn a_steady_flow_around_a_value_that_stays_needs_bounded_room() {
        let (mut arena, mut flowing) = (Arena::default(), VecDeque::new());
        arena.insert(-1);
        for value in 0..1000 {
            flowing.push_back((arena.next_id(), value));
            arena.insert(value);
            if flowing.len() > 10 {
                let (id, oldest) = flowing.pop_front().unwrap();
                assert_eq!(arena[id], oldest);
                arena.remove(id);
            }
            assert!(arena.is_sound());
        }
        assert_eq!((arena[0], arena.places.len()), (-1, 19));
    }

    #[test]
    fn the_room_of_a_burst_is_given_back() {
        let mut arena = Arena::default();
        (0..1000).for_each(|value| arena.insert(value));
        (1..1000).for_each(|id| arena.remove(id));
        for value in 0..20 {
            let id = arena.next_id();
            arena.insert(value);
            arena.remove(id);
        }
        assert!(arena.is_sound() && arena[0] == 0 && arena.capacity() < 32, "{arena:?}");
    }
}
