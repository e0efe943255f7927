//! What a job asks of the runs of one key, however they are kept.

use stream_core::time::Timestamp;
use stream_core::{Result, Storable};

use super::{Findings, Search};
use crate::automaton::{Automaton, NEVER, Tests};

/// What tells whether an event or the time concerns a key, without a look at its runs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Watch {
    /// An event that passes none of these tests changes no open run.
    pub(crate) listening: Tests,
    /// No run's time is up before this. It may outlast them all.
    pub(crate) deadline: Timestamp,
}

impl Default for Watch {
    fn default() -> Self {
        Self { listening: 0, deadline: NEVER }
    }
}

impl Watch {
    #[inline(always)]
    pub(crate) fn has_deadline(&self) -> bool {
        self.deadline != NEVER
    }

    #[inline(always)]
    pub(super) fn is_due(&self, now: Timestamp) -> bool {
        self.deadline <= now && self.has_deadline()
    }
}

/// The runs of one key. All implementations find the same, and are stored alike.
pub(crate) trait KeyRuns<A: Automaton>: Default + Storable {
    /// How many runs there are, with the matches that wait behind them.
    fn count(&self) -> usize;

    fn watch(&self) -> Watch;

    /// For a key that has no runs.
    fn drop_deadline(&mut self);

    /// Whether it has memory for runs.
    fn has_room(&self) -> bool;

    /// Asks for the memory that an event which has passed these tests is likely to need.
    fn warm(&self, passed: Tests);

    /// Asks for the memory that the end of its oldest runs is likely to need.
    fn warm_oldest(&self);

    /// Offers an event, which has passed these tests, to the runs and to the pattern's start.
    fn offer(
        &mut self,
        search: &mut Search<A>,
        event: A::Event,
        passed: Tests,
        time: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()>;

    /// Handles the deadlines up to `now`, in order. No event before `now` may follow.
    fn advance(
        &mut self,
        search: &Search<A>,
        now: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()>;

    /// Ends the input: no run can grow, so no match waits any longer.
    fn finish(&mut self, now: Timestamp, findings: &mut impl Findings<A>) -> Result<()>;

    /// Checks restored runs, and makes the deadline follow the durations that the pattern has now.
    fn resume(&mut self, search: &Search<A>) -> Result<()>;
}
