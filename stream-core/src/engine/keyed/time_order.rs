//! Puts records in event-time order for a keyed operator.

use std::collections::{BTreeMap, VecDeque};

use super::{KeyedLogic, KeyedOperator};
use crate::engine::{KeySelector, Operator, Output, Record, StateReader, StateWriter};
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
}

impl<S: KeySelector<L::In, Key = L::Key>, L: KeyedLogic> InTimeOrder<S, L> {
    /// Wraps `inner`.
    pub fn new(inner: KeyedOperator<S, L>) -> Self {
        let waiting =
            Waiting { in_order: VecDeque::new(), stragglers: BTreeMap::new(), arrivals: 0 };
        Self { inner, waiting }
    }

    #[inline(never)]
    fn release(&mut self, until: Timestamp, out: &mut Output<L::Out>) -> Result<()> {
        while let Some(Record { time, value }) = self.waiting.pop_until(until) {
            self.inner.on_watermark(time.add_millis(-1), out)?;
            self.inner.on_record(value, time, out)?;
        }
        Ok(())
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
        state.keyed("waiting", |_: L::Key, (time, value)| {
            self.waiting.push(Record { time, value });
            Ok(())
        })
    }

    fn open(&mut self, out: &mut Output<L::Out>) -> Result<()> {
        self.inner.open(out)
    }

    #[inline(always)]
    fn on_record(&mut self, value: L::In, time: Timestamp, out: &mut Output<L::Out>) -> Result<()> {
        let watermark = self.inner.watermark();
        // Nothing can come before a record just after the watermark, so ordered input need not wait.
        if time <= watermark.add_millis(1) {
            return self.inner.on_record(value, time, out);
        }
        self.waiting.push(Record { time, value });
        Ok(())
    }

    #[inline]
    fn on_watermark(&mut self, watermark: Timestamp, out: &mut Output<L::Out>) -> Result<()> {
        self.release(watermark.add_millis(1), out)?;
        self.inner.on_watermark(watermark, out)
    }

    fn after_batch(&mut self, out: &mut Output<L::Out>) -> Result<()> {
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
    /// Those that arrived after a later one, by time and arrival. A record of the same time in
    /// `in_order` arrived before them.
    stragglers: BTreeMap<(Timestamp, u64), T>,
    arrivals: u64,
}

impl<T> Waiting<T> {
    #[inline]
    fn push(&mut self, record: Record<T>) {
        if self.in_order.back().is_none_or(|newest| newest.time <= record.time) {
            self.in_order.push_back(record);
        } else {
            self.arrivals += 1;
            self.stragglers.insert((record.time, self.arrivals), record.value);
        }
    }

    #[inline]
    fn pop_until(&mut self, until: Timestamp) -> Option<Record<T>> {
        // Every straggler is earlier than the last of `in_order`, which therefore empties last.
        let first_in_order = self.in_order.front()?.time;
        match self.stragglers.first_entry() {
            Some(first) if first.key().0 < first_in_order => {
                let time = first.key().0;
                (time <= until).then(|| Record { time, value: first.remove() })
            }
            _ => self.in_order.pop_front_if(|_| first_in_order <= until),
        }
    }

    /// Records of equal time come in arrival order.
    fn iter(&self) -> impl Iterator<Item = (Timestamp, &T)> {
        let in_order = self.in_order.iter().map(|record| (record.time, &record.value));
        in_order.chain(self.stragglers.iter().map(|(&(time, _), value)| (time, value)))
    }
}
