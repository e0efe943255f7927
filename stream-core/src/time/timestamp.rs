//! A point in time.

use std::fmt;
use std::ops::{Add, Sub};
use std::str::FromStr;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{ParseTimeError, millis};

const EXPECTED: &str = "a time such as 2024-02-29T23:57:05Z, or milliseconds since 1970";

/// Milliseconds since 1970-01-01T00:00:00Z. Earlier times are negative.
///
/// Text formats write it as RFC 3339. They read that, the same without a zone (taken as UTC), and
/// integer milliseconds. Adding or subtracting a [`Duration`] saturates.
///
/// ```
/// # use stream_core::time::Timestamp;
/// let noon: Timestamp = "1970-01-01 12:00:00".parse()?;
/// assert_eq!(noon.as_millis(), 43_200_000);
/// assert_eq!(noon.to_string(), "1970-01-01T12:00:00Z");
/// # Ok::<(), stream_core::time::ParseTimeError>(())
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(i64);

impl Timestamp {
    /// Before every other time: the watermark at the start of a stream.
    pub const MIN: Self = Self(i64::MIN);
    /// After every other time: the watermark at the end of a stream.
    pub const MAX: Self = Self(i64::MAX);

    /// The time this many milliseconds after the epoch.
    #[inline]
    pub const fn from_millis(millis: i64) -> Self {
        Self(millis)
    }

    /// Milliseconds since the epoch.
    #[inline]
    pub const fn as_millis(self) -> i64 {
        self.0
    }

    /// The wall clock's time.
    pub fn now() -> Self {
        match SystemTime::now().duration_since(SystemTime::UNIX_EPOCH) {
            Ok(after) => Self(millis(after)),
            Err(before) => Self(-millis(before.duration())),
        }
    }

    /// This time moved by a signed number of milliseconds. Saturates.
    #[inline]
    #[must_use]
    pub const fn add_millis(self, millis: i64) -> Self {
        Self(self.0.saturating_add(millis))
    }

    /// How long after `earlier` this time is; zero if it is not after it.
    #[inline]
    pub fn saturating_duration_since(self, earlier: Self) -> Duration {
        Duration::from_millis(self.0.max(earlier.0).abs_diff(earlier.0))
    }
}

impl Add<Duration> for Timestamp {
    type Output = Self;

    #[inline]
    fn add(self, duration: Duration) -> Self {
        self.add_millis(millis(duration))
    }
}

impl Sub<Duration> for Timestamp {
    type Output = Self;

    #[inline]
    fn sub(self, duration: Duration) -> Self {
        self.add_millis(-millis(duration))
    }
}

/// RFC 3339. A time outside the years -9999 to 9999 is written as its milliseconds.
impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match jiff::Timestamp::from_millisecond(self.0) {
            Ok(time) if self.0 % 1000 == 0 => f.pad(&format!("{time:.0}")),
            Ok(time) => f.pad(&format!("{time:.3}")),
            Err(_) => f.pad(&self.0.to_string()),
        }
    }
}

impl fmt::Debug for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for Timestamp {
    type Err = ParseTimeError;

    fn from_str(text: &str) -> Result<Self, ParseTimeError> {
        let parsed = text.parse().ok().or_else(|| parse_calendar_time(text));
        parsed.map(Self).ok_or_else(|| ParseTimeError { text: text.to_owned(), expected: EXPECTED })
    }
}

fn parse_calendar_time(text: &str) -> Option<i64> {
    let pieces = jiff::fmt::temporal::Pieces::parse(text).ok()?;
    let offset = match pieces.to_numeric_offset() {
        Some(offset) => offset,
        // A named zone with no offset must not be taken for UTC.
        None if pieces.time_zone_annotation().is_some() => return None,
        None => jiff::tz::Offset::UTC,
    };
    let local = pieces.date().to_datetime(pieces.time().unwrap_or_default());
    let time = offset.to_timestamp(local).ok()?;
    Some(time.as_second() * 1000 + i64::from(time.subsec_nanosecond().div_euclid(1_000_000)))
}

impl Serialize for Timestamp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            serializer.collect_str(self)
        } else {
            serializer.serialize_i64(self.0)
        }
    }
}

impl<'de> Deserialize<'de> for Timestamp {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            deserializer.deserialize_any(TimestampVisitor)
        } else {
            deserializer.deserialize_i64(TimestampVisitor)
        }
    }
}

struct TimestampVisitor;

impl de::Visitor<'_> for TimestampVisitor {
    type Value = Timestamp;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(EXPECTED)
    }

    fn visit_i64<E: de::Error>(self, millis: i64) -> Result<Timestamp, E> {
        Ok(Timestamp(millis))
    }

    fn visit_u64<E: de::Error>(self, millis: u64) -> Result<Timestamp, E> {
        let too_large = |_| E::invalid_value(de::Unexpected::Unsigned(millis), &self);
        i64::try_from(millis).map(Timestamp).map_err(too_large)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Timestamp, E> {
        text.parse().map_err(E::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_zones_local_times_and_milliseconds() {
        for (text, millis) in [
            ("2024-02-29T23:57:05.250Z", 1_709_251_025_250),
            ("2024-03-01T00:57:05.250+01:00", 1_709_251_025_250),
            ("2024-02-29T23:57:05.250", 1_709_251_025_250),
            ("2024-02-29 23:57:05", 1_709_251_025_000),
            ("1969-12-31T23:59:59.9995Z", -1),
            ("-1500", -1500),
        ] {
            assert_eq!(text.parse(), Ok(Timestamp(millis)), "{text}");
        }
        for text in ["2023-02-29T00:00:00Z", "2024-02-29T10:00[Asia/Tokyo]", "soon", ""] {
            assert!(text.parse::<Timestamp>().is_err(), "{text}");
        }
    }

    #[test]
    fn every_time_survives_json() {
        for millis in [i64::MIN, -1, 0, 1_709_251_025_250, i64::MAX] {
            let json = serde_json::to_string(&Timestamp(millis)).unwrap();
            assert_eq!(serde_json::from_str::<Timestamp>(&json).unwrap(), Timestamp(millis));
        }
        assert_eq!(Timestamp(-1).to_string(), "1969-12-31T23:59:59.999Z");
    }
}
