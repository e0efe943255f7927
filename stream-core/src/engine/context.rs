//! What an operator can learn when it is made.

use super::{Counter, Gauge};
use crate::WorkerContext;
use crate::metrics::LATE_EVENTS;
use crate::source::roster::SharedRoster;

/// Where and how one instance of an operator runs.
pub struct OperatorContext {
    pub(crate) worker: WorkerContext,
    /// The splits of the source that feeds it, if only stateless steps lie between.
    pub(crate) roster: Option<SharedRoster>,
}

impl OperatorContext {
    /// The worker that it runs on.
    pub fn worker(&self) -> &WorkerContext {
        &self.worker
    }

    /// A counter that shows in the report under this operator.
    pub fn counter(&self, name: &'static str) -> Counter {
        self.worker.metrics.counter(name)
    }

    /// A gauge that shows in the report under this operator.
    pub fn gauge(&self, name: &'static str) -> Gauge {
        self.worker.metrics.gauge(name)
    }

    /// The counter behind [`Report::late_events`](crate::Report::late_events).
    pub fn late_events(&self) -> Counter {
        self.counter(LATE_EVENTS)
    }
}
