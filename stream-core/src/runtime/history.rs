//! What has happened to a job besides its records.

use std::fmt::Display;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::JobControl;
use crate::CheckpointReport;
use crate::graph::Plan;
use crate::time::Timestamp;

const RECENT_CHECKPOINTS: usize = 100;

#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    /// False until the operators are open, and again from a failure until the restart.
    pub(crate) is_running: bool,
    pub(crate) resumed_from: Option<u64>,
    pub(crate) checkpoints: u64,
    pub(crate) failed_checkpoints: u64,
    pub(crate) recent_checkpoints: Vec<CheckpointReport>,
    pub(crate) restarts: u32,
    pub(crate) warnings: Vec<String>,
}

impl History {
    pub(super) fn start_running(&mut self, resumed_from: Option<u64>) {
        if let Some(checkpoint) = resumed_from {
            tracing::info!(checkpoint, "job resumed");
        }
        (self.is_running, self.resumed_from) = (true, resumed_from);
    }

    pub(super) fn add_checkpoint(&mut self, report: CheckpointReport) {
        let CheckpointReport { number: checkpoint, duration, pause, bytes, .. } = report;
        if let Some(error) = &report.failure {
            tracing::warn!(checkpoint, error, "checkpoint failed");
            self.failed_checkpoints += 1;
        } else {
            tracing::info!(checkpoint, bytes, ?duration, ?pause, "checkpoint completed");
            self.checkpoints += 1;
        }
        if self.recent_checkpoints.len() == RECENT_CHECKPOINTS {
            self.recent_checkpoints.remove(0);
        }
        self.recent_checkpoints.push(report);
    }
}

/// Times a checkpoint. One that is dropped with no outcome goes down as failed.
pub(super) struct CheckpointTimer {
    control: Arc<JobControl>,
    number: u64,
    began: Timestamp,
    started: Instant,
    pause: Option<Duration>,
    has_outcome: bool,
}

impl CheckpointTimer {
    pub(super) fn start(number: u64, plan: &Plan, control: &Arc<JobControl>) -> Self {
        let (control, began) = (Arc::clone(control), plan.settings.clock.now());
        Self { control, number, began, started: Instant::now(), pause: None, has_outcome: false }
    }

    pub(super) fn end_pause(&mut self) {
        self.pause = Some(self.started.elapsed());
    }

    /// The report is for each process to record as it commits.
    pub(super) fn complete(mut self, bytes: u64) -> CheckpointReport {
        self.conclude(bytes, None)
    }

    pub(super) fn fail(&mut self, cause: impl Display) {
        let report = self.conclude(0, Some(cause.to_string()));
        self.control.record(|history| history.add_checkpoint(report));
    }

    fn conclude(&mut self, bytes: u64, failure: Option<String>) -> CheckpointReport {
        self.has_outcome = true;
        let duration = self.started.elapsed();
        let pause = self.pause.unwrap_or(duration);
        CheckpointReport { number: self.number, began: self.began, duration, pause, bytes, failure }
    }
}

impl Drop for CheckpointTimer {
    fn drop(&mut self) {
        if !self.has_outcome {
            self.fail("the job stopped before it was confirmed");
        }
    }
}
