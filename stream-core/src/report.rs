//! What a job did.

use std::fmt;
use std::time::Duration;

use crate::graph::Role;
use crate::metrics::{KEYS, LATE_EVENTS, OperatorReport};

/// What a job did, as returned by [`Env::execute`](crate::Env::execute).
///
/// The counts cover this run alone, not the runs before the checkpoint it resumed from.
#[derive(Clone, Debug)]
pub struct Report {
    pub(crate) elapsed: Duration,
    pub(crate) operators: Vec<OperatorReport>,
}

impl Report {
    /// How long the job ran.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// How many events the sources read.
    pub fn events_in(&self) -> u64 {
        self.with_role(Role::Source).map(OperatorReport::records_out).sum()
    }

    /// How many events reached a sink.
    pub fn events_out(&self) -> u64 {
        self.with_role(Role::Sink).map(OperatorReport::records_in).sum()
    }

    /// How many events came too late to be used. An event counts once per operator that refused it.
    pub fn late_events(&self) -> u64 {
        self.metric(LATE_EVENTS)
    }

    /// How many keys held state, summed over the operators.
    pub fn keys_with_state(&self) -> u64 {
        self.metric(KEYS)
    }

    /// A metric by name, summed over the operators.
    pub fn metric(&self, name: &str) -> u64 {
        self.operators.iter().map(|operator| operator.metric(name)).sum()
    }

    /// Each operator's own counts, upstream operators first.
    pub fn operators(&self) -> &[OperatorReport] {
        &self.operators
    }

    fn with_role(&self, role: Role) -> impl Iterator<Item = &OperatorReport> {
        self.operators.iter().filter(move |operator| operator.role == role)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (read, written, late) = (self.events_in(), self.events_out(), self.late_events());
        write!(
            f,
            "{read} events in, {written} out, {late} dropped as late, in {:.1?}",
            self.elapsed
        )
    }
}
