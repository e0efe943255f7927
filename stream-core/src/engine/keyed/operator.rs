//! Runs a [`KeyedLogic`] over a table of keys.

use super::alarms::{Alarm, AlarmQueue};
use super::logic::{KeyContext, KeyedLogic};
use super::table::{KeyTable, SlotId};
use crate::Result;
use crate::engine::{
    Gauge, KeySelector, Operator, OperatorContext, Output, StateReader, StateWriter,
};
use crate::metrics::KEYS;
use crate::time::{TimeDomain, Timestamp};

const DOMAINS: [TimeDomain; 2] = [TimeDomain::Event, TimeDomain::Processing];

/// A key's state with its event-time and processing-time alarms, as a checkpoint holds it.
type Saved<S> = (S, [Option<Timestamp>; 2]);

/// The operator behind every keyed computation.
pub struct KeyedOperator<S, L: KeyedLogic> {
    selector: S,
    logic: L,
    table: KeyTable<L::Key, L::State>,
    /// Indexed by `TimeDomain`.
    queues: [AlarmQueue; 2],
    watermark: Timestamp,
    keys: Gauge,
}

impl<S: KeySelector<L::In, Key = L::Key>, L: KeyedLogic> KeyedOperator<S, L> {
    /// An operator with no keys yet. Its input must be partitioned by the same selector.
    pub fn new(cx: &OperatorContext, selector: S, logic: L) -> Self {
        let queues = [AlarmQueue::new(), AlarmQueue::new()];
        let (table, keys) = (KeyTable::new(), cx.gauge(KEYS));
        Self { selector, logic, table, queues, watermark: Timestamp::MIN, keys }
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
                self.table.remove(id);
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
            alarms: &mut slot.alarms,
            queues: &mut self.queues,
            watermark: self.watermark,
        };
        call(&mut self.logic, &mut slot.state, &mut cx)?;
        Ok(self.logic.is_vacant(&slot.state))
    }

    #[inline(never)]
    fn ring(&mut self, domain: TimeDomain, now: Timestamp, out: &mut Output<L::Out>) -> Result<()> {
        while let Some((due, id)) = self.queues[domain as usize].pop_due(now) {
            let alarm = &mut self.table.slot_mut(id).alarms[domain as usize];
            if *alarm != Alarm::at(due) {
                continue;
            }
            *alarm = Alarm::UNSET;
            if self.with_key(id, out, |logic, state, cx| logic.on_alarm(state, domain, due, cx))? {
                self.table.remove(id);
            }
            out.check()?;
        }
        Ok(())
    }

    /// Keeps stale entries from piling up where keys come and go long before their alarms ring.
    fn purge_stale_alarms(&mut self) {
        let (table, slots) = (&self.table, self.table.slot_count());
        for (domain, queue) in self.queues.iter_mut().enumerate() {
            if queue.len() > 8 * slots + 4096 {
                queue.purge(slots, |alarm, id| table.slot(id).alarms[domain] == alarm);
            }
        }
    }

    fn restore_key(&mut self, key: L::Key, (mut state, alarms): Saved<L::State>) -> Result<()> {
        self.logic.on_restored(&mut state)?;
        let hash = self.table.hash(&key);
        let id = self.table.claim(key)?;
        self.table.link(hash, id);
        let slot = self.table.slot_mut(id);
        slot.state = state;
        for (domain, time) in DOMAINS.into_iter().zip(alarms) {
            if let Some(alarm) = time.map(Alarm::at) {
                slot.alarms[domain as usize] = alarm;
                self.queues[domain as usize].push(alarm, id);
            }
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

    #[inline(always)]
    fn on_record(&mut self, value: L::In, time: Timestamp, out: &mut Output<L::Out>) -> Result<()> {
        if !self.logic.wants(&value, time, self.watermark) {
            return Ok(());
        }
        let (hash, known, id) = {
            let view = self.selector.view(&value);
            let hash = self.table.hash(&view);
            match self.table.find(hash, |key| S::is_key(&view, key)) {
                Some(id) => (hash, true, id),
                None => (hash, false, self.table.claim(S::into_key(view))?),
            }
        };
        let vacant =
            self.with_key(id, out, |logic, state, cx| logic.on_record(state, value, time, cx))?;
        match (known, vacant) {
            (true, false) => {}
            (true, true) => self.table.remove(id),
            (false, false) => self.table.link(hash, id),
            (false, true) => self.table.release(id),
        }
        Ok(())
    }

    #[inline]
    fn on_watermark(&mut self, watermark: Timestamp, out: &mut Output<L::Out>) -> Result<()> {
        // After a restore the input's watermark starts below the restored one.
        self.watermark = self.watermark.max(watermark);
        if self.queues[TimeDomain::Event as usize].earliest().is_some_and(|due| due <= watermark) {
            self.ring(TimeDomain::Event, watermark, out)?;
        }
        if watermark != Timestamp::MAX {
            out.watermark(self.logic.output_watermark(watermark));
        }
        Ok(())
    }

    fn after_batch(&mut self, _out: &mut Output<L::Out>) -> Result<()> {
        self.keys.set(self.table.len() as u64);
        self.purge_stale_alarms();
        self.logic.after_batch();
        Ok(())
    }

    fn next_wakeup(&self) -> Option<Timestamp> {
        self.queues[TimeDomain::Processing as usize].earliest()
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
        let slots = self.table.occupied().into_iter().map(|id| self.table.slot(id));
        let entries = slots.map(|slot| (&slot.key, (&slot.state, slot.alarms.map(Alarm::time))));
        state.put_keyed::<L::Key, Saved<L::State>>("keys", entries)
    }

    fn close(&mut self) -> Result<()> {
        self.logic.close()
    }
}
