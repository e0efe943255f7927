//! Puts records in event-time order for a keyed operator.

use std::collections::VecDeque;

use super::wheel::Wheel;
use super::{KeyedLogic, KeyedOperator};
use crate::engine::{
    AnyBatch, Batch, KeySelector, Operator, Output, Record, StateReader, StateWriter,
};
use crate::time::Timestamp;
use crate::{Result, Storable};

/// Holds records back until nothing earlier can arrive, then hands them to a [`KeyedOperator`] in
/// time order, equal times in arrival order.
///
/// Each record is preceded by the watermark just before its time, so alarms for earlier times have
/// rung. A late record is passed on at once: the logic knows it by `time <= cx.watermark()`.
pub struct InTimeOrder<S, L: KeyedLogic> {
    inner: KeyedOperator<S, L>,
    waiting: Waiting<L::In>,
    /// Records in their final order, handed over together once the input batch has been seen.
    ready: Batch<L::In>,
    watermark: Timestamp,
}

impl<S: KeySelector<L::In, Key = L::Key>, L: KeyedLogic> InTimeOrder<S, L> {
    /// Wraps `inner`.
    pub fn new(inner: KeyedOperator<S, L>) -> Self {
        let waiting = Waiting { in_order: VecDeque::new(), stragglers: Wheel::new() };
        Self { inner, waiting, ready: Batch::default(), watermark: Timestamp::MIN }
    }

    #[inline(never)]
    fn release(&mut self, until: Timestamp, out: &mut Output<L::Out>) -> Result<()> {
        let mut latest = None;
        while let Some(record) = self.waiting.pop_until(until) {
            if latest.replace(record.time) != Some(record.time) {
                self.ready.mark(record.time.add_millis(-1));
            }
            self.ready.records.push(record);
            if self.ready.is_full() {
                self.hand_over(out)?;
            }
        }
        Ok(())
    }

    fn hand_over(&mut self, out: &mut Output<L::Out>) -> Result<()> {
        self.inner.on_batch(&mut self.ready, out)
    }
}

impl<S, L> Operator for InTimeOrder<S, L>
where
    S: KeySelector<L::In, Key = L::Key>,
    L: KeyedLogic<In: Storable>,
{
    type In = L::In;
    type Out = L::Out;

    fn restore(&mut self, state: &StateReader<'_>) -> Result<()> {
        self.inner.restore(state)?;
        self.watermark = self.inner.watermark();
        state.keyed("waiting", |_: L::Key, (time, value)| {
            self.waiting.push(Record { time, value });
            Ok(())
        })
    }

    fn open(&mut self, out: &mut Output<L::Out>) -> Result<()> {
        self.inner.open(out)
    }

    #[inline(always)]
    fn on_record(&mut self, value: L::In, time: Timestamp, _: &mut Output<L::Out>) -> Result<()> {
        // Nothing can come before a record just after the watermark, so ordered input need not wait.
        if time <= self.watermark.add_millis(1) {
            self.ready.records.push(Record { time, value });
        } else {
            self.waiting.push(Record { time, value });
        }
        Ok(())
    }

    #[inline]
    fn on_watermark(&mut self, watermark: Timestamp, out: &mut Output<L::Out>) -> Result<()> {
        self.watermark = self.watermark.max(watermark);
        self.release(watermark.add_millis(1), out)?;
        if watermark == Timestamp::MAX {
            self.hand_over(out)?;
            return self.inner.on_watermark(watermark, out);
        }
        self.ready.mark(watermark);
        Ok(())
    }

    fn after_batch(&mut self, out: &mut Output<L::Out>) -> Result<()> {
        self.hand_over(out)?;
        self.inner.after_batch(out)
    }

    fn next_wakeup(&self) -> Option<Timestamp> {
        self.inner.next_wakeup()
    }

    fn on_wakeup(&mut self, out: &mut Output<L::Out>) -> Result<()> {
        self.inner.on_wakeup(out)
    }

    fn finish(&mut self, out: &mut Output<L::Out>) -> Result<()> {
        self.inner.finish(out)
    }

    fn snapshot(&mut self, state: &mut StateWriter) -> Result<()> {
        self.inner.snapshot(state)?;
        let selector = self.inner.selector();
        let entries =
            self.waiting.iter().map(|(time, value)| (selector.view(value), (time, value)));
        let entries = entries.map(|(view, record)| (S::into_key(view), record));
        state.put_keyed::<L::Key, (Timestamp, L::In)>("waiting", entries)
    }

    fn close(&mut self) -> Result<()> {
        self.inner.close()
    }
}

/// Records that wait for the watermark.
struct Waiting<T> {
    /// Those that arrived in time order, which is the cheap and common case.
    in_order: VecDeque<Record<T>>,
    /// Those that arrived after a later one. A record of the same time in `in_order` came before.
    stragglers: Wheel<T>,
}

impl<T> Waiting<T> {
    #[inline]
    fn push(&mut self, record: Record<T>) {
        if self.in_order.back().is_none_or(|newest| newest.time <= record.time) {
            self.in_order.push_back(record);
        } else {
            self.stragglers.push(record.time, record.value);
        }
    }

    #[inline]
    fn pop_until(&mut self, until: Timestamp) -> Option<Record<T>> {
        // Every straggler is earlier than the last of `in_order`, which therefore empties last.
        let first_in_order = self.in_order.front()?.time;
        let straggler = self.stragglers.pop_until(until.min(first_in_order.add_millis(-1)));
        straggler.or_else(|| self.in_order.pop_front_if(|_| first_in_order <= until))
    }

    /// Records of equal time come in arrival order.
    fn iter(&self) -> impl Iterator<Item = (Timestamp, &T)> {
        let in_order = self.in_order.iter().map(|record| (record.time, &record.value));
        in_order.chain(self.stragglers.iter())
    }
}
