//! One key's slices, from which any window's accumulator is made in a constant number of merges.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::{Fold, Window};
use crate::Result;
use crate::engine::prefetch_values;
use crate::time::Timestamp;

#[derive(Serialize, Deserialize)]
struct Slice<A> {
    end: Timestamp,
    accumulator: A,
}

/// The slices of one key that hold records.
///
/// Most records go to the newest, so only that lies in the table of keys.
#[derive(Serialize, Deserialize)]
pub(super) struct Slices<A> {
    /// The end of the latest slice so far.
    latest: Timestamp,
    /// That slice, until it is part of a window that fires.
    newest: Option<A>,
    older: Option<Box<Queue<A>>>,
}

impl<A> Default for Slices<A> {
    fn default() -> Self {
        Self { latest: Timestamp::MIN, newest: None, older: None }
    }
}

/// Slices in time order, in three runs: a queue made of two stacks, then those still to join it.
///
/// A window is the first slice of the front run merged with `back`. When the front run is used
/// up, the back run becomes it. So each slice is merged twice, however many windows hold it.
#[derive(Default, Serialize, Deserialize)]
struct Queue<A> {
    slices: VecDeque<Slice<A>>,
    /// Each slice before this place also holds the records of those after it, up to this place.
    front: usize,
    /// The slices before this place have been part of a window that fired.
    fired: usize,
    /// The slices from `front` to `fired`, merged, if there are any.
    back: Option<A>,
    /// The end of the last window that fired, if it held a slice that is still here.
    last_fired: Option<Timestamp>,
}

impl<A: Default + Clone> Slices<A> {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.newest.is_none() && self.older.as_ref().is_none_or(|older| older.slices.is_empty())
    }

    /// Asks for the memory that firing needs.
    #[inline]
    pub(super) fn warm(&self) {
        if let Some(queue) = &self.older {
            if let (Some(oldest), Some(last)) = (queue.slices.front(), queue.slices.back()) {
                prefetch_values(oldest, 2);
                prefetch_values(last, 2);
            }
            prefetch_values(&raw const **queue, 1);
        }
    }

    /// The accumulator of the newest slice, if that has this end.
    #[inline(always)]
    pub(super) fn newest(&mut self, end: Timestamp) -> Option<&mut A> {
        self.newest.as_mut().filter(|_| self.latest == end)
    }

    /// Like [`newest`](Self::newest), or else the slice before, if no window with it has fired.
    #[inline]
    pub(super) fn one_of_newest_two(&mut self, end: Timestamp) -> Option<&mut A> {
        if self.latest == end {
            return self.newest.as_mut();
        }
        let queue = self.older.as_mut().filter(|queue| queue.fired < queue.slices.len())?;
        queue.slices.back_mut().filter(|slice| slice.end == end).map(|slice| &mut slice.accumulator)
    }

    #[inline]
    pub(super) fn warm_second_newest(&self) {
        if let Some(slice) = self.older.as_ref().and_then(|queue| queue.slices.back()) {
            prefetch_values(slice, 1);
        }
    }

    /// The end of the oldest slice.
    #[inline]
    pub(super) fn oldest(&self) -> Option<Timestamp> {
        let older = self.older.as_ref().and_then(|older| older.slices.front());
        older.map(|slice| slice.end).or(self.newest.as_ref().map(|_| self.latest))
    }

    /// The end of the last window that fired, if the next shares a slice with it.
    #[inline]
    pub(super) fn last_fired(&self) -> Option<Timestamp> {
        self.older.as_ref()?.last_fired
    }

    /// Adds a record to the slice with this end, which is not the newest so far.
    #[inline]
    pub(super) fn add<K, T>(
        &mut self,
        fold: &mut impl Fold<K, T, Accumulator = A>,
        end: Timestamp,
        record: T,
    ) -> Result<()> {
        if end <= self.latest {
            return self.older.get_or_insert_default().add(fold, end, record);
        }
        self.retire_newest();
        self.latest = end;
        fold.add_owned(self.newest.insert(A::default()), record)
    }

    /// Removes the oldest slice, for windows that are one slice each.
    #[inline]
    pub(super) fn pop_oldest(&mut self) -> Option<A> {
        let older = self.older.as_mut().and_then(|older| older.slices.pop_front());
        older.map(|slice| slice.accumulator).or_else(|| self.newest.take())
    }

    /// Fires `window`, which holds the oldest slice, and drops the slices before `next_start`.
    #[inline]
    pub(super) fn fire<K, T, F: Fold<K, T, Accumulator = A>>(
        &mut self,
        fold: &mut F,
        key: &K,
        window: Window,
        next_start: Timestamp,
        emit: impl FnMut(F::Out),
    ) -> Result<()> {
        if self.latest <= window.end {
            self.retire_newest();
        }
        let Some(queue) = &mut self.older else { return Ok(()) };
        queue.admit(fold, window.end)?;
        match (queue.slices.front().filter(|_| queue.front > 0), &queue.back) {
            (Some(first), Some(back)) => {
                let mut whole = first.accumulator.clone();
                fold.merge(&mut whole, back)?;
                fold.fire(key, window, &whole, emit)?;
            }
            (Some(Slice { accumulator: whole, .. }), None) | (None, Some(whole)) => {
                fold.fire(key, window, whole, emit)?;
            }
            (None, None) => {}
        }
        queue.evict(fold, next_start)?;
        queue.last_fired = (queue.fired > 0).then_some(window.end);
        Ok(())
    }

    #[inline]
    fn retire_newest(&mut self) {
        if let Some(accumulator) = self.newest.take() {
            let newest = Slice { end: self.latest, accumulator };
            self.older.get_or_insert_default().slices.push_back(newest);
        }
    }
}

impl<A: Default + Clone> Queue<A> {
    fn add<K, T>(
        &mut self,
        fold: &mut impl Fold<K, T, Accumulator = A>,
        end: Timestamp,
        record: T,
    ) -> Result<()> {
        let found = match self.slices.back() {
            Some(last) if last.end < end => Err(self.slices.len()),
            _ => self.slices.binary_search_by_key(&end, |slice| slice.end),
        };
        let place = found.unwrap_or_else(|place| {
            let in_front = place < self.front;
            let accumulator =
                if in_front { self.slices[place].accumulator.clone() } else { A::default() };
            self.slices.insert(place, Slice { end, accumulator });
            self.front += usize::from(in_front);
            self.fired += usize::from(place < self.fired);
            place
        });
        // Only a record behind the watermark can land in a slice that has been merged already.
        if place < self.front {
            let mut earlier = self.slices.range_mut(..place);
            earlier.try_for_each(|slice| fold.add(&mut slice.accumulator, &record))?;
        } else if place < self.fired {
            fold.add(self.back.get_or_insert_default(), &record)?;
        }
        fold.add_owned(&mut self.slices[place].accumulator, record)
    }

    /// Moves the slices up to `end` into the back run.
    #[inline]
    fn admit<K, T>(
        &mut self,
        fold: &mut impl Fold<K, T, Accumulator = A>,
        end: Timestamp,
    ) -> Result<()> {
        while let Some(slice) = self.slices.get(self.fired).filter(|slice| slice.end <= end) {
            match &mut self.back {
                Some(back) => fold.merge(back, &slice.accumulator)?,
                None => self.back = Some(slice.accumulator.clone()),
            }
            self.fired += 1;
        }
        Ok(())
    }

    /// Drops the slices before `start`.
    #[inline]
    fn evict<K, T>(
        &mut self,
        fold: &mut impl Fold<K, T, Accumulator = A>,
        start: Timestamp,
    ) -> Result<()> {
        let mut dropped = 0;
        while dropped < self.fired && self.slices.pop_front_if(|slice| slice.end <= start).is_some()
        {
            dropped += 1;
        }
        self.fired -= dropped;
        if let Some(front) = self.front.checked_sub(dropped) {
            self.front = front;
            return Ok(());
        }
        (self.front, self.back) = (self.fired, None);
        let mut later = None;
        for slice in self.slices.range_mut(..self.fired).rev() {
            if let Some(later) = later {
                fold.merge(&mut slice.accumulator, later)?;
            }
            later = Some(&slice.accumulator);
        }
        Ok(())
    }
}
