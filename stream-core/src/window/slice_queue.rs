//! One key's closed slices, from which a window's accumulator is made in a constant number of merges.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::{Fold, Window};
use crate::Result;
use crate::engine::{prefetch, prefetch_values};
use crate::time::Timestamp;

#[derive(Serialize, Deserialize)]
struct Slice<A> {
    end: Timestamp,
    accumulator: A,
}

/// Slices in time order, as a queue made of two stacks: a front run and a back run.
///
/// A window is the first slice of the front run merged with `back`. When the front run is used
/// up, the back run becomes it. So each slice is merged twice, however many windows hold it.
#[derive(Serialize, Deserialize)]
pub(super) struct SliceQueue<A> {
    slices: VecDeque<Slice<A>>,
    /// Each slice before this place also holds the records of those after it, up to this place.
    front: usize,
    /// The slices from `front` on, merged, if there are any.
    back: Option<A>,
    /// The end of the last window that fired.
    pub(super) fired: Timestamp,
}

impl<A> Default for SliceQueue<A> {
    fn default() -> Self {
        Self { slices: VecDeque::new(), front: 0, back: None, fired: Timestamp::MIN }
    }
}

impl<A: Clone> SliceQueue<A> {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.slices.is_empty()
    }

    pub(super) fn is_sound(&self) -> bool {
        let len = self.slices.len();
        len > 0 && self.front <= len && self.back.is_some() == (self.front < len)
    }

    #[inline]
    pub(super) fn warm_oldest(&self) {
        prefetch_values(self.slices.as_slices().0.as_ptr(), 2);
    }

    #[inline]
    pub(super) fn warm_newest(&self) {
        if let Some(newest) = self.slices.back() {
            prefetch(newest);
            prefetch(std::ptr::from_ref(newest).wrapping_add(2).wrapping_byte_sub(1));
        }
    }

    /// Takes records of the slice with this end.
    #[inline(always)]
    pub(super) fn add<K, T>(
        &mut self,
        fold: &mut impl Fold<K, T, Accumulator = A>,
        end: Timestamp,
        accumulator: A,
    ) -> Result<()> {
        if self.slices.back().is_some_and(|newest| newest.end >= end) {
            return self.add_late(fold, end, accumulator);
        }
        self.add_to_back(fold, &accumulator)?;
        if self.slices.capacity() == 0 {
            // Many keys never get a second slice, and `push_back` would make room for four.
            self.slices.reserve_exact(1);
        }
        self.slices.push_back(Slice { end, accumulator });
        Ok(())
    }

    #[inline(always)]
    fn add_to_back<K, T>(
        &mut self,
        fold: &mut impl Fold<K, T, Accumulator = A>,
        accumulator: &A,
    ) -> Result<()> {
        match &mut self.back {
            Some(back) => fold.merge(back, accumulator)?,
            None => self.back = Some(accumulator.clone()),
        }
        Ok(())
    }

    /// Takes records that came behind the watermark, for a slice that is not the newest.
    #[cold]
    fn add_late<K, T>(
        &mut self,
        fold: &mut impl Fold<K, T, Accumulator = A>,
        end: Timestamp,
        mut accumulator: A,
    ) -> Result<()> {
        let place = self.slices.partition_point(|slice| slice.end < end);
        let in_front = place < self.front;
        if in_front {
            let mut earlier = self.slices.range_mut(..place);
            earlier.try_for_each(|slice| fold.merge(&mut slice.accumulator, &accumulator))?;
        } else {
            self.add_to_back(fold, &accumulator)?;
        }
        let next = &mut self.slices[place];
        if next.end == end {
            return fold.merge_owned(&mut next.accumulator, accumulator);
        }
        if in_front {
            let late = std::mem::replace(&mut accumulator, next.accumulator.clone());
            fold.merge_owned(&mut accumulator, late)?;
            self.front += 1;
        }
        self.slices.insert(place, Slice { end, accumulator });
        Ok(())
    }

    /// Fires `window`, which holds all the slices, and drops those before `next_start`.
    #[inline(always)]
    pub(super) fn fire<K, T, F: Fold<K, T, Accumulator = A>>(
        &mut self,
        fold: &mut F,
        key: &K,
        window: Window,
        next_start: Timestamp,
        emit: impl FnMut(F::Out),
    ) -> Result<()> {
        self.fired = window.end;
        let mut both;
        let whole = match (self.slices.front().filter(|_| self.front > 0), &self.back) {
            (Some(first), Some(back)) => {
                both = first.accumulator.clone();
                fold.merge(&mut both, back)?;
                &both
            }
            (Some(Slice { accumulator: whole, .. }), None) | (None, Some(whole)) => whole,
            (None, None) => return Ok(()),
        };
        fold.fire(key, window, whole, emit)?;

        let mut dropped = 0;
        while self.slices.pop_front_if(|slice| slice.end <= next_start).is_some() {
            dropped += 1;
        }
        match self.front.checked_sub(dropped) {
            Some(front) => self.front = front,
            None => self.make_front(fold)?,
        }
        Ok(())
    }

    #[inline(never)]
    fn make_front<K, T>(&mut self, fold: &mut impl Fold<K, T, Accumulator = A>) -> Result<()> {
        (self.front, self.back) = (self.slices.len(), None);
        let mut later = None;
        for slice in self.slices.iter_mut().rev() {
            if let Some(later) = later {
                fold.merge(&mut slice.accumulator, later)?;
            }
            later = Some(&slice.accumulator);
        }
        Ok(())
    }
}
