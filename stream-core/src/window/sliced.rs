//! The lean operator for windows on a grid that fire once, when they close.

use std::vec::Drain;

use super::Fold;
use super::closed_slices::ClosedSlices;
use super::grid::Grid;
use super::open_slices::{OpenSlice, OpenSlices, SliceId};
use super::pace::Pace;
use super::slice_queue::SliceQueue;
use crate::engine::keyed::LOOK_AHEAD;
use crate::engine::keyed::table::{KeyTable, Sighting, SlotId};
use crate::engine::{
    Batch, Gauge, KeySelector, Mark, Operator, OperatorContext, Output, Record, StateReader,
    StateWriter,
};
use crate::metrics::KEYS;
use crate::stream::late::LateRecords;
use crate::time::{TimeDomain, Timestamp};
use crate::{Data, Error, Result};

/// Adds each record to one slice. Unless windows `OVERLAP`, a slice is a window.
pub(super) struct Sliced<S: KeySelector<T>, T, F: Fold<S::Key, T>, const OVERLAP: bool> {
    selector: S,
    grid: Grid,
    pace: Pace,
    fold: F,
    open: OpenSlices<S::Key, F::Accumulator>,
    closed: ClosedSlices<S::Key, F::Accumulator>,
    /// The end of the next window to fire, if any has a record.
    next_end: Option<Timestamp>,
    watermark: Timestamp,
    late: LateRecords<T>,
    /// The keys of all open slices.
    open_keys: usize,
    keys: Gauge,
}

/// Where each of the next records goes.
type Places = [(SliceId, Sighting); LOOK_AHEAD];

impl<S: KeySelector<T>, T: Data, F: Fold<S::Key, T>, const OVERLAP: bool> Sliced<S, T, F, OVERLAP> {
    pub(super) fn new(
        cx: &OperatorContext,
        selector: S,
        (grid, domain): (Grid, TimeDomain),
        fold: F,
        late: LateRecords<T>,
    ) -> Self {
        Self {
            selector,
            grid,
            pace: Pace::new(domain),
            fold,
            open: OpenSlices::new(),
            closed: ClosedSlices::new(),
            next_end: None,
            watermark: Timestamp::MIN,
            late,
            open_keys: 0,
            keys: cx.gauge(KEYS),
        }
    }

    /// Finds the records' slices and keys in a loop so short that their cache misses overlap.
    /// It stops at one whose slice is not open, and says how many came before.
    #[inline(never)]
    fn look_ahead(&mut self, records: &[Record<T>], places: &mut Places) -> usize {
        let records = &records[..records.len().min(LOOK_AHEAD)];
        let Some(first) = records.first().and_then(|first| self.open.find(first.time)) else {
            return 0;
        };
        // Ordered records need no search for their slice, which all else would wait for.
        let (OpenSlice { span, keys, .. }, mut count) = (self.open.get(first), 0);
        keys.warm_index(records.iter().map(|record| self.selector.view(&record.value)));
        for (record, place) in records.iter().zip(&mut *places) {
            if record.time < span.start || record.time >= span.end {
                break;
            }
            *place = (first, Self::sight(&self.selector, keys, &record.value));
            count += 1;
        }
        for (record, place) in records.iter().zip(places).skip(count) {
            let Some(slice) = self.open.find(record.time) else { break };
            *place =
                (slice, Self::sight(&self.selector, &self.open.get(slice).keys, &record.value));
            count += 1;
        }
        count
    }

    #[inline(always)]
    fn sight(selector: &S, keys: &KeyTable<S::Key, F::Accumulator>, value: &T) -> Sighting {
        let view = selector.view(value);
        keys.sight(keys.hash(&view), |key| S::is_key(&view, key))
    }

    /// Adds the next records, one for each place.
    #[inline(never)]
    fn add_run(
        &mut self,
        records: &mut Drain<'_, Record<T>>,
        places: &[(SliceId, Sighting)],
    ) -> Result<()> {
        for (&(slice, sighting), Record { value, .. }) in places.iter().zip(records) {
            let keys = self.open.keys_mut(slice);
            match keys.confirm(sighting, |key| S::is_key(&self.selector.view(&value), key)) {
                Some(id) => self.fold.add_owned(&mut keys.slot_mut(id).state, value)?,
                None => self.add(slice, value)?,
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn add(&mut self, slice: SliceId, value: T) -> Result<()> {
        let id = self.locate(slice, &value)?;
        self.fold.add_owned(&mut self.open.keys_mut(slice).slot_mut(id).state, value)
    }

    #[inline(always)]
    fn locate(&mut self, slice: SliceId, value: &T) -> Result<SlotId> {
        let (keys, view) = (self.open.keys_mut(slice), self.selector.view(value));
        let hash = keys.hash(&view);
        if let Some(id) = keys.find(hash, |key| S::is_key(&view, key)) {
            return Ok(id);
        }
        self.open_keys += 1;
        keys.add(hash, S::into_key(view))
    }

    /// The slice that holds `time`, unless that is in no window that has yet to fire.
    fn slice_at(&mut self, time: Timestamp, horizon: Timestamp) -> Result<Option<SliceId>> {
        if let Some(slice) = self.open.find(time) {
            return Ok(Some(slice));
        }
        let place = self.grid.place(time)?;
        Ok(self.grid.first_open_end(&place, horizon).map(|end| {
            self.next_end = Some(self.next_end.map_or(end, |next| next.min(end)));
            self.open.open(place.slice, end)
        }))
    }

    /// The time at which the next window fires.
    #[inline]
    fn due(&self, domain: TimeDomain) -> Option<Timestamp> {
        self.next_end.filter(|_| domain == self.pace.domain).map(|end| self.pace.alarm_for(end))
    }

    #[inline]
    fn fire_until(
        &mut self,
        domain: TimeDomain,
        now: Timestamp,
        out: &mut Output<F::Out>,
    ) -> Result<()> {
        while let Some(due) = self.due(domain).filter(|&due| due <= now) {
            let end = self.pace.end_at(due);
            self.fire(end, out)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn fire(&mut self, end: Timestamp, out: &mut Output<F::Out>) -> Result<()> {
        let window = self.grid.window_ending(end);
        let time = window.last();
        let mut emit = |result| out.emit(result, time);
        while let Some(slice) = self.open.close_for(end) {
            self.open_keys -= slice.keys.len();
            if OVERLAP {
                self.closed.add(&mut self.fold, slice.span.end, &mut slice.keys)?;
                continue;
            }
            for entry in slice.keys.drain() {
                self.fold.fire(&entry.key, window, &entry.state, &mut emit)?;
            }
        }
        if OVERLAP {
            self.closed.fire(&mut self.fold, &self.grid, window, emit)?;
        }
        self.find_next_end();
        out.check()
    }

    fn find_next_end(&mut self) {
        let open = self.open.first().map(|slice| slice.first_end);
        self.next_end = open.into_iter().chain(self.closed.next_end()).min();
    }

    /// How many of the records from `position` on come before a watermark that fires a window.
    #[inline]
    fn until_firing(&self, marks: &[Mark], position: usize) -> usize {
        let Some(due) = self.due(TimeDomain::Event) else { return usize::MAX };
        let firing = marks.get(marks.partition_point(|mark| mark.watermark < due));
        firing.map_or(usize::MAX, |mark| mark.position - position)
    }

    fn restore_open(&mut self, key: S::Key, end: Timestamp, saved: F::Accumulator) -> Result<()> {
        // Workers' watermarks may have differed, and the lowest was restored.
        let slice = self.slice_at(end.add_millis(-1), self.pace.horizon(self.watermark))?;
        let damaged = || Error::checkpoint("a saved slice lies in no open window");
        let keys = self.open.keys_mut(slice.ok_or_else(damaged)?);
        let id = keys.add(keys.hash(&key), key)?;
        keys.slot_mut(id).state = saved;
        self.open_keys += 1;
        Ok(())
    }
}

impl<S: KeySelector<T>, T: Data, F: Fold<S::Key, T>, const OVERLAP: bool> Operator
    for Sliced<S, T, F, OVERLAP>
{
    type In = T;
    type Out = F::Out;

    fn restore(&mut self, state: &StateReader<'_>) -> Result<()> {
        self.watermark = state.locals("watermark")?.into_iter().min().unwrap_or(Timestamp::MIN);
        state.keyed("open", |key, (end, saved)| self.restore_open(key, end, saved))?;
        if OVERLAP {
            state.keyed("closed", |key, queue| self.closed.restore(&self.grid, key, queue))?;
        }
        self.find_next_end();
        Ok(())
    }

    fn on_record(&mut self, value: T, time: Timestamp, out: &mut Output<F::Out>) -> Result<()> {
        let (time, horizon) = (self.pace.time_of(time, out), self.pace.horizon(self.watermark));
        match self.slice_at(time, horizon)? {
            Some(slice) => return self.add(slice, value),
            None if time <= horizon => self.late.refuse(value, time, out),
            // It lies in a gap between windows.
            None => {}
        }
        Ok(())
    }

    /// A record whose slice is open is on time, so only a watermark that fires a window or a
    /// record that needs a new slice ends a run.
    fn on_batch(&mut self, batch: &mut Batch<T>, out: &mut Output<F::Out>) -> Result<()> {
        if self.pace.domain == TimeDomain::Processing {
            let now = self.pace.time_of(Timestamp::MIN, out);
            batch.records.iter_mut().for_each(|record| record.time = now);
        }
        let (mut records, mut marks) = (batch.records.drain(..), &batch.marks[..]);
        let (mut position, mut places) = (0, [(SliceId::NONE, Sighting::NONE); LOOK_AHEAD]);
        loop {
            let passed;
            (passed, marks) = marks.split_at(marks.partition_point(|m| m.position <= position));
            if let Some(mark) = passed.last() {
                self.on_watermark(mark.watermark, out)?;
            }
            let run = self.until_firing(marks, position).min(records.len());
            let run = self.look_ahead(&records.as_slice()[..run], &mut places);
            if run > 0 {
                self.add_run(&mut records, &places[..run])?;
            } else if let Some(Record { time, value }) = records.next() {
                self.on_record(value, time, out)?;
            } else {
                return Ok(());
            }
            position += run.max(1);
        }
    }

    #[inline]
    fn on_watermark(&mut self, watermark: Timestamp, out: &mut Output<F::Out>) -> Result<()> {
        // After a restore the input's watermark starts below the restored one.
        self.watermark = self.watermark.max(watermark);
        self.fire_until(TimeDomain::Event, watermark, out)?;
        out.watermark(watermark);
        Ok(())
    }

    fn after_batch(&mut self, _: &mut Output<F::Out>) -> Result<()> {
        self.keys.set((self.open_keys + self.closed.keys()) as u64);
        Ok(())
    }

    fn next_wakeup(&self) -> Option<Timestamp> {
        self.due(TimeDomain::Processing)
    }

    fn on_wakeup(&mut self, out: &mut Output<F::Out>) -> Result<()> {
        self.fire_until(TimeDomain::Processing, out.processing_time(), out)
    }

    /// Only processing-time windows are left by now.
    fn finish(&mut self, out: &mut Output<F::Out>) -> Result<()> {
        while let Some(end) = self.next_end {
            self.fire(end, out)?;
        }
        Ok(())
    }

    fn snapshot(&mut self, state: &mut StateWriter) -> Result<()> {
        state.put_local("watermark", &self.watermark)?;
        let open = self.open.iter().flat_map(|slice| {
            let entries = slice.keys.occupied().into_iter().map(|id| slice.keys.slot(id));
            entries.map(|entry| (&entry.key, (slice.span.end, &entry.state)))
        });
        state.put_keyed::<S::Key, (Timestamp, F::Accumulator)>("open", open)?;
        if OVERLAP {
            state.put_keyed::<S::Key, SliceQueue<F::Accumulator>>("closed", self.closed.iter())?;
        }
        Ok(())
    }
}
