//! All that a pattern remembers of one key.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet, VecDeque};
use std::hash::Hash;

use serde::{Deserialize, Serialize};
use stream_core::Result;
use stream_core::engine::{prefetch, prefetch_values};
use stream_core::time::Timestamp;

use super::skip::Waiting;
use crate::arena::{push_frugally, shrink_if_slack};
use crate::automaton::{Automaton, NEVER, Run, State, Tests, damaged};
use crate::history::{EventId, History};

/// A key's runs. It is generic over their parts, so that patterns which agree in those share its code.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Runs<E, R, A> {
    /// The runs that can still grow, in the order of their first events.
    pub(super) open: VecDeque<Run<R, A>>,
    /// Runs that a loop has left behind as it grew, in no order. They are often most of the runs,
    /// and lie apart so that the loop's further events pass them by.
    pub(super) parked: Vec<Run<R, A>>,
    pub(super) waiting: Waiting<R, A>,
    pub(super) history: History<E>,
    /// An event that passes none of these tests changes no open run.
    pub(super) listening: Tests,
    /// The same for the parked runs.
    pub(super) parked_listening: Tests,
    /// No run's time is up before this.
    pub(super) deadline: Timestamp,
}

pub(crate) type RunsOf<A> =
    Runs<<A as Automaton>::Event, <A as Automaton>::Registers, <A as Automaton>::Accumulators>;

impl<E, R, A> Default for Runs<E, R, A> {
    fn default() -> Self {
        let (open, parked, waiting, history) = Default::default();
        Self { open, parked, waiting, history, listening: 0, parked_listening: 0, deadline: NEVER }
    }
}

impl<E, R, A> Runs<E, R, A> {
    /// Buffers with room for more runs or events than this are not kept for reuse.
    const REUSED_CAPACITY: usize = 256;

    /// How many runs are open, are parked or wait.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.open.len() + self.parked.len() + self.waiting.len()
    }

    /// Matches wait only behind an open run.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.open.is_empty() && self.parked.is_empty()
    }

    #[inline]
    pub(crate) fn deadline(&self) -> Option<Timestamp> {
        (self.deadline != NEVER).then_some(self.deadline)
    }

    #[inline]
    pub(crate) fn listening(&self) -> Tests {
        self.listening | self.parked_listening
    }

    /// Asks for the memory that the key's next event is likely to need.
    #[inline(always)]
    pub(crate) fn warm(&self, parks: bool) {
        self.history.warm(parks);
        let open = self.open.as_slices().0.as_ptr_range();
        prefetch(open.start);
        prefetch(open.end);
        if parks {
            let wrapped = self.open.as_slices().1.as_ptr_range();
            prefetch_values(open.start, 6);
            prefetch_values(wrapped.start, 4);
            prefetch_values(self.parked.as_ptr_range().end, 3);
        }
    }

    /// Asks for the memory that the end of its oldest runs is likely to need.
    #[inline(always)]
    pub(crate) fn warm_oldest(&self) {
        prefetch(self.open.as_slices().0.as_ptr());
        self.parked.iter().step_by(2).take(32).for_each(|run| prefetch(run));
    }

    /// Whether it has ever held a run.
    #[inline]
    pub(crate) fn has_room(&self) -> bool {
        self.open.capacity() > 0
    }

    /// If nothing is open, readies it for reuse, and gives back memory that a burst has left.
    #[inline]
    pub(crate) fn shrink_if_empty(&mut self) {
        if !self.is_empty() {
            return;
        }
        if self.open.capacity().max(self.history.capacity()) > Self::REUSED_CAPACITY {
            *self = Self::default();
        }
        self.history.reset();
        (self.listening, self.parked_listening, self.deadline) = (0, 0, NEVER);
    }

    /// Refuses restored state that does not hold together.
    pub(crate) fn verify(&self, states: usize) -> Result<()> {
        let runs = || self.open.iter().chain(&self.parked).chain(self.waiting.iter());
        let sound = runs().all(|run| usize::from(run.stage) < states)
            && (self.waiting.len() == 0 || !self.open.is_empty())
            && self.history.is_sound(&mut runs().map(|run| (run.first, run.latest)));
        if sound { Ok(()) } else { Err(damaged()) }
    }

    /// Stores the event that `forks` have accepted under its `id`, and makes it the latest of each.
    #[inline]
    pub(super) fn link(
        &mut self,
        forks: &mut [Run<R, A>],
        id: EventId,
        event: E,
        time: Timestamp,
    ) -> Result<()> {
        self.history.store(event, time, forks.len())?;
        for fork in forks {
            fork.latest = self.history.link(fork.latest, id, fork.stage)?;
        }
        Ok(())
    }

    /// Like [`link`](Self::link), where paths can meet: forks with the same events in the same
    /// stages share a link, and are merged if their counters agree too.
    pub(super) fn link_distinct(
        &mut self,
        forks: &mut Vec<Run<R, A>>,
        parents: &mut Vec<usize>,
        id: EventId,
        event: E,
        time: Timestamp,
    ) -> Result<()>
    where
        R: Copy + Eq + Hash,
    {
        let mut seen = HashSet::new();
        (*forks, *parents) = (forks.drain(..).zip(parents.drain(..)))
            .filter(|(fork, _)| seen.insert((fork.latest, fork.stage, fork.registers)))
            .unzip();
        let mut links = HashMap::new();
        for fork in forks {
            fork.latest = match links.entry((fork.latest, fork.stage)) {
                Entry::Vacant(new) => {
                    *new.insert(self.history.link(fork.latest, id, fork.stage)?)
                }
                Entry::Occupied(known) => {
                    self.history.hold(*known.get());
                    *known.get()
                }
            };
        }
        self.history.store(event, time, links.len())
    }

    /// Moves the forks of the event `id`, given with their parents' indices, in among the open
    /// runs. Says how many took the place of a parent that has ended.
    #[inline]
    pub(super) fn admit(
        &mut self,
        forks: impl Iterator<Item = (Run<R, A>, usize)>,
        id: EventId,
        states: &[State],
        parks: bool,
    ) -> usize {
        let state = |run: &Run<R, A>| states[usize::from(run.stage)];
        let (mut replaced, mut is_sorted) = (0, true);
        for (fork, parent) in forks {
            if fork.open == 0 {
                self.history.release(fork.latest);
                continue;
            }
            self.listening |= state(&fork).listens;
            match self.open.get_mut(parent) {
                Some(parent) if parent.open == 0 => {
                    self.history.release(std::mem::replace(parent, fork).latest);
                    replaced += 1;
                }
                Some(parent) if parks && state(parent).grows & !parent.open != 0 => {
                    self.parked_listening |= state(parent).listens_after;
                    push_frugally(&mut self.parked, std::mem::replace(parent, fork));
                }
                _ => {
                    let follows = |last: &Run<R, A>| last.first == fork.first;
                    is_sorted &= fork.first == id || self.open.back().is_none_or(follows);
                    self.open.push_back(fork);
                }
            }
        }
        if !is_sorted {
            self.sort();
        }
        replaced
    }

    fn sort(&mut self) {
        self.open.make_contiguous().sort_by_key(|run| self.history.held(run.first).position());
    }

    /// Puts the parked runs back among the open ones.
    pub(super) fn unpark(&mut self) {
        if !self.parked.is_empty() {
            self.open.extend(self.parked.drain(..));
            self.listening |= std::mem::take(&mut self.parked_listening);
            self.sort();
        }
    }

    /// Removes the open runs that have no edge left.
    #[inline]
    pub(super) fn sweep(&mut self, states: &[State]) {
        self.listening = 0;
        let mut kept = 0;
        let open = self.open.make_contiguous();
        for index in 0..open.len() {
            let run = &open[index];
            if run.open == 0 {
                self.history.release(run.latest);
            } else {
                self.listening |= states[usize::from(run.stage)].listens;
                open.swap(kept, index);
                kept += 1;
            }
        }
        self.open.truncate(kept);
    }

    /// Removes the parked runs that have no edge left.
    pub(super) fn sweep_parked(&mut self, states: &[State]) {
        self.parked_listening = 0;
        self.parked.retain(|run| {
            if run.open == 0 {
                self.history.release(run.latest);
            } else {
                self.parked_listening |= states[usize::from(run.stage)].listens_after;
            }
            run.open != 0
        });
        shrink_if_slack(&mut self.parked);
    }

    /// Removes the open run that began first, if there is one.
    #[inline]
    pub(super) fn drop_oldest(&mut self) -> bool {
        self.open.pop_front().map(|run| self.history.release(run.latest)).is_some()
    }
}
