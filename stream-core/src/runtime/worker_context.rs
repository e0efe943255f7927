//! What a source, sink or function can learn of the worker that runs it.

use std::fmt;
use std::sync::Arc;
use std::task::Waker;
use std::time::Duration;

use crate::metrics::{Counter, Metrics};
use crate::settings::Settings;
use crate::time::Timestamp;

/// The worker on which an instance of a source, sink or function runs.
#[derive(Clone)]
pub struct WorkerContext {
    pub(crate) index: usize,
    pub(crate) workers: usize,
    pub(crate) attempt: u32,
    pub(crate) is_restored: bool,
    pub(crate) operator_id: String,
    pub(crate) settings: Arc<Settings>,
    pub(crate) metrics: Arc<Metrics>,
    pub(crate) waker: Waker,
}

impl WorkerContext {
    /// This instance's number, from 0, across all processes.
    pub fn index(&self) -> usize {
        self.index
    }

    /// How many instances the operator has. Up to the first exchange, that is no more than its
    /// source has splits.
    pub fn workers(&self) -> usize {
        self.workers
    }

    /// How many times the job has been restarted within this process.
    pub fn attempt(&self) -> u32 {
        self.attempt
    }

    /// Whether the operator resumes from a checkpoint or savepoint. One that is new to the job, or
    /// whose state was dropped, does not.
    pub fn is_restored(&self) -> bool {
        self.is_restored
    }

    /// The id by which checkpoints and reports know the operator.
    pub fn operator_id(&self) -> &str {
        &self.operator_id
    }

    /// Whether this is a batch job.
    pub fn is_batch(&self) -> bool {
        self.settings.batch
    }

    /// Whether the job takes checkpoints.
    pub fn has_checkpoints(&self) -> bool {
        self.settings.checkpoints.is_some()
    }

    /// The longest that a record should wait for others to fill its batch.
    pub fn buffer_timeout(&self) -> Duration {
        self.settings.buffer_timeout
    }

    /// The processing time, read afresh from the job's clock.
    pub fn now(&self) -> Timestamp {
        self.settings.clock.now()
    }

    /// Makes a waiting worker read its sources again. It can be used from any thread.
    pub fn waker(&self) -> &Waker {
        &self.waker
    }

    /// A counter that shows in the [`Report`](crate::Report) under this operator.
    #[doc(hidden)]
    pub fn counter(&self, name: &'static str) -> Counter {
        self.metrics.counter(name)
    }
}

impl fmt::Debug for WorkerContext {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "worker {} of {} of `{}`", self.index, self.workers, self.operator_id)
    }
}
