//! Drives an automaton over the events of one key at a time.

mod general;
mod key_runs;
mod sequence;

use std::fmt::Debug;

use stream_core::time::Timestamp;
use stream_core::{Error, ErrorKind, Result};

pub(crate) use self::general::RunsOf;
use self::general::Scratch;
pub(crate) use self::key_runs::{KeyRuns, Watch};
pub(crate) use self::sequence::{Sequences, suits as suits_sequences};
use crate::automaton::{Automaton, NEVER, RunOf, Tests, damaged};
use crate::pattern::Limit;

/// Buffers with room for more runs or events than this are freed once they are empty.
const REUSED_CAPACITY: usize = 256;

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
    scratch: Scratch<A>,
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

    pub(crate) fn new(automaton: A, name: &'static str, limit: Limit) -> Self {
        Self { automaton, name, limit, scratch: Scratch::default() }
    }

    /// `events` are the match's, newest first.
    #[inline(always)]
    fn report<'a>(
        run: &RunOf<A>,
        events: impl Iterator<Item = (u8, &'a A::Event)>,
        time: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        findings.matched(A::complete(A::partial(run, events)).ok_or_else(damaged)?, time);
        Ok(())
    }

    /// When `within` runs out for a run that began at this time.
    #[inline]
    fn end_after(&self, began: Timestamp) -> Timestamp {
        self.automaton.within().map_or(NEVER, |within| after(began, within))
    }
}

#[inline]
fn after(time: Timestamp, millis: i64) -> Timestamp {
    if millis == i64::MAX { NEVER } else { time.add_millis(millis) }
}

#[cold]
fn too_many(pattern: &str, key: Option<&dyn Debug>, limit: usize) -> Error {
    let key = key.map(|key| format!("{key:?}")).filter(|key| key != "()");
    let key = key.map(|key| format!(" for the key {key}")).unwrap_or_default();
    let message = format!(
        "the pattern `{pattern}` has more than {limit} partial matches{key}; narrow its tests, \
         shorten or add a `within`, or set another limit with `max_partial_matches`"
    );
    Error::new(ErrorKind::Data, message)
}
