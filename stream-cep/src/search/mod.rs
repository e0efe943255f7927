//! Drives an automaton over the events of one key at a time.

mod expiry;
mod runs;
mod skip;

use std::fmt::Debug;

use stream_core::time::Timestamp;
use stream_core::{Error, ErrorKind, Result};

use self::runs::Runs;
pub(crate) use self::runs::RunsOf;
use crate::automaton::{Automaton, COMPLETE, Candidate, NEVER, Run, RunOf, Tests, damaged};
use crate::history::History;
use crate::pattern::{Limit, Overflow};

/// Where a search reports what it finds.
pub(crate) trait Findings<A: Automaton> {
    fn matched(&mut self, found: A::Match, time: Timestamp);

    fn wants_timeouts(&self) -> bool;

    fn timed_out(&mut self, partial: A::Partial, time: Timestamp);

    fn dropped(&mut self, partial_matches: u64);

    /// The key being searched, if there are keys.
    fn key(&self) -> Option<&dyn Debug>;
}

/// An automaton, and the scratch space that all of its keys share.
pub(crate) struct Search<A: Automaton> {
    automaton: A,
    name: &'static str,
    limit: Limit,
    /// The runs that the current event has forked, in the order of their parents.
    forks: Vec<RunOf<A>>,
    /// For each fork, the index in front of which it belongs.
    places: Vec<usize>,
}

impl<A: Automaton> Search<A> {
    /// An event that passes none of these tests is of no use to any key.
    pub(crate) const WANTED: Tests = {
        let (mut wanted, mut state) = (A::STARTS, 0);
        while state < A::LISTENS.len() {
            wanted |= A::LISTENS[state];
            state += 1;
        }
        wanted
    };

    pub(crate) fn new(automaton: A, name: &'static str, limit: Limit) -> Self {
        Self { automaton, name, limit, forks: Vec::new(), places: Vec::new() }
    }

    /// Offers an event, which has passed these tests, to a key's runs and to the pattern's start.
    #[inline]
    pub(crate) fn offer(
        &mut self,
        runs: &mut RunsOf<A>,
        event: A::Event,
        passed: Tests,
        time: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        self.advance(runs, time, findings)?;
        let id = runs.history.next_id()?;
        let candidate = Candidate { event: &event, passed, id, time, history: &runs.history };
        let (mut ended, mut completed) = (0, false);
        if passed & runs.listening != 0 {
            for (index, run) in runs.open.iter_mut().enumerate() {
                run.open = self.automaton.step(run, &candidate, &mut self.forks)?;
                while self.places.len() < self.forks.len() {
                    self.places.push(index + 1);
                }
                ended += usize::from(run.open & !COMPLETE == 0);
                completed |= run.open & COMPLETE != 0;
            }
        }
        if passed & A::STARTS != 0 {
            self.automaton.start(&mut Run::blank(id, A::BLANK), &candidate, &mut self.forks)?;
            while self.places.len() < self.forks.len() {
                self.places.push(runs.open.len());
            }
        }

        if completed {
            for run in runs.open.iter_mut().filter(|run| run.open & COMPLETE != 0) {
                Self::complete(run, &mut runs.history, &mut runs.waiting, time, findings)?;
            }
        }
        if !self.forks.is_empty() {
            if A::AMBIGUOUS {
                runs.link_distinct(&mut self.forks, &mut self.places, event, time)?;
            } else {
                runs.link(&mut self.forks, event, time)?;
            }
            for fork in &mut self.forks {
                if fork.open & COMPLETE != 0 {
                    Self::complete(fork, &mut runs.history, &mut runs.waiting, time, findings)?;
                }
                runs.listening |= A::LISTENS[usize::from(fork.stage)];
            }
            ended -= runs.admit(&mut self.forks, &mut self.places);
        }
        if ended > 0 {
            runs.sweep(A::LISTENS);
        }
        if runs.len() > self.limit.partial_matches {
            self.overflow(runs, time, findings)?;
        }
        Self::release_waiting(runs, time, findings)?;
        // Without gaps only the earliest run counts, and a deadline that is too early does no harm.
        if A::HAS_GAPS || runs.deadline == NEVER {
            runs.deadline = self.earliest_deadline(runs);
        }
        Ok(())
    }

    /// Reports `run` as a match, or queues it if `skip` has a say.
    #[inline]
    fn complete(
        run: &mut RunOf<A>,
        history: &mut History<A::Event>,
        waiting: &mut skip::Waiting<A::Registers, A::Accumulators>,
        time: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        run.open &= !COMPLETE;
        if A::AMBIGUOUS && !history.claim_match(run.latest) {
            return Ok(());
        }
        if A::SKIP.is_some() {
            waiting.add(run.clone(), history, A::RANKED);
            return Ok(());
        }
        Self::report(run, history, time, findings)
    }

    fn report(
        run: &RunOf<A>,
        history: &History<A::Event>,
        time: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        findings.matched(A::complete(A::partial(run, history)).ok_or_else(damaged)?, time);
        Ok(())
    }

    /// Reports the matches that no earlier run stands in front of any more.
    #[inline]
    fn release_waiting(
        runs: &mut RunsOf<A>,
        now: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        let Some(skip) = A::SKIP else { return Ok(()) };
        while let Some(run) = runs.next_unblocked() {
            let time = now.max(runs.history.at(run.latest).time);
            Self::report(&run, &runs.history, time, findings)?;
            runs.skip_after(&run, skip);
        }
        Ok(())
    }

    /// Ends the input: no run can grow, so no match waits any longer.
    pub(crate) fn finish(
        runs: &mut RunsOf<A>,
        now: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        while runs.drop_oldest() {}
        Self::release_waiting(runs, now, findings)
    }

    #[cold]
    fn overflow(
        &self,
        runs: &mut RunsOf<A>,
        now: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        let Limit { partial_matches, overflow } = self.limit;
        loop {
            Self::release_waiting(runs, now, findings)?;
            if runs.len() <= partial_matches {
                return Ok(());
            }
            if overflow == Overflow::Fail {
                return Err(too_many(self.name, findings.key(), partial_matches));
            }
            findings.dropped(runs.drop_oldest().into());
        }
    }
}

fn too_many(pattern: &str, key: Option<&dyn Debug>, limit: usize) -> Error {
    let key = key.map(|key| format!("{key:?}")).filter(|key| key != "()");
    let key = key.map(|key| format!(" for the key {key}")).unwrap_or_default();
    let message = format!(
        "the pattern `{pattern}` has more than {limit} partial matches{key}; narrow its tests, \
         shorten or add a `within`, or set another limit with `max_partial_matches`"
    );
    Error::new(ErrorKind::Data, message)
}
