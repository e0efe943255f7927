//! Drives an automaton over the events of one key at a time.

mod expiry;
mod heap;
mod runs;
mod skip;

use std::fmt::Debug;

use stream_core::time::Timestamp;
use stream_core::{Error, ErrorKind, Result};

use self::runs::Runs;
pub(crate) use self::runs::RunsOf;
use self::skip::Waiting;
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

/// Stands for the start of the pattern, or a parked run.
const NO_PARENT: usize = usize::MAX;

/// What one event has done to the runs of a list.
#[derive(Default)]
struct Effects {
    ended: usize,
    completed: bool,
}

/// An automaton, and the scratch space that all of its keys share.
pub(crate) struct Search<A: Automaton> {
    automaton: A,
    name: &'static str,
    limit: Limit,
    /// The runs that the current event has forked.
    forks: Vec<RunOf<A>>,
    /// For each fork, its parent's index among the open runs, or [`NO_PARENT`].
    parents: Vec<usize>,
    /// The matches that the current event has completed, on their way to a heap.
    newest: Waiting<A::Registers, A::Accumulators>,
}

impl<A: Automaton> Search<A> {
    /// An event that passes none of these tests is of no use to any key.
    pub(crate) const WANTED: Tests = {
        let (mut wanted, mut state) = (A::STARTS, 0);
        while state < A::STATES.len() {
            wanted |= A::STATES[state].listens;
            state += 1;
        }
        wanted
    };

    /// Whether a match can go out as soon as it is whole.
    const IS_DIRECT: bool = A::SKIP.is_none() && !A::AMBIGUOUS;

    /// Whether runs are parked. `skip` and `gap` look for the earliest run at each event, so
    /// they keep all of them in order.
    pub(crate) const PARKS: bool = {
        let (mut has_loop, mut state) = (false, 0);
        while state < A::STATES.len() {
            has_loop |= A::STATES[state].grows != 0;
            state += 1;
        }
        has_loop && Self::IS_DIRECT && !A::HAS_GAPS
    };

    pub(crate) fn new(automaton: A, name: &'static str, limit: Limit) -> Self {
        let (forks, parents, newest) = Default::default();
        Self { automaton, name, limit, forks, parents, newest }
    }

    /// Offers an event, which has passed these tests, to a key's runs and to the pattern's start.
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
        let (mut parked, mut open) = (Effects::default(), Effects::default());
        if Self::PARKS && passed & runs.parked_listening != 0 {
            runs.parked.iter().for_each(|run| runs.history.warm_link(run.latest));
            runs.parked.iter().for_each(|run| runs.history.warm_event(run.latest));
            for run in &mut runs.parked {
                self.step(run, NO_PARENT, &candidate, &mut parked, findings)?;
            }
        }
        if passed & runs.listening != 0 {
            for (index, run) in runs.open.iter_mut().enumerate() {
                self.step(run, index, &candidate, &mut open, findings)?;
            }
        }
        if passed & A::STARTS != 0 {
            self.automaton.start(&mut Run::blank(id, A::BLANK), &candidate, &mut self.forks)?;
            self.note_forks(NO_PARENT, &candidate, findings)?;
        }

        if parked.completed || open.completed {
            for run in runs.parked.iter_mut().chain(&mut runs.open) {
                Self::complete(run, &mut runs.history, &mut runs.waiting, time, findings)?;
            }
        }
        if !self.forks.is_empty() {
            if A::AMBIGUOUS {
                runs.link_distinct(&mut self.forks, &mut self.parents, id, event, time)?;
            } else {
                runs.link(&mut self.forks, id, event, time)?;
            }
            let waiting = if A::TIES_AS_IN_SQL { &mut self.newest } else { &mut runs.waiting };
            for fork in &mut self.forks {
                Self::complete(fork, &mut runs.history, waiting, time, findings)?;
            }
            if A::TIES_AS_IN_SQL {
                self.newest.move_to_heap(&mut runs.waiting, &runs.history);
            }
            let forks = self.forks.drain(..).zip(self.parents.drain(..));
            open.ended -= runs.admit(forks, id, A::STATES, Self::PARKS);
        }
        if open.ended > 0 {
            runs.sweep(A::STATES);
        }
        if parked.ended > 0 {
            runs.sweep_parked(A::STATES);
        }
        if runs.len() > self.limit.partial_matches {
            self.overflow(runs, time, findings)?;
        }
        Self::release_waiting(runs, time, findings)?;
        // Without gaps only the earliest run counts, and a deadline that is too early does no harm.
        if A::HAS_GAPS || runs.deadline == NEVER && self.automaton.within().is_some() {
            runs.deadline = self.open_deadline(runs);
        }
        Ok(())
    }

    #[inline(always)]
    fn step(
        &mut self,
        run: &mut RunOf<A>,
        index: usize,
        candidate: &Candidate<'_, A::Event>,
        effects: &mut Effects,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        run.open = self.automaton.step(run, candidate, &mut self.forks)?;
        effects.ended += usize::from(run.open & !COMPLETE == 0);
        effects.completed |= run.open & COMPLETE != 0;
        self.note_forks(index, candidate, findings)
    }

    /// Records the parent of the newest forks. One that is a match and can do nothing more goes
    /// out at once, so that its last event need not be stored.
    #[inline(always)]
    fn note_forks(
        &mut self,
        parent: usize,
        candidate: &Candidate<'_, A::Event>,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        if self.forks.len() == self.parents.len() {
            return Ok(());
        }
        if let Some(fork) = self.forks.pop_if(|fork| Self::IS_DIRECT && fork.open == COMPLETE) {
            let last = Some((fork.stage, candidate.event));
            Self::report(&fork, last, candidate.history, candidate.time, findings)?;
        }
        while self.parents.len() < self.forks.len() {
            self.parents.push(parent);
        }
        Ok(())
    }

    /// Reports `run` if it is a match now, or queues it if `skip` has a say.
    #[inline]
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
        Self::report(run, None, history, time, findings)
    }

    /// `last` is the match's last event, if that is not in the history.
    fn report(
        run: &RunOf<A>,
        last: Option<(u8, &A::Event)>,
        history: &History<A::Event>,
        time: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        let events = last.into_iter().chain(run.events(history));
        findings.matched(A::complete(A::partial(run, events)).ok_or_else(damaged)?, time);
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
        while let Some(run) = runs.next_unblocked(A::STATES, A::TIES_AS_IN_SQL) {
            let time = now.max(runs.history.at(run.latest).time());
            Self::report(&run, None, &runs.history, time, findings)?;
            runs.skip_after(&run, skip, A::TIES_AS_IN_SQL);
        }
        Ok(())
    }

    /// Ends the input: no run can grow, so no match waits any longer.
    pub(crate) fn finish(
        runs: &mut RunsOf<A>,
        now: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        runs.unpark();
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
        runs.unpark();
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
