//! What a job did.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::accumulator::{Accumulators, Totals};
use crate::graph::Role;
use crate::metrics::{KEYS, LATE_EVENTS, OperatorReport};
use crate::runtime::History;
use crate::time::Timestamp;

/// What a job did, as returned by [`Env::execute`](crate::Env::execute).
///
/// The counts cover all processes, from the checkpoint that the job last resumed from.
/// Accumulators cover the job's whole life.
#[derive(Clone, Debug)]
pub struct Report {
    pub(crate) elapsed: Duration,
    pub(crate) operators: Vec<OperatorReport>,
    pub(crate) accumulators: Accumulators,
    pub(crate) totals: Totals,
    pub(crate) history: History,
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

    /// How many keys held state, summed over the operators. In windows that lie on a grid, a key
    /// counts once for each slice of time that is still filling, and once for all earlier ones.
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

    /// The number of the checkpoint that the job last resumed from, if it did not start empty.
    pub fn resumed_from(&self) -> Option<u64> {
        self.history.resumed_from
    }

    /// How many checkpoints and savepoints were completed.
    pub fn completed_checkpoints(&self) -> u64 {
        self.history.checkpoints
    }

    /// How many checkpoints and savepoints were begun and not completed. In a cluster, only the
    /// first process knows.
    pub fn failed_checkpoints(&self) -> u64 {
        self.history.failed_checkpoints
    }

    /// The last hundred checkpoints and savepoints, failed ones too, oldest first.
    pub fn recent_checkpoints(&self) -> &[CheckpointReport] {
        &self.history.recent_checkpoints
    }

    /// How many times the job was restarted after a failure.
    pub fn restarts(&self) -> u32 {
        self.history.restarts
    }

    /// What went wrong without ending the job, such as a corrupt checkpoint that was passed over.
    pub fn warnings(&self) -> &[String] {
        &self.history.warnings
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
        )?;
        self.resumed_from().map_or(Ok(()), |number| write!(f, ", resumed from checkpoint {number}"))
    }
}

/// How one checkpoint or savepoint went.
///
/// Its serde form serves to cross between processes, and may change in any release.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CheckpointReport {
    pub(crate) number: u64,
    pub(crate) began: Timestamp,
    pub(crate) duration: Duration,
    pub(crate) pause: Duration,
    pub(crate) bytes: u64,
    pub(crate) failure: Option<String>,
}

impl CheckpointReport {
    /// Its number. One that failed may be used again after a restart.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// The processing time at which it began.
    pub fn began(&self) -> Timestamp {
        self.began
    }

    /// How long it took until it was stored, or had failed.
    pub fn duration(&self) -> Duration {
        self.duration
    }

    /// The part of the duration for which the sources stood still.
    pub fn pause(&self) -> Duration {
        self.pause
    }

    /// The size of its file; zero if it failed.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Why it failed, if it did.
    pub fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }
}
