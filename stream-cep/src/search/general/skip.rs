//! The order in which matches go out under `skip`, and what each discards.

use std::cmp::Reverse;
use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::{Runs, heap};
use crate::automaton::{Run, Skip, State};
use crate::history::{EventId, History};

/// The matches that have not gone out yet, in the order in which they will, or as a [`heap`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Waiting<R, A>(VecDeque<Run<R, A>>);

impl<R, A> Default for Waiting<R, A> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<R, A> Waiting<R, A> {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Run<R, A>> {
        self.0.iter()
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Run<R, A>> {
        self.0.iter_mut()
    }

    /// Queues a match, whose first `ranked` registers count the events of its stages.
    pub(super) fn add<E>(&mut self, run: Run<R, A>, history: &History<E>, ranked: usize)
    where
        R: AsRef<[u32]>,
    {
        let rank = rank(&run, history, ranked);
        let place = self.0.partition_point(|other| self::rank(other, history, ranked) <= rank);
        self.0.insert(place, run);
    }

    /// Moves its matches, in order, onto a heap.
    pub(super) fn move_to_heap(&mut self, heap: &mut Self) {
        for run in self.0.drain(..) {
            heap::push(&mut heap.0, run, |run| run.first);
        }
    }
}

fn rank<'a, E, R: AsRef<[u32]>, A>(
    run: &'a Run<R, A>,
    history: &History<E>,
    ranked: usize,
) -> (EventId, EventId, Reverse<&'a [u32]>) {
    let taken = &run.registers.as_ref()[..ranked];
    (run.first, history.at(run.latest), Reverse(taken))
}

impl<E, R, A> Runs<E, R, A> {
    /// Takes out the first waiting match, unless an open run may yet become one that goes before it.
    #[inline]
    pub(super) fn next_unblocked(&mut self, states: &[State], is_heap: bool) -> Option<Run<R, A>> {
        let next = self.waiting.0.front()?;
        let last = |run: &Run<R, A>| self.history.at(run.latest);
        if self.open.front().is_some_and(|oldest| oldest.first < next.first) {
            return None;
        }
        // A run of the same start would have a later last event, unless it only awaits a negation.
        let may_end = |run: &&Run<R, A>| run.open & run.state(states).ends != 0;
        let rivals = self.open.iter().take_while(|run| run.first == next.first);
        if states.iter().any(|state| state.ends != 0)
            && rivals.filter(may_end).any(|run| last(run) <= last(next))
        {
            return None;
        }
        let waiting = &mut self.waiting.0;
        if is_heap { heap::pop(waiting, |run| run.first) } else { waiting.pop_front() }
    }

    /// Discards all that starts before the event where `skip` resumes after this match.
    pub(super) fn skip_after(&mut self, matched: &Run<R, A>, skip: Skip, is_heap: bool) {
        let history = &self.history;
        let events_of = |stage| {
            history.trail(matched.latest).filter(move |&(of, _)| of == stage).map(|(_, id)| id)
        };
        let resume = match skip {
            Skip::ToNext => Some(matched.first.saturating_add(1)),
            Skip::PastLastEvent => Some(history.at(matched.latest).saturating_add(1)),
            Skip::ToFirst(stage) => events_of(stage).last(),
            Skip::ToLast(stage) => events_of(stage).next(),
        };
        self.history.note_ended(1);
        let Some(resume) = resume else { return };
        let waiting = &mut self.waiting.0;
        if is_heap && waiting.front().is_some_and(|run| run.first < resume) {
            waiting.retain(|run| run.first >= resume);
            heap::rebuild(waiting, |run| run.first);
        }
        for runs in [&mut self.open, waiting] {
            while runs.pop_front_if(|run| run.first < resume).is_some() {}
        }
    }
}
