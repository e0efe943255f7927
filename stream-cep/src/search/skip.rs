//! The order in which matches go out under `skip`, and what each discards.

use std::cmp::Reverse;
use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::{Runs, heap};
use crate::automaton::{Run, Skip, State};
use crate::history::{History, Position};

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

    /// Queues a match, whose first `ranked` registers count the events of its stages.
    pub(super) fn add<E>(&mut self, run: Run<R, A>, history: &mut History<E>, ranked: usize)
    where
        R: AsRef<[u32]>,
    {
        history.hold(run.latest);
        let rank = rank(&run, history, ranked);
        let place = self.0.partition_point(|other| self::rank(other, history, ranked) <= rank);
        self.0.insert(place, run);
    }

    /// Moves its matches, in order, onto a heap.
    pub(super) fn move_to_heap<E>(&mut self, heap: &mut Self, history: &History<E>) {
        for run in self.0.drain(..) {
            heap::push(&mut heap.0, run, |run| history.held(run.first).position());
        }
    }
}

fn rank<'a, E, R: AsRef<[u32]>, A>(
    run: &'a Run<R, A>,
    history: &History<E>,
    ranked: usize,
) -> (Position, Position, Reverse<&'a [u32]>) {
    let taken = &run.registers.as_ref()[..ranked];
    (history.held(run.first).position(), history.at(run.latest).position(), Reverse(taken))
}

impl<E, R, A> Runs<E, R, A> {
    /// Takes out the first waiting match, unless an open run may yet become one that goes before it.
    #[inline]
    pub(super) fn next_unblocked(&mut self, states: &[State], is_heap: bool) -> Option<Run<R, A>> {
        let next = self.waiting.0.front()?;
        let first = |run: &Run<R, A>| self.history.held(run.first).position();
        let last = |run: &Run<R, A>| self.history.at(run.latest).position();
        if self.open.front().is_some_and(|oldest| first(oldest) < first(next)) {
            return None;
        }
        // A run of the same start would have a later last event, unless it only awaits a negation.
        let may_end = |run: &&Run<R, A>| run.open & states[usize::from(run.stage)].ends != 0;
        let rivals = self.open.iter().take_while(|run| run.first == next.first);
        if states.iter().any(|state| state.ends != 0)
            && rivals.filter(may_end).any(|run| last(run) <= last(next))
        {
            return None;
        }
        if is_heap { heap::pop(&mut self.waiting.0, first) } else { self.waiting.0.pop_front() }
    }

    /// Frees a match that has gone out, and all that starts before the event where `skip` resumes.
    pub(super) fn skip_after(&mut self, matched: &Run<R, A>, skip: Skip, is_heap: bool) {
        let history = &mut self.history;
        let positions = |stage| {
            let own = history.trail(matched.latest).filter(move |&(of, _)| of == stage);
            own.map(|(_, held)| held.position())
        };
        let just_after = |(millis, turn): Position| (millis, turn.saturating_add(1));
        let resume = match skip {
            Skip::ToNext => Some(just_after(history.held(matched.first).position())),
            Skip::PastLastEvent => Some(just_after(history.at(matched.latest).position())),
            Skip::ToFirst(stage) => positions(stage).last(),
            Skip::ToLast(stage) => positions(stage).next(),
        };
        history.release(matched.latest);
        let Some(resume) = resume else { return };
        let is_skipped =
            |run: &Run<R, A>, history: &History<E>| history.held(run.first).position() < resume;
        let waiting = &mut self.waiting.0;
        if is_heap && waiting.front().is_some_and(|run| is_skipped(run, history)) {
            waiting.retain(|run| {
                let stays = !is_skipped(run, history);
                if !stays {
                    history.release(run.latest);
                }
                stays
            });
            heap::rebuild(waiting, |run| history.held(run.first).position());
        }
        for runs in [&mut self.open, waiting] {
            while let Some(run) = runs.pop_front_if(|run| is_skipped(run, history)) {
                history.release(run.latest);
            }
        }
    }
}
