//! What the passing of time does to runs: they time out, or their absence is confirmed.

use stream_core::Result;
use stream_core::time::Timestamp;

use super::{Findings, RunsOf, Search};
use crate::automaton::{ABSENT, Automaton, NEVER, RunOf};
use crate::history::History;

/// The first times at which it is too late for a run to grow, and to break its absence.
struct Deadlines {
    growth: Timestamp,
    absence: Timestamp,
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
        for run in &mut runs.open {
            let Deadlines { growth, absence } = self.deadlines(run, &runs.history);
            let is_absent = run.open & ABSENT != 0;
            if is_absent && absence <= now {
                Self::complete(run, &mut runs.history, &mut runs.waiting, now, findings)?;
                run.open = if growth <= now { 0 } else { run.open & !ABSENT };
            } else if !is_absent && growth <= now {
                run.open = 0;
                if findings.wants_timeouts()
                    && (!A::AMBIGUOUS || runs.history.claim_timeout(run.latest))
                {
                    findings.timed_out(A::partial(run, &runs.history), now);
                }
            } else if !A::HAS_GAPS {
                break;
            }
        }
        if A::HAS_GAPS {
            runs.sweep(A::LISTENS);
        } else {
            while runs.open.front().is_some_and(|run| run.open == 0) {
                runs.drop_oldest();
            }
        }
        Self::release_waiting(runs, now, findings)?;
        runs.deadline = self.earliest_deadline(runs);
        Ok(())
    }

    #[inline]
    pub(super) fn earliest_deadline(&self, runs: &RunsOf<A>) -> Timestamp {
        let next = |run: &RunOf<A>| {
            let deadlines = self.deadlines(run, &runs.history);
            if run.open & ABSENT == 0 { deadlines.growth } else { deadlines.absence }
        };
        let earliest = if A::HAS_GAPS {
            runs.open.iter().map(next).min()
        } else {
            runs.open.front().map(next)
        };
        earliest.unwrap_or(NEVER)
    }

    /// Makes a restored key's deadline follow the durations that the pattern is given now.
    pub(crate) fn resume(&self, runs: &mut RunsOf<A>) -> Result<()> {
        runs.verify(A::LISTENS.len())?;
        runs.deadline = self.earliest_deadline(runs);
        Ok(())
    }

    #[inline]
    fn deadlines(&self, run: &RunOf<A>, history: &History<A::Event>) -> Deadlines {
        let within = self.automaton.within();
        let end = within.map_or(NEVER, |within| after(history.held(run.first).time, within));
        if !A::HAS_GAPS {
            return Deadlines { growth: end, absence: end };
        }
        let (gaps, latest) = (self.automaton.gaps(run), history.at(run.latest).time);
        let [growth, absence] = [gaps.growth, gaps.absence].map(|gap| end.min(after(latest, gap)));
        Deadlines { growth, absence }
    }
}

#[inline]
fn after(time: Timestamp, millis: i64) -> Timestamp {
    if millis == i64::MAX { NEVER } else { time.add_millis(millis) }
}
