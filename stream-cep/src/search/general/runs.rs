//! All that a pattern remembers of one key.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use stream_core::Result;

use super::skip::Waiting;
use crate::automaton::{Automaton, Run, State, Tests, damaged};
use crate::history::{EventId, History, Renumbering};
use crate::log::NOTHING;
use crate::search::{REUSED_CAPACITY, Watch};

/// A key's runs. It is generic over their parts, so that patterns which agree in those share its code.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Runs<E, R, A> {
    /// The runs that can still grow, in the order of their first events.
    pub(in crate::search) open: VecDeque<Run<R, A>>,
    pub(super) parked: Parked<R, A>,
    pub(super) waiting: Waiting<R, A>,
    pub(in crate::search) history: History<E>,
    #[serde(skip)]
    pub(in crate::search) watch: Watch,
}

pub(crate) type RunsOf<A> =
    Runs<<A as Automaton>::Event, <A as Automaton>::Registers, <A as Automaton>::Accumulators>;

impl<E, R, A> Default for Runs<E, R, A> {
    fn default() -> Self {
        let (open, parked, waiting, history) = Default::default();
        Self { open, parked, waiting, history, watch: Watch::default() }
    }
}

impl<E, R, A> Runs<E, R, A> {
    /// How many runs are open, are parked or wait.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.open.len() + self.parked.runs.len() + self.waiting.len()
    }

    /// Releases the events that no run needs any more, after runs have come or gone.
    #[inline]
    pub(super) fn tidy(&mut self, blank: &R)
    where
        R: AsRef<[u32]> + AsMut<[u32]>,
    {
        // Matches wait only behind an open run.
        if self.open.is_empty() && self.parked.runs.is_empty() {
            return self.clear();
        }
        let oldest_open = self.open.front().map_or(NOTHING, |run| run.first);
        self.history.drop_before(oldest_open.min(self.parked.oldest));
        if self.history.wants_compaction() {
            self.compact(blank);
        }
    }

    #[inline]
    fn clear(&mut self) {
        if self.open.capacity().max(self.history.capacity()) > REUSED_CAPACITY {
            *self = Self { watch: self.watch, ..Self::default() };
        }
        self.history.clear();
        self.watch.listening = 0;
    }

    #[inline(never)]
    fn compact(&mut self, blank: &R)
    where
        R: AsRef<[u32]> + AsMut<[u32]>,
    {
        let Self { open, parked, waiting, history, .. } = self;
        let all = open.iter().chain(&parked.runs).chain(waiting.iter());
        let Renumbering { events, links } = history.compact(&mut all.map(|run| run.latest));
        for run in open.iter_mut().chain(&mut parked.runs).chain(waiting.iter_mut()) {
            (run.first, run.latest) = (events.get(run.first), links.get(run.latest));
            run.renumber(blank, |id| events.get(id));
        }
        parked.oldest = events.get(parked.oldest);
        open.shrink_to(4 * open.len() + 64);
    }

    /// Refuses restored state that does not hold together, and works out what is not stored.
    pub(in crate::search) fn restore(&mut self, states: &[State], parks: bool) -> Result<()> {
        let all = || self.open.iter().chain(&self.parked.runs).chain(self.waiting.iter());
        let is_behind = |run: &Run<R, A>| self.open.front().is_some_and(|o| o.first <= run.first);
        let sound = all().all(|run| usize::from(run.stage) < states.len())
            && self.open.iter().is_sorted_by_key(|run| run.first)
            && (parks || self.parked.runs.is_empty())
            && self.waiting.iter().all(is_behind)
            && self.history.is_sound(&mut all().map(|run| (run.first, run.latest)), states.len());
        if !sound {
            return Err(damaged());
        }
        self.sweep(states);
        self.parked.sweep(states);
        Ok(())
    }

    /// Moves `forks` in among the open runs.
    pub(super) fn admit(&mut self, forks: &mut Vec<Run<R, A>>, states: &[State]) {
        self.watch.listening |=
            forks.iter().fold(0, |tests, fork| tests | fork.state(states).listens);
        let is_sorted =
            self.open.back().into_iter().chain(&*forks).is_sorted_by_key(|run| run.first);
        self.open.extend(forks.drain(..));
        if !is_sorted {
            self.sort();
        }
    }

    fn sort(&mut self) {
        self.open.make_contiguous().sort_by_key(|run| run.first);
    }

    /// Puts the parked runs back among the open ones.
    pub(super) fn unpark(&mut self) {
        let Parked { runs, listening, .. } = std::mem::take(&mut self.parked);
        if !runs.is_empty() {
            self.open.extend(runs);
            self.watch.listening |= listening;
            self.sort();
        }
    }

    /// Removes the open runs that have no edge left.
    pub(super) fn sweep(&mut self, states: &[State]) {
        let before = self.open.len();
        self.open.retain(|run| run.open != 0);
        self.history.note_ended(before - self.open.len());
        self.watch.listening =
            self.open.iter().fold(0, |tests, run| tests | run.state(states).listens);
    }
}

/// Runs that a loop has left behind as it grew, in no order. They are often most of the runs, and
/// lie apart so that the loop's further events pass them by.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Parked<R, A> {
    pub(super) runs: Vec<Run<R, A>>,
    /// An event that passes none of these tests changes none of them.
    #[serde(skip)]
    pub(super) listening: Tests,
    /// The earliest of their first events, or [`NOTHING`].
    #[serde(skip)]
    pub(super) oldest: EventId,
}

impl<R, A> Default for Parked<R, A> {
    fn default() -> Self {
        Self { runs: Vec::new(), listening: 0, oldest: NOTHING }
    }
}

impl<R, A> Parked<R, A> {
    /// The room that it starts with, and goes back to. One event often ends most of the runs.
    const ROOM: usize = 16;

    #[inline(always)]
    pub(super) fn add(&mut self, run: Run<R, A>, states: &[State]) {
        self.listening |= run.state(states).listens_after;
        self.oldest = self.oldest.min(run.first);
        if self.runs.capacity() == 0 {
            self.runs.reserve(Self::ROOM);
        }
        self.runs.push(run);
    }

    /// Removes the runs that have no edge left, and says how many.
    #[inline]
    pub(super) fn sweep(&mut self, states: &[State]) -> usize {
        let (before, mut listening, mut oldest) = (self.runs.len(), 0, NOTHING);
        self.runs.retain(|run| {
            if run.open != 0 {
                listening |= run.state(states).listens_after;
                oldest = oldest.min(run.first);
            }
            run.open != 0
        });
        (self.listening, self.oldest) = (listening, oldest);
        if self.runs.capacity() > 4 * self.runs.len() + Self::ROOM {
            let mut smaller =
                Vec::with_capacity(self.runs.len().next_power_of_two().max(Self::ROOM));
            smaller.append(&mut self.runs);
            self.runs = smaller;
        }
        before - self.runs.len()
    }
}
