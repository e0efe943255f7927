//! What one event does to the runs of its key.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use stream_core::Result;
use stream_core::time::Timestamp;

use super::skip::Waiting;
use super::{Findings, RunsOf, Search, Watch};
use crate::automaton::{Automaton, COMPLETE, Run, RunOf, Tests};
use crate::candidate::{Candidate, Forks, Past};
use crate::history::{EventId, History, LinkId};

/// Space for one turn, which all keys share. It is empty between turns.
pub(in crate::search) struct Scratch<A: Automaton> {
    /// The forks of one run, after its first.
    later_forks: Vec<RunOf<A>>,
    /// The forks that could not take their parent's place.
    newcomers: Vec<RunOf<A>>,
    /// The matches that the event has completed, on their way to a heap.
    matches: Waiting<A::Registers, A::Accumulators>,
    /// Where paths can meet, forks with the same events in the same stages share a link...
    links: HashMap<(LinkId, u8), LinkId>,
    /// ...and are one run if their counters agree too.
    seen: HashSet<(LinkId, A::Registers)>,
}

impl<A: Automaton> Default for Scratch<A> {
    fn default() -> Self {
        let (later_forks, newcomers, matches, links, seen) = Default::default();
        Self { later_forks, newcomers, matches, links, seen }
    }
}

struct Turn<'a, A: Automaton, F> {
    automaton: &'a A,
    scratch: &'a mut Scratch<A>,
    history: &'a mut History<A::Event>,
    waiting: &'a mut Waiting<A::Registers, A::Accumulators>,
    findings: &'a mut F,
    event: &'a A::Event,
    passed: Tests,
    id: EventId,
    time: Timestamp,
    /// Whether a link leads to the event.
    is_linked: bool,
}

impl<A: Automaton> Search<A> {
    /// Steps each run that listens to the event, and starts new ones.
    #[inline(always)]
    pub(super) fn take_turn(
        &mut self,
        runs: &mut RunsOf<A>,
        event: A::Event,
        passed: Tests,
        time: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        let Self { automaton, scratch, .. } = self;
        let RunsOf::<A> { open, parked, waiting, history, watch: Watch { listening, .. } } = runs;
        let (id, is_linked, mut ended) = (history.next_id(), false, 0);
        let mut turn = Turn {
            automaton,
            scratch,
            history,
            waiting,
            findings,
            event: &event,
            passed,
            id,
            time,
            is_linked,
        };

        if Self::PARKS && passed & parked.listening != 0 {
            for run in &mut parked.runs {
                turn.step(run, |_, fork| Some(fork))?;
            }
            ended += parked.sweep(A::STATES);
        }
        if passed & *listening != 0 {
            let (list, mut kept, mut tests) = (open.make_contiguous(), 0, 0);
            for index in 0..list.len() {
                let run = &mut list[index];
                turn.step(run, |parent, fork| {
                    if parent.open == 0 {
                        *parent = fork;
                    } else if Self::PARKS && parent.state(A::STATES).grows & !parent.open != 0 {
                        parked.add(std::mem::replace(parent, fork), A::STATES);
                    } else {
                        return Some(fork);
                    }
                    None
                })?;
                if run.open != 0 {
                    tests |= run.state(A::STATES).listens;
                    if kept != index {
                        list.swap(kept, index);
                    }
                    kept += 1;
                }
            }
            ended += list.len() - kept;
            open.truncate(kept);
            *listening = tests;
        }
        if passed & A::STARTS != 0 {
            turn.start(|fork| {
                *listening |= fork.state(A::STATES).listens;
                open.push_back(fork);
            })?;
        }

        if turn.is_linked {
            history.store(event, time)?;
        }
        history.note_ended(ended);
        if A::TIES_AS_IN_SQL {
            scratch.matches.move_to_heap(waiting);
        }
        if A::AMBIGUOUS {
            scratch.links.clear();
            scratch.seen.clear();
        }
        if !scratch.newcomers.is_empty() {
            runs.admit(&mut scratch.newcomers, A::STATES);
        }
        Ok(())
    }
}

impl<A: Automaton, F: Findings<A>> Turn<'_, A, F> {
    /// Offers `run` the event. `place` gets its first fork, and gives it back to have it join the
    /// open runs.
    #[inline(always)]
    fn step(
        &mut self,
        run: &mut RunOf<A>,
        place: impl FnOnce(&mut RunOf<A>, RunOf<A>) -> Option<RunOf<A>>,
    ) -> Result<()> {
        let (automaton, candidate, mut forks) = self.parts();
        run.open = automaton.step(run, &candidate, &mut forks)?;
        let first = forks.into_first();
        Search::complete(run, self.history, self.waiting, self.time, self.findings)?;
        let Some(fork) = first else { return Ok(()) };
        if let Some(fork) = self.accept(fork)?.and_then(|fork| place(run, fork)) {
            self.scratch.newcomers.push(fork);
        }
        self.accept_later_forks()
    }

    #[inline(always)]
    fn start(&mut self, place: impl FnOnce(RunOf<A>)) -> Result<()> {
        let (automaton, candidate, mut forks) = self.parts();
        automaton.start(&mut Run::blank(candidate.id, A::BLANK), &candidate, &mut forks)?;
        let Some(fork) = forks.into_first() else { return Ok(()) };
        if let Some(fork) = self.accept(fork)? {
            place(fork);
        }
        self.accept_later_forks()
    }

    #[inline(always)]
    fn parts(&mut self) -> (&A, Candidate<'_, A::Event>, Forks<'_, RunOf<A>>) {
        let Self { automaton, event, passed, id, time, .. } = *self;
        let candidate = Candidate { event, passed, id, time, past: Past::Shared(self.history) };
        (automaton, candidate, Forks::new(&mut self.scratch.later_forks))
    }

    #[inline(always)]
    fn accept_later_forks(&mut self) -> Result<()> {
        if self.scratch.later_forks.is_empty() {
            return Ok(());
        }
        let mut forks = std::mem::take(&mut self.scratch.later_forks);
        for fork in forks.drain(..) {
            let fork = self.accept(fork)?;
            self.scratch.newcomers.extend(fork);
        }
        self.scratch.later_forks = forks;
        Ok(())
    }

    /// Links a fork to the event, and reports or queues it if it is a match. Gives it back if it
    /// can do more.
    #[inline(always)]
    fn accept(&mut self, mut fork: RunOf<A>) -> Result<Option<RunOf<A>>> {
        let (before, mut is_match) = (fork.latest, fork.open & COMPLETE != 0);
        fork.open &= !COMPLETE;
        if A::AMBIGUOUS {
            if !self.link_once(&mut fork)? {
                return Ok(None);
            }
            is_match = is_match && self.history.claim_match(fork.latest);
        } else if fork.open != 0 || is_match && A::SKIP.is_some() {
            // A match that goes out at once, and can do nothing more, needs no link.
            fork.latest = self.history.link(before, self.id, fork.stage)?;
            self.is_linked = true;
        }
        if is_match && A::SKIP.is_some() {
            let queue =
                if A::TIES_AS_IN_SQL { &mut self.scratch.matches } else { &mut *self.waiting };
            queue.add(fork.clone(), self.history, A::RANKED);
        } else if is_match {
            // The event is stored only once all runs have seen it.
            let whole = Run { latest: before, ..fork };
            Search::report_from(self.history, &whole, Some(self.event), self.time, self.findings)?;
            fork.accumulators = whole.accumulators;
        }
        Ok((fork.open != 0).then_some(fork))
    }

    /// Says whether the fork is the first of its kind.
    fn link_once(&mut self, fork: &mut RunOf<A>) -> Result<bool> {
        self.is_linked = true;
        fork.latest = match self.scratch.links.entry((fork.latest, fork.stage)) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) => {
                *new.insert(self.history.link(fork.latest, self.id, fork.stage)?)
            }
        };
        Ok(self.scratch.seen.insert((fork.latest, fork.registers)))
    }
}
