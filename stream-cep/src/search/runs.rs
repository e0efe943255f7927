//! All that a pattern remembers of one key.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet, VecDeque};
use std::hash::Hash;

use serde::{Deserialize, Serialize};
use stream_core::Result;
use stream_core::time::Timestamp;

use super::skip::Waiting;
use crate::automaton::{Automaton, NEVER, Run, Tests, damaged};
use crate::history::History;

/// A key's runs. It is generic over their parts, so that patterns which agree in those share its code.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Runs<E, R, A> {
    /// The runs that can still grow, in the order of their first events.
    pub(super) open: VecDeque<Run<R, A>>,
    pub(super) waiting: Waiting<R, A>,
    pub(super) history: History<E>,
    /// An event that passes none of these tests changes no open run.
    pub(super) listening: Tests,
    /// No run's time is up before this.
    pub(super) deadline: Timestamp,
}

pub(crate) type RunsOf<A> =
    Runs<<A as Automaton>::Event, <A as Automaton>::Registers, <A as Automaton>::Accumulators>;

impl<E, R, A> Default for Runs<E, R, A> {
    fn default() -> Self {
        let (open, waiting, history) = Default::default();
        Self { open, waiting, history, listening: 0, deadline: NEVER }
    }
}

impl<E, R, A> Runs<E, R, A> {
    /// Above this, one sort is cheaper than inserting forks one by one.
    const FEW_FORKS: usize = 16;
    /// Buffers with room for more runs or events than this are not kept for reuse.
    const REUSED_CAPACITY: usize = 256;

    /// How many runs are open or wait.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.open.len() + self.waiting.len()
    }

    /// Matches wait only behind an open run.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    #[inline]
    pub(crate) fn deadline(&self) -> Option<Timestamp> {
        (self.deadline != NEVER).then_some(self.deadline)
    }

    #[inline]
    pub(crate) fn listening(&self) -> Tests {
        self.listening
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
        (self.listening, self.deadline) = (0, NEVER);
    }

    /// Refuses restored state that does not hold together.
    pub(crate) fn verify(&self, states: usize) -> Result<()> {
        let runs = || self.open.iter().chain(self.waiting.iter());
        let sound = runs().all(|run| usize::from(run.stage) < states)
            && self.history.is_sound(&mut runs().map(|run| (run.first, run.latest)));
        if sound { Ok(()) } else { Err(damaged()) }
    }

    /// Stores the event that `forks` have accepted, and makes it the latest of each.
    #[inline]
    pub(super) fn link(
        &mut self,
        forks: &mut [Run<R, A>],
        event: E,
        time: Timestamp,
    ) -> Result<()> {
        let id = self.history.next_id()?;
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
        places: &mut Vec<usize>,
        event: E,
        time: Timestamp,
    ) -> Result<()>
    where
        R: Copy + Eq + Hash,
    {
        let mut seen = HashSet::new();
        (*forks, *places) = (forks.drain(..).zip(places.drain(..)))
            .filter(|(fork, _)| seen.insert((fork.latest, fork.stage, fork.registers)))
            .unzip();
        let (id, mut links) = (self.history.next_id()?, HashMap::new());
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

    /// Moves the forks that can grow in among the open runs. Says how many took the place of a
    /// parent that has ended.
    #[inline]
    pub(super) fn admit(&mut self, forks: &mut Vec<Run<R, A>>, places: &mut Vec<usize>) -> usize {
        if forks.len() > Self::FEW_FORKS {
            places.clear();
            self.admit_many(forks);
            return 0;
        }
        let mut replaced = 0;
        // From the back, so that each insertion leaves the remaining places as they are.
        while let (Some(fork), Some(place)) = (forks.pop(), places.pop()) {
            let (shares_place, is_last) = (places.last() == Some(&place), place == self.open.len());
            match self.open.get_mut(place.wrapping_sub(1)) {
                _ if fork.open == 0 => self.history.release(fork.latest),
                Some(parent) if parent.open == 0 && !shares_place => {
                    self.history.release(std::mem::replace(parent, fork).latest);
                    replaced += 1;
                }
                _ if is_last => self.open.push_back(fork),
                _ => self.open.insert(place, fork),
            }
        }
        replaced
    }

    fn admit_many(&mut self, forks: &mut Vec<Run<R, A>>) {
        let before = self.open.len();
        for fork in forks.drain(..) {
            if fork.open == 0 {
                self.history.release(fork.latest);
            } else {
                self.open.push_back(fork);
            }
        }
        if self.open.len() > before {
            self.open.make_contiguous().sort_by_key(|run| self.history.held(run.first).position);
        }
    }

    /// Removes the runs that have no open edge. `listens` is [`Automaton::LISTENS`].
    #[inline]
    pub(super) fn sweep(&mut self, listens: &[Tests]) {
        self.listening = 0;
        self.open.retain(|run| {
            if run.open == 0 {
                self.history.release(run.latest);
            } else {
                self.listening |= listens[usize::from(run.stage)];
            }
            run.open != 0
        });
    }

    /// Removes the run that began first, if there is one.
    #[inline]
    pub(super) fn drop_oldest(&mut self) -> bool {
        self.open.pop_front().map(|run| self.history.release(run.latest)).is_some()
    }
}
