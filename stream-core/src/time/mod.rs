//! Points in time, calendar dates, and the clock behind processing time.

mod clock;
mod date;
mod timestamp;

use std::fmt;
use std::time::Duration;

pub use clock::{Clock, ManualClock, SystemClock};
pub use date::Date;
pub use timestamp::Timestamp;

/// Which of the two notions of time a timer or window follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TimeDomain {
    /// The time in the events, which advances with the watermark.
    Event,
    /// The time on the job's [`Clock`].
    Processing,
}

/// Text that is not a [`Timestamp`] or a [`Date`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseTimeError {
    text: String,
    expected: &'static str,
}

impl fmt::Display for ParseTimeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} is not {}", self.text, self.expected)
    }
}

impl std::error::Error for ParseTimeError {}

/// A duration in whole milliseconds, the resolution of [`Timestamp`]. Saturates.
#[doc(hidden)]
#[inline]
pub fn millis(duration: Duration) -> i64 {
    i64::try_from(duration.as_millis()).unwrap_or(i64::MAX)
}
