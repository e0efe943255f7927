//! Runs a [`KeyedLogic`] over a table of keys.

use std::vec::Drain;

use super::LOOK_AHEAD;
use super::alarms::Alarms;
use super::logic::{KeyContext, KeyedLogic};
use super::table::{KeyTable, Sighting, SlotId};
use crate::Result;
use crate::engine::{
    Batch, Gauge, KeySelector, Operator, OperatorContext, Output, Record, StateReader, StateWriter,
};
use crate::metrics::KEYS;
use crate::time::{TimeDomain, Timestamp};

/// How many records ahead the logic asks for what a state points to. Asking for all at once would
/// leave the processor idle, and it drops requests when it has too many.
const WARM_AHEAD: usize = 8;

/// A key's state with its event-time and processing-time alarms, as a checkpoint holds it.
type Saved<S> = (S, [Option<Timestamp>; 2]);

/// The operator behind every keyed computation.
pub struct KeyedOperator<S, L: KeyedLogic> {
    selector: S,
    logic: L,
    table: KeyTable<L::Key, L::State>,
    /// Indexed by `TimeDomain`.
    alarms: [Alarms; 2],
    watermark: Timestamp,
    keys: Gauge,
}

impl<S: KeySelector<L::In, Key = L::Key>, L: KeyedLogic> KeyedOperator<S, L> {
    /// An operator with no keys yet. Its input must be partitioned by the same selector.
    pub fn new(cx: &OperatorContext, selector: S, logic: L) -> Self {
        let alarms = [Alarms::new(), Alarms::new()];
        let (table, keys) = (KeyTable::new(), cx.gauge(KEYS));
        Self { selector, logic, table, alarms, watermark: Timestamp::MIN, keys }
    }

    /// The logic that it runs.
    pub fn logic(&mut self) -> &mut L {
        &mut self.logic
    }

    /// The input's watermark.
    #[inline]
    pub fn watermark(&self) -> Timestamp {
        self.watermark
    }

    pub(super) fn selector(&self) -> &S {
        &self.selector
    }

    /// Calls `visit` for each key that holds state, in an order that depends on the input alone.
    pub fn for_each_key(
        &mut self,
        out: &mut Output<L::Out>,
        mut visit: impl FnMut(&mut L, &mut L::State, &mut KeyContext<'_, L::Key, L::Out>) -> Result<()>,
    ) -> Result<()> {
        for id in self.table.occupied() {
            if self.with_key(id, out, &mut visit)? {
                self.forget(id);
            }
        }
        Ok(())
    }

    /// Runs `call` on a slot, and says whether it left the state vacant.
    #[inline(always)]
    fn with_key(
        &mut self,
        id: SlotId,
        out: &mut Output<L::Out>,
        call: impl FnOnce(&mut L, &mut L::State, &mut KeyContext<'_, L::Key, L::Out>) -> Result<()>,
    ) -> Result<bool> {
        let slot = self.table.slot_mut(id);
        let mut cx = KeyContext {
            key: &slot.key,
            out,
            slot: id,
            alarms: &mut self.alarms,
            watermark: self.watermark,
        };
        call(&mut self.logic, &mut slot.state, &mut cx)?;
        Ok(self.logic.is_vacant(&slot.state))
    }

    #[inline(never)]
    fn ring(&mut self, domain: TimeDomain, now: Timestamp, out: &mut Output<L::Out>) -> Result<()> {
        let mut warmed = 0;
        while let Some((due, id)) = self.alarms[domain as usize].pop_due(now) {
            if warmed == 0 {
                for next in self.alarms[domain as usize].upcoming().take(LOOK_AHEAD) {
                    self.logic.warm(&self.table.slot(next).state);
                    warmed += 1;
                }
            } else {
                warmed -= 1;
            }
            if self.with_key(id, out, |logic, state, cx| logic.on_alarm(state, domain, due, cx))? {
                self.forget(id);
            }
            out.check()?;
        }
        Ok(())
    }

    fn forget(&mut self, id: SlotId) {
        self.alarms.iter_mut().for_each(|alarms| alarms.unset(id));
        self.table.remove(id);
    }

    /// Finds the keys of the next records in a loop so short that the processor overlaps their
    /// cache misses, which are most of what a keyed operator costs.
    #[inline(never)]
    fn look_ahead(&self, records: &[Record<L::In>], sightings: &mut [Sighting; LOOK_AHEAD]) {
        let records = &records[..records.len().min(LOOK_AHEAD)];
        self.table.warm_index(records.iter().map(|record| self.selector.view(&record.value)));
        for (record, sighting) in records.iter().zip(&mut *sightings) {
            let view = self.selector.view(&record.value);
            *sighting = self.table.sight(self.table.hash(&view), |key| S::is_key(&view, key));
        }
        for (record, &sighting) in records.iter().zip(&*sightings).take(WARM_AHEAD) {
            self.warm(record, sighting);
        }
    }

    #[inline(always)]
    fn warm(&self, record: &Record<L::In>, sighting: Sighting) {
        if let Some(state) = self.table.glimpse(sighting) {
            self.logic.warm_for(state, &record.value);
        }
    }

    #[inline(always)]
    fn confirm(&self, sighting: Sighting, value: &L::In) -> Option<SlotId> {
        self.table.confirm(sighting, |key| S::is_key(&self.selector.view(value), key))
    }

    /// The slot for a record's key, and its hash if the key is not in the index.
    #[inline(never)]
    fn locate(&mut self, value: &L::In) -> Result<(SlotId, Option<u64>)> {
        let view = self.selector.view(value);
        let hash = self.table.hash(&view);
        Ok(match self.table.find(hash, |key| S::is_key(&view, key)) {
            Some(id) => (id, None),
            None => (self.table.claim(S::into_key(view))?, Some(hash)),
        })
    }

    /// Handles the next records, `count` of them. There may be sightings for more.
    #[inline(never)]
    fn handle_run(
        &mut self,
        records: &mut Drain<'_, Record<L::In>>,
        count: usize,
        sightings: &[Sighting],
        out: &mut Output<L::Out>,
    ) -> Result<()> {
        for (place, &sighting) in sightings.iter().enumerate().take(count) {
            let later = records.as_slice().get(WARM_AHEAD).zip(sightings.get(place + WARM_AHEAD));
            if let Some((record, &sighting)) = later {
                self.warm(record, sighting);
            }
            let Some(Record { time, value }) = records.next() else { break };
            self.handle(value, time, sighting, out)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn handle(
        &mut self,
        value: L::In,
        time: Timestamp,
        sighting: Sighting,
        out: &mut Output<L::Out>,
    ) -> Result<()> {
        if !self.logic.wants(&value, time, self.watermark) {
            return Ok(());
        }
        let (id, new_hash) = match self.confirm(sighting, &value) {
            Some(id) => (id, None),
            None => self.locate(&value)?,
        };
        let vacant =
            self.with_key(id, out, |logic, state, cx| logic.on_record(state, value, time, cx))?;
        match (new_hash, vacant) {
            (None, false) => {}
            (None, true) => self.forget(id),
            (Some(hash), false) => self.table.link(hash, id),
            (Some(_), true) => {
                self.alarms.iter_mut().for_each(|alarms| alarms.unset(id));
                self.table.release(id);
            }
        }
        Ok(())
    }

    fn restore_key(&mut self, key: L::Key, (mut state, alarms): Saved<L::State>) -> Result<()> {
        self.logic.on_restored(&mut state)?;
        let id = self.table.add(self.table.hash(&key), key)?;
        self.table.slot_mut(id).state = state;
        for (alarms, time) in self.alarms.iter_mut().zip(alarms) {
            time.into_iter().for_each(|time| alarms.bring_forward(id, time));
        }
        Ok(())
    }
}

impl<S: KeySelector<L::In, Key = L::Key>, L: KeyedLogic> Operator for KeyedOperator<S, L> {
    type In = L::In;
    type Out = L::Out;

    fn restore(&mut self, state: &StateReader<'_>) -> Result<()> {
        self.watermark = state.locals("watermark")?.into_iter().min().unwrap_or(Timestamp::MIN);
        self.logic.restore(state)?;
        state.keyed("keys", |key, saved| self.restore_key(key, saved))
    }

    fn open(&mut self, _out: &mut Output<L::Out>) -> Result<()> {
        self.logic.open()
    }

    #[inline]
    fn on_record(&mut self, value: L::In, time: Timestamp, out: &mut Output<L::Out>) -> Result<()> {
        self.handle(value, time, Sighting::NONE, out)
    }

    fn on_batch(&mut self, batch: &mut Batch<L::In>, out: &mut Output<L::Out>) -> Result<()> {
        let mut records = batch.records.drain(..);
        let mut marks = batch.marks.drain(..).peekable();
        let (mut position, mut sightings) = (0, [Sighting::NONE; LOOK_AHEAD]);
        loop {
            while let Some(mark) = marks.next_if(|mark| mark.position == position) {
                self.on_watermark(mark.watermark, out)?;
            }
            let seen = position % LOOK_AHEAD;
            if records.len() == 0 {
                return Ok(());
            } else if seen == 0 {
                self.look_ahead(records.as_slice(), &mut sightings);
            }
            let until_mark = marks.peek().map_or(records.len(), |mark| mark.position - position);
            let run = until_mark.min(LOOK_AHEAD - seen);
            self.handle_run(&mut records, run, &sightings[seen..], out)?;
            position += run;
        }
    }

    #[inline]
    fn on_watermark(&mut self, watermark: Timestamp, out: &mut Output<L::Out>) -> Result<()> {
        // After a restore the input's watermark starts below the restored one.
        self.watermark = self.watermark.max(watermark);
        if self.alarms[TimeDomain::Event as usize].horizon().is_some_and(|due| due <= watermark) {
            self.ring(TimeDomain::Event, watermark, out)?;
        }
        if watermark != Timestamp::MAX {
            out.watermark(self.logic.output_watermark(watermark));
        }
        Ok(())
    }

    fn after_batch(&mut self, _out: &mut Output<L::Out>) -> Result<()> {
        self.keys.set((self.table.len() - self.logic.idle_keys()) as u64);
        self.alarms.iter_mut().for_each(Alarms::purge_if_stale);
        self.logic.after_batch();
        Ok(())
    }

    fn next_wakeup(&self) -> Option<Timestamp> {
        self.alarms[TimeDomain::Processing as usize].horizon()
    }

    fn on_wakeup(&mut self, out: &mut Output<L::Out>) -> Result<()> {
        self.ring(TimeDomain::Processing, out.processing_time(), out)
    }

    fn finish(&mut self, out: &mut Output<L::Out>) -> Result<()> {
        self.for_each_key(out, L::on_end)
    }

    fn snapshot(&mut self, state: &mut StateWriter) -> Result<()> {
        state.put_local("watermark", &self.watermark)?;
        self.logic.snapshot(state)?;
        let entries = self.table.occupied().into_iter().map(|id| {
            let slot = self.table.slot(id);
            (&slot.key, (&slot.state, self.alarms.each_ref().map(|alarms| alarms.of(id))))
        });
        state.put_keyed::<L::Key, Saved<L::State>>("keys", entries)
    }

    fn close(&mut self) -> Result<()> {
        self.logic.close()
    }
}
