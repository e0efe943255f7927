//! The search for any pattern, whose runs fork and share a history.

mod expiry;
mod heap;
mod runs;
mod skip;
mod turn;

use stream_core::Result;
use stream_core::engine::{prefetch, prefetch_start, prefetch_values};
use stream_core::time::Timestamp;

use self::runs::Runs;
pub(crate) use self::runs::RunsOf;
use self::skip::Waiting;
pub(super) use self::turn::Scratch;
use super::{Findings, KeyRuns, Search, Watch, too_many};
use crate::automaton::{Automaton, COMPLETE, RunOf, Tests};
use crate::history::History;
use crate::pattern::{Limit, Overflow};

/// The most cache lines of one list that are asked for ahead of a pass over it.
const WARM_LINES: usize = 24;

impl<A: Automaton> KeyRuns<A> for RunsOf<A> {
    #[inline(always)]
    fn count(&self) -> usize {
        self.len()
    }

    #[inline(always)]
    fn watch(&self) -> Watch {
        Watch { listening: self.watch.listening | self.parked.listening, ..self.watch }
    }

    #[inline]
    fn drop_deadline(&mut self) {
        self.watch = Watch::default();
    }

    #[inline(always)]
    fn has_room(&self) -> bool {
        self.open.capacity() > 0
    }

    #[inline(always)]
    fn warm(&self, passed: Tests) {
        self.history.warm_end();
        let (older, newer) = self.open.as_slices();
        prefetch_values(older.as_ptr(), 5);
        if !Search::<A>::PARKS {
            return self.history.warm_oldest(1);
        }
        prefetch_values(newer.as_ptr(), 2);
        prefetch(self.parked.runs.as_ptr_range().end);
        if passed & self.parked.listening != 0 {
            prefetch_start(&self.parked.runs, WARM_LINES);
            self.history.warm_oldest(WARM_LINES);
        }
    }

    #[inline(always)]
    fn warm_oldest(&self) {
        prefetch(self.open.as_slices().0.as_ptr());
        prefetch_start(&self.parked.runs, WARM_LINES);
        self.history.warm_oldest(if Search::<A>::PARKS { 6 } else { 1 });
    }

    fn offer(
        &mut self,
        search: &mut Search<A>,
        event: A::Event,
        passed: Tests,
        time: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        self.advance(search, time, findings)?;
        search.take_turn(self, event, passed, time, findings)?;
        if self.len() > search.limit.partial_matches {
            search.overflow(self, time, findings)?;
        }
        Search::release_waiting(self, time, findings)?;
        self.tidy(&A::BLANK);
        // Without gaps only the earliest run counts, and a deadline that is too early does no harm.
        if A::HAS_GAPS || !self.watch.has_deadline() && search.automaton.within().is_some() {
            self.watch.deadline = search.deadline(self);
        }
        Ok(())
    }

    #[inline(always)]
    fn advance(
        &mut self,
        search: &Search<A>,
        now: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        while self.watch.is_due(now) {
            search.expire(self, findings)?;
        }
        Ok(())
    }

    fn finish(&mut self, now: Timestamp, findings: &mut impl Findings<A>) -> Result<()> {
        self.open.clear();
        Search::release_waiting(self, now, findings)?;
        *self = Self::default();
        Ok(())
    }

    fn resume(&mut self, search: &Search<A>) -> Result<()> {
        self.restore(A::STATES, Search::<A>::PARKS)?;
        self.watch.deadline = search.deadline(self);
        Ok(())
    }
}

impl<A: Automaton> Search<A> {
    /// Whether runs are parked. `skip` and `gap` look for the earliest run at each event, so
    /// they keep all of them in order.
    const PARKS: bool = {
        let (mut has_loop, mut state) = (false, 0);
        while state < A::STATES.len() {
            has_loop |= A::STATES[state].grows != 0;
            state += 1;
        }
        has_loop && A::SKIP.is_none() && !A::AMBIGUOUS && !A::HAS_GAPS
    };

    /// Reports `run` if it is a match now, or queues it if `skip` has a say.
    #[inline(always)]
    fn complete(
        run: &mut RunOf<A>,
        history: &mut History<A::Event>,
        waiting: &mut Waiting<A::Registers, A::Accumulators>,
        time: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        if run.open & COMPLETE == 0 {
            return Ok(());
        }
        run.open &= !COMPLETE;
        if A::AMBIGUOUS && !history.claim_match(run.latest) {
            return Ok(());
        }
        if A::SKIP.is_some() {
            waiting.add(run.clone(), history, A::RANKED);
            return Ok(());
        }
        Self::report_from(history, run, None, time, findings)
    }

    /// `last` is the match's last event, if `run` does not lead to it.
    #[inline(never)]
    fn report_from(
        history: &History<A::Event>,
        run: &RunOf<A>,
        last: Option<&A::Event>,
        time: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        let last = last.map(|event| (run.stage, event));
        Self::report(run, last.into_iter().chain(history.events(run.latest)), time, findings)
    }

    /// Reports the matches that no earlier run stands in front of any more.
    #[inline]
    fn release_waiting(
        runs: &mut RunsOf<A>,
        now: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        let Some(skip) = A::SKIP else { return Ok(()) };
        while let Some(run) = runs.next_unblocked(A::STATES, A::TIES_AS_IN_SQL) {
            let time = now.max(runs.history.time(runs.history.at(run.latest)));
            Self::report_from(&runs.history, &run, None, time, findings)?;
            runs.skip_after(&run, skip, A::TIES_AS_IN_SQL);
        }
        Ok(())
    }

    #[cold]
    fn overflow(
        &self,
        runs: &mut RunsOf<A>,
        now: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        let Limit { partial_matches, overflow } = self.limit;
        runs.unpark();
        loop {
            Self::release_waiting(runs, now, findings)?;
            if runs.len() <= partial_matches {
                return Ok(());
            }
            if overflow == Overflow::Fail {
                return Err(too_many(self.name, findings.key(), partial_matches));
            }
            findings.dropped(runs.open.pop_front().is_some().into());
        }
    }
}
