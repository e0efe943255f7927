//! Sorts out the events that are late or of no use, and passes the rest on in time order.

use std::cell::Cell;
use std::rc::Rc;

use serde::{Deserialize, Serialize};
use stream_core::Result;
use stream_core::engine::{
    Counter, InTimeOrder, KeySelector, KeyedOperator, Operator, OperatorContext, Output,
    StateReader, StateWriter,
};
use stream_core::stream::OutputTag;
use stream_core::time::{TimeDomain, Timestamp};

use super::logic::PatternLogic;
use crate::automaton::{Automaton, Tests};
use crate::pattern::{Match, Pattern};
use crate::search::Search;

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

pub(super) struct PatternOperator<M: Match, S: KeySelector<M::Event>> {
    automaton: M::Automaton,
    domain: TimeDomain,
    watermark: Timestamp,
    /// See [`PatternLogic::last_watermark`].
    last_watermark: Rc<Cell<Timestamp>>,
    late: Counter,
    late_output: Option<OutputTag<M::Event>>,
    inner: InTimeOrder<KeyOfEvent<S>, PatternLogic<S::Key, M::Automaton>>,
}

impl<M: Match, S: KeySelector<M::Event>> PatternOperator<M, S> {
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

    #[cold]
    fn drop_late(&self, event: M::Event, time: Timestamp, out: &mut Output<M>) {
        match &self.late_output {
            Some(tag) if out.has_side(tag) => out.emit_side(tag, event, time),
            _ => self.late.add(1),
        }
    }
}

impl<M: Match, S: KeySelector<M::Event>> Operator for PatternOperator<M, S> {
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
        let time = match self.domain {
            TimeDomain::Event if time <= self.watermark && self.watermark != Timestamp::MIN => {
                self.drop_late(event, time, out);
                return Ok(());
            }
            TimeDomain::Event => time,
            // Nothing can come before this time, so the event does not wait.
            TimeDomain::Processing => Timestamp::MIN,
        };
        let passed = self.automaton.classify(&event);
        if passed & Search::<M::Automaton>::WANTED == 0 {
            return Ok(());
        }
        self.inner.on_record(Classified { event, passed }, time, out)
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
