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
use crate::search::{Findings, KeyRuns, Search};

/// How many emptied sets of buffers are kept for keys to come, and how many keys may always linger.
const SPARES: usize = 1024;

/// How many matches that own memory go out together. The allocator is far quicker to reuse a few
/// blocks than a whole batch of them.
const OWNING_MATCHES: usize = 32;

pub(super) struct PatternLogic<K, A: Automaton, R> {
    search: Search<A>,
    domain: TimeDomain,
    /// The latest processing time, so that a clock that steps back does not reorder events.
    clock: Timestamp,
    /// Once input has ended, the watermark before that. The output's stays there, so that the
    /// matches which `skip` holds back to the very end are not late downstream.
    pub(super) last_watermark: Rc<Cell<Timestamp>>,
    /// Buffers of keys that were forgotten, so that a steady stream allocates nothing.
    spares: Vec<R>,
    sides: Sides<A::Partial>,
    /// The runs of all keys.
    open: usize,
    /// The keys that have no run but stay until their alarm, since many soon have another.
    lingering: usize,
    partial_matches: Gauge,
    keys: PhantomData<fn(K)>,
}

struct Sides<P> {
    timeouts: Option<OutputTag<P>>,
    dropped: Counter,
}

impl<K: Key, A: Automaton, R: KeyRuns<A>> PatternLogic<K, A, R> {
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
            lingering: 0,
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

    /// Takes a key out of the totals, before work on it.
    #[inline(always)]
    fn count_out(&mut self, runs: &R) {
        self.open -= runs.count();
        self.lingering -= usize::from(runs.count() == 0 && runs.watch().has_deadline());
    }

    /// Counts a key in again, and takes back its buffers if it is about to be forgotten.
    #[inline(always)]
    fn count_in(&mut self, runs: &mut R) {
        self.open += runs.count();
        if runs.count() > 0 {
            return;
        }
        if runs.watch().has_deadline() && self.lingering < self.open + SPARES {
            self.lingering += 1;
            return;
        }
        runs.drop_deadline();
        if runs.has_room() && self.spares.len() < SPARES {
            self.spares.push(std::mem::take(runs));
        }
    }

    #[inline]
    fn set_alarm(&self, runs: &R, cx: &mut KeyContext<'_, K, A::Match>) {
        if runs.watch().has_deadline() {
            cx.wake_at(self.domain, runs.watch().deadline.add_millis(-self.lead()));
        }
    }
}

impl<K: Key, A: Automaton, R: KeyRuns<A>> KeyedLogic for PatternLogic<K, A, R> {
    type Key = K;
    type In = Classified<A::Event>;
    type Out = A::Match;
    type State = R;

    #[inline]
    fn is_vacant(&self, runs: &R) -> bool {
        !runs.watch().has_deadline() && runs.count() == 0
    }

    #[inline(always)]
    fn warm(&self, runs: &R) {
        runs.warm_oldest();
    }

    #[inline(always)]
    fn warm_for(&self, runs: &R, next: &Self::In) {
        runs.warm(next.passed);
    }

    #[inline(always)]
    fn on_record(
        &mut self,
        runs: &mut R,
        Classified { event, passed }: Self::In,
        mut time: Timestamp,
        cx: &mut KeyContext<'_, K, A::Match>,
    ) -> Result<()> {
        if passed & (A::STARTS | runs.watch().listening) == 0 {
            return Ok(());
        }
        if self.domain == TimeDomain::Processing {
            self.clock = self.clock.max(cx.out.processing_time());
            time = self.clock;
        }
        self.count_out(runs);
        let deadline = runs.watch().deadline;
        if !runs.has_room()
            && let Some(spare) = self.spares.pop()
        {
            *runs = spare;
        }
        let mut findings = Emitter { key: cx.key, out: cx.out, sides: &self.sides };
        runs.offer(&mut self.search, event, passed, time, &mut findings)?;
        self.count_in(runs);
        if runs.watch().deadline != deadline {
            self.set_alarm(runs, cx);
        }
        Ok(())
    }

    fn on_alarm(
        &mut self,
        runs: &mut R,
        _: TimeDomain,
        due: Timestamp,
        cx: &mut KeyContext<'_, K, A::Match>,
    ) -> Result<()> {
        self.clock = self.clock.max(cx.out.processing_time());
        self.count_out(runs);
        let mut findings = Emitter { key: cx.key, out: cx.out, sides: &self.sides };
        runs.advance(&self.search, due.add_millis(self.lead()), &mut findings)?;
        self.count_in(runs);
        self.set_alarm(runs, cx);
        Ok(())
    }

    fn on_end(&mut self, runs: &mut R, cx: &mut KeyContext<'_, K, A::Match>) -> Result<()> {
        self.count_out(runs);
        let mut findings = Emitter { key: cx.key, out: cx.out, sides: &self.sides };
        let now = match self.domain {
            TimeDomain::Event => self.last_watermark.get().add_millis(1),
            TimeDomain::Processing => {
                let now = self.clock.max(findings.out.processing_time());
                runs.advance(&self.search, now, &mut findings)?;
                now
            }
        };
        runs.finish(now, &mut findings)
    }

    #[inline]
    fn output_watermark(&self, input: Timestamp) -> Timestamp {
        if A::SKIP.is_some() { input.min(self.last_watermark.get()) } else { input }
    }

    fn idle_keys(&self) -> usize {
        self.lingering
    }

    fn after_batch(&mut self) {
        self.partial_matches.set(self.open as u64);
    }

    fn on_restored(&mut self, runs: &mut R) -> Result<()> {
        runs.resume(&self.search)?;
        self.open += runs.count();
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
        if std::mem::needs_drop::<A::Match>() {
            self.out.send_if_holding(OWNING_MATCHES);
        }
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
