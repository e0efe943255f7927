//! Sorts out the events that are late or of no use, and passes the rest on in time order.

use std::cell::Cell;
use std::rc::Rc;

use serde::{Deserialize, Serialize};
use stream_core::Result;
use stream_core::engine::{
    Batch, Counter, InTimeOrder, KeySelector, KeyedOperator, Operator, OperatorContext, Output,
    Record, StateReader, StateWriter,
};
use stream_core::stream::OutputTag;
use stream_core::time::{TimeDomain, Timestamp};

use super::logic::PatternLogic;
use crate::automaton::{Automaton, Tests};
use crate::pattern::{Match, Pattern};
use crate::search::{KeyRuns, Search};

/// How many events are classified before those of use are passed on.
const PICKS: usize = 128;

/// An event with the tests that it may pass, so that none is run on it twice.
#[derive(Serialize, Deserialize)]
pub(super) struct Classified<E> {
    pub(super) event: E,
    pub(super) passed: Tests,
}

#[derive(Clone)]
struct KeyOfEvent<S>(S);

impl<E, S: KeySelector<E>> KeySelector<Classified<E>> for KeyOfEvent<S> {
    type Key = S::Key;
    type View<'a>
        = S::View<'a>
    where
        E: 'a;

    #[inline]
    fn view<'a>(&self, record: &'a Classified<E>) -> S::View<'a> {
        self.0.view(&record.event)
    }

    #[inline]
    fn is_key(view: &S::View<'_>, key: &S::Key) -> bool {
        S::is_key(view, key)
    }

    #[inline]
    fn into_key(view: S::View<'_>) -> S::Key {
        S::into_key(view)
    }
}

pub(super) struct PatternOperator<M: Match, S: KeySelector<M::Event>, R: KeyRuns<M::Automaton>> {
    automaton: M::Automaton,
    domain: TimeDomain,
    watermark: Timestamp,
    /// See [`PatternLogic::last_watermark`].
    last_watermark: Rc<Cell<Timestamp>>,
    late: Counter,
    late_output: Option<OutputTag<M::Event>>,
    inner: InTimeOrder<KeyOfEvent<S>, PatternLogic<S::Key, M::Automaton, R>>,
}

impl<M: Match, S: KeySelector<M::Event>, R: KeyRuns<M::Automaton>> PatternOperator<M, S, R> {
    pub(super) fn new(
        cx: &OperatorContext,
        selector: S,
        pattern: &Pattern<M>,
        timeouts: Option<OutputTag<M::Partial>>,
    ) -> Self {
        let logic = PatternLogic::new(cx, pattern, timeouts);
        Self {
            automaton: pattern.automaton.clone(),
            domain: pattern.domain,
            watermark: Timestamp::MIN,
            last_watermark: Rc::clone(&logic.last_watermark),
            late: cx.late_events(),
            late_output: pattern.late,
            inner: InTimeOrder::new(KeyedOperator::new(cx, KeyOfEvent(selector), logic)),
        }
    }

    #[inline(always)]
    fn is_late(&self, time: Timestamp) -> bool {
        time <= self.watermark
            && self.watermark != Timestamp::MIN
            && self.domain == TimeDomain::Event
    }

    #[inline(always)]
    fn pass_on(
        &mut self,
        event: Classified<M::Event>,
        time: Timestamp,
        out: &mut Output<M>,
    ) -> Result<()> {
        // Nothing can come before the earliest time, so in processing time no event waits.
        let time = if self.domain == TimeDomain::Event { time } else { Timestamp::MIN };
        self.inner.on_record(event, time, out)
    }

    /// Copies out the events that are of use. Which those are cannot be predicted, so they are
    /// first listed without a branch.
    #[inline(always)]
    fn pick(
        &mut self,
        records: &[Record<M::Event>],
        picks: &mut [(usize, Tests); PICKS],
        out: &mut Output<M>,
    ) -> Result<()> {
        let mut count = 0;
        for (place, Record { time, value }) in records.iter().enumerate() {
            if self.is_late(*time) {
                self.drop_late(value.clone(), *time, out);
                continue;
            }
            let passed = self.automaton.classify(value);
            picks[count % PICKS] = (place, passed);
            count += usize::from(passed & Search::<M::Automaton>::WANTED != 0);
        }
        for &(place, passed) in &picks[..count] {
            let Record { time, value: event } = records[place].clone();
            self.pass_on(Classified { event, passed }, time, out)?;
        }
        Ok(())
    }

    #[cold]
    fn drop_late(&self, event: M::Event, time: Timestamp, out: &mut Output<M>) {
        match &self.late_output {
            Some(tag) if out.has_side(tag) => out.emit_side(tag, event, time),
            _ => self.late.add(1),
        }
    }
}

impl<M: Match, S: KeySelector<M::Event>, R: KeyRuns<M::Automaton>> Operator
    for PatternOperator<M, S, R>
{
    type In = M::Event;
    type Out = M;

    fn restore(&mut self, state: &StateReader<'_>) -> Result<()> {
        self.watermark = state.locals("late_until")?.into_iter().min().unwrap_or(Timestamp::MIN);
        self.inner.restore(state)
    }

    fn open(&mut self, out: &mut Output<M>) -> Result<()> {
        self.inner.open(out)
    }

    #[inline(always)]
    fn on_record(&mut self, event: M::Event, time: Timestamp, out: &mut Output<M>) -> Result<()> {
        if self.is_late(time) {
            self.drop_late(event, time, out);
            return Ok(());
        }
        let passed = self.automaton.classify(&event);
        if passed & Search::<M::Automaton>::WANTED == 0 {
            return Ok(());
        }
        self.pass_on(Classified { event, passed }, time, out)
    }

    fn on_batch(&mut self, batch: &mut Batch<M::Event>, out: &mut Output<M>) -> Result<()> {
        if std::mem::needs_drop::<M::Event>() || size_of::<M::Event>() > 128 {
            return batch.feed(self, out);
        }
        let mut picks = [(0, 0); PICKS];
        for (run, watermark) in batch.runs() {
            run.chunks(PICKS).try_for_each(|chunk| self.pick(chunk, &mut picks, out))?;
            watermark.map_or(Ok(()), |watermark| self.on_watermark(watermark, out))?;
        }
        Ok(())
    }

    #[inline]
    fn on_watermark(&mut self, watermark: Timestamp, out: &mut Output<M>) -> Result<()> {
        if M::Automaton::SKIP.is_some() && watermark == Timestamp::MAX {
            self.last_watermark.set(self.watermark);
        }
        self.watermark = self.watermark.max(watermark);
        self.inner.on_watermark(watermark, out)
    }

    fn after_batch(&mut self, out: &mut Output<M>) -> Result<()> {
        self.inner.after_batch(out)
    }

    fn next_wakeup(&self) -> Option<Timestamp> {
        self.inner.next_wakeup()
    }

    fn on_wakeup(&mut self, out: &mut Output<M>) -> Result<()> {
        self.inner.on_wakeup(out)
    }

    fn finish(&mut self, out: &mut Output<M>) -> Result<()> {
        self.inner.finish(out)
    }

    fn snapshot(&mut self, state: &mut StateWriter) -> Result<()> {
        state.put_local("late_until", &self.watermark)?;
        self.inner.snapshot(state)
    }

    fn close(&mut self) -> Result<()> {
        self.inner.close()
    }
}
