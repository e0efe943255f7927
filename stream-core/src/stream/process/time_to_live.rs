//! When keyed state is dropped.

use std::time::Duration;

use crate::time::{TimeDomain, Timestamp, millis};

/// How long a key's state outlives its last record. Timers are not affected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeToLive {
    pub(in crate::stream) domain: TimeDomain,
    pub(in crate::stream) millis: i64,
}

impl TimeToLive {
    /// State expires once the job's clock is this far past the key's last record.
    pub fn processing_time(lifetime: Duration) -> Self {
        Self { domain: TimeDomain::Processing, millis: millis(lifetime) }
    }

    /// State expires for records whose event time is this far past the latest of their key, and
    /// is dropped when the watermark says that no earlier one is to come.
    pub fn event_time(lifetime: Duration) -> Self {
        Self { domain: TimeDomain::Event, millis: millis(lifetime) }
    }

    /// When to drop state that expires at `expiry`.
    #[inline]
    pub(super) fn alarm_for(self, expiry: Timestamp) -> Timestamp {
        expiry.add_millis(-i64::from(self.domain == TimeDomain::Event))
    }
}
