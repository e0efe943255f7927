//! A distance in time with a direction.

use std::time::Duration;

use crate::time::millis;

/// A distance backward or forward in time. A [`Duration`] converts into a forward one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Offset(i64);

impl Offset {
    /// No distance.
    pub const ZERO: Self = Self(0);

    /// This much earlier.
    pub fn before(distance: Duration) -> Self {
        Self(-millis(distance))
    }

    /// This much later.
    pub fn after(distance: Duration) -> Self {
        Self(millis(distance))
    }

    /// This many milliseconds later, or earlier if negative.
    pub const fn from_millis(millis: i64) -> Self {
        Self(millis)
    }

    /// The distance in milliseconds, negative if backward.
    pub const fn as_millis(self) -> i64 {
        self.0
    }
}

impl From<Duration> for Offset {
    fn from(distance: Duration) -> Self {
        Self::after(distance)
    }
}
