//! How windows follow event time or the clock.

use crate::Data;
use crate::engine::Output;
use crate::time::{TimeDomain, Timestamp};

/// The passing of time in a window operator's domain.
pub(super) struct Pace {
    pub(super) domain: TimeDomain,
    /// The latest that the clock has shown. A clock that is set back must not reopen windows.
    clock: Timestamp,
}

impl Pace {
    pub(super) fn new(domain: TimeDomain) -> Self {
        Self { domain, clock: Timestamp::MIN }
    }

    /// The time by which a record with this event time is placed.
    #[inline(always)]
    pub(super) fn time_of<T: Data>(&mut self, event_time: Timestamp, out: &Output<T>) -> Timestamp {
        match self.domain {
            TimeDomain::Event => event_time,
            TimeDomain::Processing => {
                self.clock = self.clock.max(out.processing_time());
                self.clock
            }
        }
    }

    /// A window has ended if its last instant is this or earlier.
    #[inline]
    pub(super) fn horizon(&self, watermark: Timestamp) -> Timestamp {
        match self.domain {
            TimeDomain::Event => watermark,
            TimeDomain::Processing => self.clock.add_millis(-1),
        }
    }

    /// When to close a window with this end.
    #[inline]
    pub(super) fn alarm_for(&self, end: Timestamp) -> Timestamp {
        end.add_millis(-self.lead())
    }

    /// The end of the window that an alarm closes.
    #[inline]
    pub(super) fn end_at(&mut self, due: Timestamp) -> Timestamp {
        if self.domain == TimeDomain::Processing {
            self.clock = self.clock.max(due);
        }
        due.add_millis(self.lead())
    }

    /// A watermark says that its instant is over. The clock says so only by showing the next.
    #[inline]
    fn lead(&self) -> i64 {
        i64::from(self.domain == TimeDomain::Event)
    }
}
