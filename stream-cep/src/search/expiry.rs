//! What the passing of time does to runs: they time out, or their absence is confirmed.

use stream_core::Result;
use stream_core::time::Timestamp;

use super::skip::Waiting;
use super::{Findings, RunsOf, Search};
use crate::automaton::{ABSENT, Automaton, COMPLETE, Edges, NEVER, RunOf};
use crate::history::History;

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
    /// Handles the deadlines up to `now`, in order. No event before `now` may follow.
    #[inline]
    pub(crate) fn advance(
        &self,
        runs: &mut RunsOf<A>,
        now: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        while runs.deadline <= now && runs.deadline != NEVER {
            self.expire(runs, findings)?;
        }
        Ok(())
    }

    /// Handles the runs whose time is up at the key's deadline, and moves that on.
    #[inline(never)]
    fn expire(&self, runs: &mut RunsOf<A>, findings: &mut impl Findings<A>) -> Result<()> {
        let now = runs.deadline;
        let RunsOf::<A> { open, parked, waiting, history, .. } = runs;
        let (mut parked_deadline, mut parked_ended) = (NEVER, false);
        if Self::PARKS {
            open.iter().take(8).for_each(|run| history.warm_held(run.first));
            parked.iter().take(32).for_each(|run| history.warm_link(run.latest));
        }
        for run in parked {
            match self.deadlines(run, history).next(run.open) {
                later if later > now => parked_deadline = parked_deadline.min(later),
                _ => {
                    history.warm_event(run.latest);
                    self.run_out(run, history, waiting, now, findings)?;
                    parked_ended = true;
                }
            }
        }
        for run in open {
            if self.deadlines(run, history).next(run.open) <= now {
                self.run_out(run, history, waiting, now, findings)?;
            } else if !A::HAS_GAPS {
                break;
            }
        }
        if parked_ended {
            runs.sweep_parked(A::STATES);
        }
        if A::HAS_GAPS {
            runs.sweep(A::STATES);
        }
        while runs.open.front().is_some_and(|run| run.open == 0) {
            runs.drop_oldest();
        }
        Self::release_waiting(runs, now, findings)?;
        runs.deadline = self.open_deadline(runs).min(parked_deadline);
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
            findings.timed_out(A::partial(run, run.events(history)), now);
        }
        Ok(())
    }

    /// The earliest deadline of an open run.
    #[inline]
    pub(super) fn open_deadline(&self, runs: &RunsOf<A>) -> Timestamp {
        let mut all = runs.open.iter().map(|run| self.deadlines(run, &runs.history).next(run.open));
        if A::HAS_GAPS { all.min() } else { all.next() }.unwrap_or(NEVER)
    }

    /// Makes a restored key's deadline follow the durations that the pattern is given now.
    pub(crate) fn resume(&self, runs: &mut RunsOf<A>) -> Result<()> {
        runs.verify(A::STATES.len())?;
        let parked =
            runs.parked.iter().map(|run| self.deadlines(run, &runs.history).next(run.open));
        runs.deadline = parked.fold(self.open_deadline(runs), Timestamp::min);
        Ok(())
    }

    #[inline]
    fn deadlines(&self, run: &RunOf<A>, history: &History<A::Event>) -> Deadlines {
        let within = self.automaton.within();
        let end = within.map_or(NEVER, |within| after(history.held(run.first).time(), within));
        if !A::HAS_GAPS {
            return Deadlines { growth: end, absence: end };
        }
        let (gaps, latest) = (self.automaton.gaps(run), history.at(run.latest).time());
        let [growth, absence] = [gaps.growth, gaps.absence].map(|gap| end.min(after(latest, gap)));
        Deadlines { growth, absence }
    }
}

#[inline]
fn after(time: Timestamp, millis: i64) -> Timestamp {
    if millis == i64::MAX { NEVER } else { time.add_millis(millis) }
}
