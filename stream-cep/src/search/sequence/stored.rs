//! Stores sequences as any other runs are, so that saved state outlives a change in the event type
//! that makes the search choose otherwise.

use std::collections::VecDeque;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use stream_core::Result;

use super::{Sequence, Sequences};
use crate::automaton::{Automaton, Carried, damaged};
use crate::log::NOTHING;
use crate::search::RunsOf;

impl<A: Automaton> Sequences<A> {
    /// Without a `gap` only the time of a run's first event counts, so the others get that too.
    fn to_runs(&self) -> Result<RunsOf<A>> {
        let mut runs = RunsOf::<A>::default();
        for Sequence { run, began, events } in &self.open {
            let (mut run, history) = (run.clone(), &mut runs.history);
            (run.first, run.latest) = (history.next_id(), NOTHING);
            for (stage, event) in (0..=run.stage).zip(events.as_ref()) {
                run.latest = history.link(run.latest, history.next_id(), stage)?;
                history.store(event.clone(), *began)?;
            }
            let first = run.first;
            run.renumber(&A::BLANK, |stage| first.saturating_add(stage));
            runs.open.push_back(run);
        }
        Ok(runs)
    }

    fn from_runs(mut runs: RunsOf<A>) -> Result<Self> {
        runs.restore(A::STATES, false)?;
        let (count, RunsOf::<A> { open, history, watch, .. }) = (runs.len(), runs);
        let sequences = open.into_iter().map(|mut run| {
            let mut events = A::Carried::filled_with(history.event(run.first)?);
            for (stage, event) in history.events(run.latest) {
                events.as_mut().get_mut(usize::from(stage))?.clone_from(event);
            }
            let (began, latest) = (history.time(run.first), run.latest);
            let stage_of = |id| history.trail(latest).find(|&(_, other)| other == id);
            run.renumber(&A::BLANK, |id| stage_of(id).map_or(NOTHING, |(stage, _)| stage.into()));
            Some(Sequence { run, began, events })
        });
        let open = sequences.collect::<Option<VecDeque<_>>>().filter(|open| open.len() == count);
        Ok(Self { open: open.ok_or_else(damaged)?, watch })
    }
}

impl<A: Automaton> Serialize for Sequences<A> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_runs().map_err(ser::Error::custom)?.serialize(serializer)
    }
}

impl<'de, A: Automaton> Deserialize<'de> for Sequences<A> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_runs(RunsOf::<A>::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}
