//! Values that are numbered as they come, and leave from the front.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use stream_core::engine::{prefetch, prefetch_start};
use stream_core::{Error, ErrorKind, Result};

/// The id of no value.
pub const NOTHING: u32 = u32::MAX;

/// A queue whose values keep their ids as older ones leave.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Log<T> {
    /// The id of the oldest value.
    first: u32,
    values: VecDeque<T>,
}

impl<T> Default for Log<T> {
    fn default() -> Self {
        Self { first: 0, values: VecDeque::new() }
    }
}

impl<T> Log<T> {
    #[inline]
    pub(crate) fn first_id(&self) -> u32 {
        self.first
    }

    #[inline]
    pub(crate) fn next_id(&self) -> u32 {
        self.first + self.values.len() as u32
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }

    pub(crate) fn capacity(&self) -> usize {
        self.values.capacity()
    }

    /// The place of `id`, counted from the oldest value. It is past the end for one that has left.
    #[inline]
    pub(crate) fn place(&self, id: u32) -> usize {
        id.wrapping_sub(self.first) as usize
    }

    #[inline]
    pub(crate) fn get(&self, id: u32) -> Option<&T> {
        self.values.get(self.place(id))
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, id: u32) -> Option<&mut T> {
        self.values.get_mut(self.place(id))
    }

    #[inline]
    pub(crate) fn newest(&self) -> Option<&T> {
        self.values.back()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        self.values.iter()
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, value: T) -> Result<u32> {
        let id = self.next_id();
        if id == NOTHING || self.values.len() == self.values.capacity() {
            self.grow()?;
        }
        self.values.push_back(value);
        Ok(id)
    }

    /// Grows by a quarter where a `VecDeque` would double: every key has logs, so slack adds up.
    #[cold]
    fn grow(&mut self) -> Result<()> {
        if self.next_id() == NOTHING {
            let message = "the partial matches of one key cannot hold 2^32 events";
            return Err(Error::new(ErrorKind::Data, message));
        }
        self.values.reserve_exact(4.max(self.values.len() / 4));
        Ok(())
    }

    /// Drops the oldest values for as long as `is_old` says so of a value and its id.
    #[inline]
    pub(crate) fn drop_while(&mut self, is_old: impl Fn(u32, &T) -> bool) {
        while self.values.pop_front_if(|value| is_old(self.first, value)).is_some() {
            self.first += 1;
        }
    }

    /// Keeps the values whose places `stays` picks, and numbers them from zero.
    pub(crate) fn compact(&mut self, mut stays: impl FnMut(usize, &mut T) -> bool) {
        let mut places = 0..;
        self.values.retain_mut(|value| places.next().is_some_and(|place| stays(place, value)));
        self.first = 0;
        if self.has_slack() {
            self.values.shrink_to(2 * self.values.len());
        }
    }

    /// Whether a burst has left far more room than is used.
    #[inline]
    pub(crate) fn has_slack(&self) -> bool {
        self.values.capacity() > 4 * self.values.len() + 256
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.values.clear();
        self.first = 0;
    }

    #[inline(always)]
    pub(crate) fn warm_oldest(&self, lines: usize) {
        let (older, newer) = self.values.as_slices();
        if lines == 1 {
            return prefetch(older.as_ptr());
        }
        prefetch_start(older, lines);
        prefetch_start(newer, lines.saturating_sub(size_of_val(older) / 64));
    }

    /// Asks for the place of the next value.
    #[inline(always)]
    pub(crate) fn warm_end(&self) {
        let (older, newer) = self.values.as_slices();
        prefetch(if newer.is_empty() { older } else { newer }.as_ptr_range().end);
    }

    /// Whether every value has an id.
    pub(crate) fn is_sound(&self) -> bool {
        u32::try_from(self.values.len()).is_ok_and(|len| self.first.checked_add(len).is_some())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_stay_as_old_values_leave_and_start_over_on_compaction() {
        let mut log = Log::default();
        (0..1000).for_each(|value| assert_eq!(log.push(value).unwrap(), value));
        log.drop_while(|id, _| id < 990);
        assert_eq!([989, 990, 1000, NOTHING].map(|id| log.get(id)), [None, Some(&990), None, None]);
        log.compact(|place, _| place % 4 == 1);
        assert_eq!([0, 1, 2].map(|id| log.get(id).copied()), [991, 995, 999].map(Some));
        assert_eq!((log.next_id(), log.capacity()), (3, 6));
    }

    #[test]
    fn running_out_of_ids_is_an_error() {
        let mut log = Log { first: NOTHING - 1, ..Log::default() };
        assert_eq!(log.push('a').unwrap(), NOTHING - 1);
        assert!(log.push('b').unwrap_err().to_string().contains("cannot hold 2^32 events"));
    }
}
