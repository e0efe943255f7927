//! A day in the calendar.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{ParseTimeError, Timestamp};

const EXPECTED: &str = "a date such as 2024-02-29";
const MILLIS_PER_DAY: i64 = 86_400_000;
const EPOCH: jiff::civil::Date = jiff::civil::Date::constant(1970, 1, 1);

/// A day of the Gregorian calendar in the years -9999 to 9999, written `2024-02-29`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Date(jiff::civil::Date);

impl Date {
    /// The given day, if the calendar has it.
    pub fn from_ymd(year: i32, month: u32, day: u32) -> Option<Self> {
        let (month, day) = (month.try_into().ok()?, day.try_into().ok()?);
        jiff::civil::Date::new(year.try_into().ok()?, month, day).ok().map(Self)
    }

    /// The day this many days after 1970-01-01, if it is in range.
    pub fn from_days(days: i32) -> Option<Self> {
        EPOCH.checked_add(jiff::SignedDuration::from_hours(i64::from(days) * 24)).ok().map(Self)
    }

    /// The day in UTC on which `time` falls, if it is in range.
    pub fn from_timestamp(time: Timestamp) -> Option<Self> {
        Self::from_days(time.as_millis().div_euclid(MILLIS_PER_DAY).try_into().ok()?)
    }

    /// Days since 1970-01-01.
    pub fn as_days(self) -> i32 {
        (self.0.duration_since(EPOCH).as_hours() / 24) as i32
    }

    /// The start of this day in UTC.
    pub fn midnight(self) -> Timestamp {
        Timestamp::from_millis(i64::from(self.as_days()) * MILLIS_PER_DAY)
    }

    /// The year.
    pub fn year(self) -> i32 {
        self.0.year().into()
    }

    /// The month, from 1 to 12.
    pub fn month(self) -> u32 {
        self.0.month().unsigned_abs().into()
    }

    /// The day of the month, from 1.
    pub fn day(self) -> u32 {
        self.0.day().unsigned_abs().into()
    }
}

/// 1970-01-01.
impl Default for Date {
    fn default() -> Self {
        Self(EPOCH)
    }
}

/// Key groups depend on this, so it cannot be left to the calendar library.
impl std::hash::Hash for Date {
    fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
        hasher.write_i32(self.as_days());
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.to_string())
    }
}

impl fmt::Debug for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for Date {
    type Err = ParseTimeError;

    fn from_str(text: &str) -> Result<Self, ParseTimeError> {
        // A time of day would be lost, so it is refused.
        let pieces = jiff::fmt::temporal::Pieces::parse(text).ok();
        let date = pieces.filter(|pieces| pieces.time().is_none()).map(|pieces| pieces.date());
        date.map(Self).ok_or_else(|| ParseTimeError { text: text.to_owned(), expected: EXPECTED })
    }
}

impl Serialize for Date {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Date {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_str(DateVisitor)
    }
}

struct DateVisitor;

impl de::Visitor<'_> for DateVisitor {
    type Value = Date;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(EXPECTED)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Date, E> {
        text.parse().map_err(E::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn converts_between_text_days_and_times() {
        let leap_day: Date = "2024-02-29".parse().unwrap();
        assert_eq!((leap_day.year(), leap_day.month(), leap_day.day()), (2024, 2, 29));
        assert_eq!(leap_day.as_days(), 19_782);
        assert_eq!(Date::from_timestamp(leap_day.midnight()), Some(leap_day));
        assert_eq!(Date::from_timestamp(Timestamp::from_millis(-1)), Date::from_ymd(1969, 12, 31));
        assert_eq!(Date::from_timestamp(Timestamp::MAX), None);
        assert!("2023-02-29".parse::<Date>().is_err());
        assert!("2024-02-29T10:00:00".parse::<Date>().is_err());
    }
}
