//! What the passing of time does to runs: they time out, or their absence is confirmed.

use stream_core::Result;
use stream_core::time::Timestamp;

use super::skip::Waiting;
use super::{Findings, RunsOf, Search};
use crate::automaton::{ABSENT, Automaton, COMPLETE, Edges, NEVER, RunOf};
use crate::history::{EventId, History};
use crate::log::NOTHING;
use crate::search::after;

/// The first times at which it is too late for a run to grow, and to break its absence.
struct Deadlines {
    growth: Timestamp,
    absence: Timestamp,
}

impl Deadlines {
    /// The one that comes next for a run with these edges.
    #[inline]
    fn next(self, open: Edges) -> Timestamp {
        if open & ABSENT == 0 { self.growth } else { self.absence }
    }
}

impl<A: Automaton> Search<A> {
    /// Handles the runs whose time is up at the key's deadline, and moves that on.
    #[inline(never)]
    pub(super) fn expire(
        &self,
        runs: &mut RunsOf<A>,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        let now = runs.watch.deadline;
        let RunsOf::<A> { open, parked, waiting, history, .. } = runs;
        while Self::PARKS && self.end(parked.oldest, history) <= now {
            for run in parked.runs.iter_mut().filter(|run| run.first == parked.oldest) {
                self.run_out(run, history, waiting, now, findings)?;
            }
            parked.sweep(A::STATES);
        }
        for run in open {
            if self.deadlines(run, history).next(run.open) <= now {
                self.run_out(run, history, waiting, now, findings)?;
            } else if !A::HAS_GAPS {
                break;
            }
        }
        if A::HAS_GAPS {
            runs.sweep(A::STATES);
        }
        while runs.open.pop_front_if(|run| run.open == 0).is_some() {}
        Self::release_waiting(runs, now, findings)?;
        runs.tidy(&A::BLANK);
        runs.watch.deadline = self.deadline(runs);
        Ok(())
    }

    /// Confirms the absence that `run` awaits, or else times it out.
    #[inline]
    fn run_out(
        &self,
        run: &mut RunOf<A>,
        history: &mut History<A::Event>,
        waiting: &mut Waiting<A::Registers, A::Accumulators>,
        now: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        if run.open & ABSENT != 0 {
            let can_grow = self.deadlines(run, history).growth > now;
            run.open = COMPLETE | if can_grow { run.open & !ABSENT } else { 0 };
            return Self::complete(run, history, waiting, now, findings);
        }
        run.open = 0;
        if findings.wants_timeouts() && (!A::AMBIGUOUS || history.claim_timeout(run.latest)) {
            findings.timed_out(A::partial(run, history.events(run.latest)), now);
        }
        Ok(())
    }

    /// The earliest deadline of a run.
    #[inline]
    pub(super) fn deadline(&self, runs: &RunsOf<A>) -> Timestamp {
        let mut all = runs.open.iter().map(|run| self.deadlines(run, &runs.history).next(run.open));
        let open = if A::HAS_GAPS { all.min() } else { all.next() }.unwrap_or(NEVER);
        if Self::PARKS { open.min(self.end(runs.parked.oldest, &runs.history)) } else { open }
    }

    /// When `within` runs out for the runs that began with this event, if it is one.
    #[inline]
    fn end(&self, first: EventId, history: &History<A::Event>) -> Timestamp {
        if first == NOTHING { NEVER } else { self.end_after(history.time(first)) }
    }

    #[inline]
    fn deadlines(&self, run: &RunOf<A>, history: &History<A::Event>) -> Deadlines {
        let end = self.end(run.first, history);
        if !A::HAS_GAPS {
            return Deadlines { growth: end, absence: end };
        }
        let (gaps, latest) = (self.automaton.gaps(run), history.time(history.at(run.latest)));
        let [growth, absence] = [gaps.growth, gaps.absence].map(|gap| end.min(after(latest, gap)));
        Deadlines { growth, absence }
    }
}
