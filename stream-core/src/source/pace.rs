//! How many records a source reads at a time.

use std::time::Duration;

use crate::WorkerContext;

/// Fits the size of batches to how long the worker takes over one, so that slow user code delays
/// neither the records ahead of it nor a checkpoint for much more than the buffer timeout.
pub(super) struct Pace {
    records: u64,
    /// Absent where the size must not depend on timing.
    target: Option<Duration>,
}

impl Pace {
    pub(super) fn new(worker: &WorkerContext) -> Self {
        match worker.settings.fixed_batches {
            true => Self { records: u64::MAX, target: None },
            // With a timeout of zero, a batch should still be worth its overhead.
            false => Self {
                records: 1,
                target: Some(worker.buffer_timeout().max(Duration::from_micros(200))),
            },
        }
    }

    pub(super) fn records(&self) -> u64 {
        self.records
    }

    /// Learns that reading and processing this many records took so long.
    pub(super) fn observe(&mut self, records: u64, elapsed: Duration) {
        let Some(target) = self.target else { return };
        if elapsed > target {
            self.records = (records / 4).max(1);
        } else if records >= self.records && elapsed < target / 2 {
            self.records = self.records.saturating_mul(2);
        }
    }
}
