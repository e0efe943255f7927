//! The lean operator for windows on a grid that fire once, when they close.

use std::marker::PhantomData;

use super::Fold;
use super::grid::{Grid, Place};
use super::pace::Pace;
use super::slices::Slices;
use crate::engine::{KeyContext, KeyedLogic};
use crate::stream::late::LateRecords;
use crate::time::{TimeDomain, Timestamp};
use crate::{Data, Key, Result};

/// Adds each record to one slice. Unless windows `OVERLAP`, a slice is a window.
pub(super) struct Sliced<K, T, F, const OVERLAP: bool> {
    grid: Grid,
    pace: Pace,
    fold: F,
    /// The place of the latest record, which spares most records a division.
    recent: Place,
    /// The place before that. Disordered records go back and forth between the two.
    previous: Place,
    /// Whether a record has gone back to the previous place.
    saw_disorder: bool,
    late: LateRecords<T>,
    keys: PhantomData<fn(K)>,
}

impl<K: Key, T: Data, F: Fold<K, T>, const OVERLAP: bool> Sliced<K, T, F, OVERLAP> {
    pub(super) fn new(grid: Grid, domain: TimeDomain, fold: F, late: LateRecords<T>) -> Self {
        let (pace, recent) = (Pace::new(domain), Place::NOWHERE);
        let (previous, saw_disorder) = (recent, false);
        Self { grid, pace, fold, recent, previous, saw_disorder, late, keys: PhantomData }
    }

    /// Handles a record at the `recent` place, which is not that of the key's newest slice.
    #[inline]
    fn add_elsewhere(
        &mut self,
        slices: &mut Slices<F::Accumulator>,
        value: T,
        time: Timestamp,
        cx: &mut KeyContext<'_, K, F::Out>,
    ) -> Result<()> {
        let horizon = self.pace.horizon(cx);
        let Some(end) = self.grid.first_open_end(&self.recent, horizon) else {
            // One that is on time lies in a gap between windows.
            if time <= horizon {
                self.late.refuse(value, time, cx.out);
            }
            return Ok(());
        };
        cx.wake_at(self.pace.domain, self.pace.alarm_for(end));
        slices.add(&mut self.fold, self.recent.slice.end, value)
    }

    /// Fires the key's first window, which has this end.
    #[inline]
    fn fire(
        &mut self,
        slices: &mut Slices<F::Accumulator>,
        end: Timestamp,
        cx: &mut KeyContext<'_, K, F::Out>,
    ) -> Result<()> {
        let window = self.grid.window_ending(end);
        let emit = |result| cx.out.emit(result, window.last());
        if OVERLAP {
            return slices.fire(&mut self.fold, cx.key, window, self.grid.next_start(window), emit);
        }
        slices.pop_oldest().map_or(Ok(()), |whole| self.fold.fire(cx.key, window, &whole, emit))
    }

    /// The end of the key's first window that has not fired, unless a late record has come since.
    #[inline]
    fn next_end(&self, slices: &Slices<F::Accumulator>) -> Result<Option<Timestamp>> {
        if !OVERLAP {
            return Ok(slices.oldest());
        }
        if let Some(fired) = slices.last_fired() {
            return Ok(Some(fired.add_millis(self.grid.slide)));
        }
        slices.oldest().map(|end| Ok(self.grid.place(end.add_millis(-1))?.first_end)).transpose()
    }
}

impl<K: Key, T: Data, F: Fold<K, T>, const OVERLAP: bool> KeyedLogic for Sliced<K, T, F, OVERLAP> {
    type Key = K;
    type In = T;
    type Out = F::Out;
    type State = Slices<F::Accumulator>;

    #[inline]
    fn is_vacant(&self, slices: &Self::State) -> bool {
        slices.is_empty()
    }

    #[inline]
    fn warm(&self, slices: &Self::State) {
        slices.warm();
    }

    /// A record in order goes to the newest slice, which lies in the table.
    #[inline]
    fn warm_for(&self, slices: &Self::State, _: &T) {
        if self.saw_disorder {
            slices.warm_second_newest();
        }
    }

    const ABSORBS: bool = true;

    #[inline(always)]
    fn absorb(&mut self, slices: &mut Self::State, value: T, time: Timestamp) -> Result<Option<T>> {
        if self.pace.domain == TimeDomain::Event
            && self.recent.covers(time)
            && let Some(accumulator) = slices.newest(self.recent.slice.end)
        {
            return self.fold.add_owned(accumulator, value).map(|()| None);
        }
        if self.pace.domain == TimeDomain::Event && self.saw_disorder {
            let place = if self.recent.covers(time) { &self.recent } else { &self.previous };
            if place.covers(time)
                && let Some(accumulator) = slices.one_of_newest_two(place.slice.end)
            {
                return self.fold.add_owned(accumulator, value).map(|()| None);
            }
        }
        Ok(Some(value))
    }

    #[inline(always)]
    fn on_record(
        &mut self,
        slices: &mut Self::State,
        value: T,
        time: Timestamp,
        cx: &mut KeyContext<'_, K, F::Out>,
    ) -> Result<()> {
        let time = self.pace.time_of(time, cx);
        if !self.recent.covers(time) {
            std::mem::swap(&mut self.recent, &mut self.previous);
            self.saw_disorder = self.recent.covers(time);
            if !self.saw_disorder {
                self.recent = self.grid.place(time)?;
            }
        }
        match slices.newest(self.recent.slice.end) {
            Some(accumulator) => self.fold.add_owned(accumulator, value),
            None => self.add_elsewhere(slices, value, time, cx),
        }
    }

    #[inline]
    fn on_alarm(
        &mut self,
        slices: &mut Self::State,
        domain: TimeDomain,
        due: Timestamp,
        cx: &mut KeyContext<'_, K, F::Out>,
    ) -> Result<()> {
        let end = self.pace.end_at(due);
        self.fire(slices, end, cx)?;
        if let Some(next) = self.next_end(slices)? {
            cx.wake_at(domain, self.pace.alarm_for(next));
        }
        Ok(())
    }

    /// Only processing-time windows are left by now.
    fn on_end(
        &mut self,
        slices: &mut Self::State,
        cx: &mut KeyContext<'_, K, F::Out>,
    ) -> Result<()> {
        while let Some(end) = self.next_end(slices)? {
            self.fire(slices, end, cx)?;
        }
        Ok(())
    }
}
