//! The order in which matches go out under `skip`, and what each discards.

use std::cmp::Reverse;
use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::Runs;
use crate::automaton::{Run, Skip};
use crate::history::History;

/// The matches that have not gone out yet, in the order in which they will.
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
}

fn rank<'a, E, R: AsRef<[u32]>, A>(
    run: &'a Run<R, A>,
    history: &History<E>,
    ranked: usize,
) -> (u64, u64, Reverse<&'a [u32]>) {
    let taken = &run.registers.as_ref()[..ranked];
    (history.held(run.first).position, history.at(run.latest).position, Reverse(taken))
}

impl<E, R, A> Runs<E, R, A> {
    /// Takes out the first waiting match, unless an open run began before it.
    #[inline]
    pub(super) fn next_unblocked(&mut self) -> Option<Run<R, A>> {
        let start = |run: &Run<R, A>| self.history.held(run.first).position;
        let oldest = self.open.front();
        self.waiting.0.pop_front_if(|next| oldest.is_none_or(|oldest| start(oldest) >= start(next)))
    }

    /// Frees a match that has gone out, and all that starts before the event where `skip` resumes.
    pub(super) fn skip_after(&mut self, matched: &Run<R, A>, skip: Skip) {
        let history = &mut self.history;
        let positions = |stage| {
            let own = history.trail(matched.latest).filter(move |&(of, _)| of == stage);
            own.map(|(_, held)| held.position)
        };
        let resume = match skip {
            Skip::ToNext => history.held(matched.first).position.saturating_add(1),
            Skip::PastLastEvent => history.at(matched.latest).position.saturating_add(1),
            Skip::ToFirst(stage) => positions(stage).last().unwrap_or(0),
            Skip::ToLast(stage) => positions(stage).next().unwrap_or(0),
        };
        history.release(matched.latest);
        for runs in [&mut self.open, &mut self.waiting.0] {
            while let Some(run) = runs.pop_front_if(|run| history.held(run.first).position < resume)
            {
                history.release(run.latest);
            }
        }
    }
}
