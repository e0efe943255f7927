//! Where one instance of an operator stands, for other threads to read.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI64, AtomicU8};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::runtime::lock;
use crate::time::Timestamp;

/// Only its worker writes to it, with plain stores, and it shares no cache line with another's.
#[repr(align(128))]
pub(crate) struct Probe {
    input_watermark: AtomicI64,
    output_watermark: AtomicI64,
    flow: AtomicU8,
    backpressure: Mutex<Backpressure>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Flow {
    Active,
    Idle,
    Ended,
}

#[derive(Default)]
struct Backpressure {
    /// How many receivers have no room.
    blockers: usize,
    since: Option<Instant>,
    earlier: Duration,
}

impl Default for Probe {
    fn default() -> Self {
        Self {
            input_watermark: Timestamp::MIN.as_millis().into(),
            output_watermark: Timestamp::MIN.as_millis().into(),
            flow: (Flow::Active as u8).into(),
            backpressure: Mutex::default(),
        }
    }
}

impl Probe {
    pub(crate) fn set_input_watermark(&self, watermark: Timestamp) {
        self.input_watermark.store(watermark.as_millis(), Relaxed);
    }

    pub(crate) fn set_output_watermark(&self, watermark: Timestamp) {
        self.output_watermark.store(watermark.as_millis(), Relaxed);
    }

    pub(crate) fn set_flow(&self, flow: Flow) {
        self.flow.store(flow as u8, Relaxed);
    }

    /// One more receiver has no room.
    pub(crate) fn block(&self) {
        let backpressure = &mut *lock(&self.backpressure);
        backpressure.blockers += 1;
        backpressure.since.get_or_insert_with(Instant::now);
    }

    pub(crate) fn unblock(&self) {
        let Backpressure { blockers, since, earlier } = &mut *lock(&self.backpressure);
        *blockers = blockers.saturating_sub(1);
        if let Some(since) = since.take_if(|_| *blockers == 0) {
            *earlier += since.elapsed();
        }
    }

    /// A wait that still lasts is included, so that a job that is stuck shows it.
    pub(super) fn backpressured_time(&self) -> Duration {
        let Backpressure { since, earlier, .. } = *lock(&self.backpressure);
        earlier + since.map_or(Duration::ZERO, |since| since.elapsed())
    }

    pub(super) fn position(&self) -> Position {
        let watermark = match Timestamp::from_millis(self.input_watermark.load(Relaxed)) {
            Timestamp::MIN => Timestamp::from_millis(self.output_watermark.load(Relaxed)),
            input => input,
        };
        let flow = [Flow::Active, Flow::Idle, Flow::Ended][usize::from(self.flow.load(Relaxed))];
        Position { flow, watermark }
    }
}

/// How far one or more instances have come in event time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Position {
    pub(crate) flow: Flow,
    pub(crate) watermark: Timestamp,
}

impl Position {
    /// By the rule for an operator's inputs: the lowest that is active, or else the highest.
    pub(super) fn merge(self, other: Self) -> Self {
        let watermark = match (self.flow == Flow::Active, other.flow == Flow::Active) {
            (true, true) => self.watermark.min(other.watermark),
            (true, false) => self.watermark,
            (false, true) => other.watermark,
            (false, false) => self.watermark.max(other.watermark),
        };
        Self { flow: self.flow.min(other.flow), watermark }
    }
}

#[cfg(test)]
mod tests {
    use super::Flow::{Active, Ended, Idle};
    use super::*;

    #[test]
    fn only_active_instances_hold_the_watermark_back() {
        let at = |flow, millis| Position { flow, watermark: Timestamp::from_millis(millis) };
        for (one, other, merged) in [
            (at(Active, 5), at(Active, 9), at(Active, 5)),
            (at(Idle, 5), at(Active, 9), at(Active, 9)),
            (at(Active, 5), at(Ended, 9), at(Active, 5)),
            (at(Idle, 5), at(Ended, 9), at(Idle, 9)),
        ] {
            assert_eq!((one.merge(other), other.merge(one)), (merged, merged));
        }
    }
}
