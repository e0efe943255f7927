//! Gives each key its runs, and wakes it at their deadlines.

use std::cell::Cell;
use std::fmt::Debug;
use std::marker::PhantomData;
use std::rc::Rc;

use stream_core::engine::{Counter, Gauge, KeyContext, KeyedLogic, OperatorContext, Output};
use stream_core::stream::OutputTag;
use stream_core::time::{TimeDomain, Timestamp};
use stream_core::{Key, Result};

use super::operator::Classified;
use crate::automaton::Automaton;
use crate::pattern::{Match, Pattern};
use crate::search::{Findings, RunsOf, Search};

/// How many emptied sets of buffers are kept for keys to come.
const SPARES: usize = 1024;

pub(super) struct PatternLogic<K, A: Automaton> {
    search: Search<A>,
    domain: TimeDomain,
    /// The latest processing time, so that a clock that steps back does not reorder events.
    clock: Timestamp,
    /// Once input has ended, the watermark before that. The output's stays there, so that the
    /// matches which `skip` holds back to the very end are not late downstream.
    pub(super) last_watermark: Rc<Cell<Timestamp>>,
    /// Buffers of keys that were forgotten, so that a steady stream allocates nothing.
    spares: Vec<RunsOf<A>>,
    sides: Sides<A::Partial>,
    /// The runs of all keys.
    open: usize,
    partial_matches: Gauge,
    keys: PhantomData<fn(K)>,
}

struct Sides<P> {
    timeouts: Option<OutputTag<P>>,
    dropped: Counter,
}

impl<K: Key, A: Automaton> PatternLogic<K, A> {
    pub(super) fn new<M: Match<Automaton = A>>(
        cx: &OperatorContext,
        pattern: &Pattern<M>,
        timeouts: Option<OutputTag<A::Partial>>,
    ) -> Self {
        Self {
            search: Search::new(pattern.automaton.clone(), pattern.name, pattern.limit),
            domain: pattern.domain,
            clock: Timestamp::MIN,
            last_watermark: Rc::new(Cell::new(Timestamp::MAX)),
            spares: Vec::new(),
            sides: Sides { timeouts, dropped: cx.counter("dropped_partial_matches") },
            open: 0,
            partial_matches: cx.gauge("partial_matches"),
            keys: PhantomData,
        }
    }

    /// How long before a deadline its alarm rings. A watermark rules out events at its own time,
    /// and the clock does not.
    #[inline]
    fn lead(&self) -> i64 {
        i64::from(self.domain == TimeDomain::Event)
    }

    /// Sets the key's alarm, or takes back its buffers if it is about to be forgotten.
    #[inline]
    fn settle(&mut self, runs: &mut RunsOf<A>, cx: &mut KeyContext<'_, K, A::Match>) {
        if runs.is_empty() {
            runs.shrink_if_empty();
            if runs.has_room() && self.spares.len() < SPARES {
                self.spares.push(std::mem::take(runs));
            }
        } else if let Some(deadline) = runs.deadline() {
            cx.wake_at(self.domain, deadline.add_millis(-self.lead()));
        }
    }
}

impl<K: Key, A: Automaton> KeyedLogic for PatternLogic<K, A> {
    type Key = K;
    type In = Classified<A::Event>;
    type Out = A::Match;
    type State = RunsOf<A>;

    #[inline]
    fn is_vacant(&self, runs: &RunsOf<A>) -> bool {
        runs.is_empty()
    }

    #[inline(always)]
    fn warm(&self, runs: &RunsOf<A>) {
        runs.warm_oldest();
    }

    #[inline(always)]
    fn warm_for(&self, runs: &RunsOf<A>, _: &Self::In) {
        runs.warm(Search::<A>::PARKS);
    }

    #[inline]
    fn on_record(
        &mut self,
        runs: &mut RunsOf<A>,
        Classified { event, passed }: Self::In,
        mut time: Timestamp,
        cx: &mut KeyContext<'_, K, A::Match>,
    ) -> Result<()> {
        if passed & (A::STARTS | runs.listening()) == 0 {
            return Ok(());
        }
        if self.domain == TimeDomain::Processing {
            self.clock = self.clock.max(cx.out.processing_time());
            time = self.clock;
        }
        if !runs.has_room()
            && let Some(spare) = self.spares.pop()
        {
            *runs = spare;
        }
        let mut findings = Emitter { key: cx.key, out: cx.out, sides: &self.sides };
        let deadline = runs.deadline();
        self.open -= runs.len();
        self.search.offer(runs, event, passed, time, &mut findings)?;
        self.open += runs.len();
        if runs.is_empty() || runs.deadline() != deadline {
            self.settle(runs, cx);
        }
        Ok(())
    }

    fn on_alarm(
        &mut self,
        runs: &mut RunsOf<A>,
        _: TimeDomain,
        due: Timestamp,
        cx: &mut KeyContext<'_, K, A::Match>,
    ) -> Result<()> {
        self.clock = self.clock.max(cx.out.processing_time());
        let mut findings = Emitter { key: cx.key, out: cx.out, sides: &self.sides };
        self.open -= runs.len();
        self.search.advance(runs, due.add_millis(self.lead()), &mut findings)?;
        self.open += runs.len();
        self.settle(runs, cx);
        Ok(())
    }

    fn on_end(&mut self, runs: &mut RunsOf<A>, cx: &mut KeyContext<'_, K, A::Match>) -> Result<()> {
        let mut findings = Emitter { key: cx.key, out: cx.out, sides: &self.sides };
        self.open -= runs.len();
        let now = match self.domain {
            TimeDomain::Event => self.last_watermark.get().add_millis(1),
            TimeDomain::Processing => {
                let now = self.clock.max(findings.out.processing_time());
                self.search.advance(runs, now, &mut findings)?;
                now
            }
        };
        Search::finish(runs, now, &mut findings)
    }

    #[inline]
    fn output_watermark(&self, input: Timestamp) -> Timestamp {
        if A::SKIP.is_some() { input.min(self.last_watermark.get()) } else { input }
    }

    fn after_batch(&mut self) {
        self.partial_matches.set(self.open as u64);
    }

    fn on_restored(&mut self, runs: &mut RunsOf<A>) -> Result<()> {
        self.search.resume(runs)?;
        self.open += runs.len();
        Ok(())
    }
}

struct Emitter<'a, K, A: Automaton> {
    key: &'a K,
    out: &'a mut Output<A::Match>,
    sides: &'a Sides<A::Partial>,
}

impl<K: Key, A: Automaton> Findings<A> for Emitter<'_, K, A> {
    #[inline]
    fn matched(&mut self, found: A::Match, time: Timestamp) {
        self.out.emit(found, time);
    }

    #[inline]
    fn wants_timeouts(&self) -> bool {
        self.sides.timeouts.is_some()
    }

    fn timed_out(&mut self, partial: A::Partial, time: Timestamp) {
        if let Some(tag) = &self.sides.timeouts {
            self.out.emit_side(tag, partial, time);
        }
    }

    fn dropped(&mut self, partial_matches: u64) {
        self.sides.dropped.add(partial_matches);
    }

    fn key(&self) -> Option<&dyn Debug> {
        Some(self.key)
    }
}
