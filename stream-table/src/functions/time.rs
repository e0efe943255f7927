//! Times and dates, all in UTC.

use jiff::Span;
use jiff::civil::DateTime;
use jiff::tz::Offset;
use stream_core::time::{Date, Timestamp};
use stream_core::{Error, Result};

use crate::value::fault;

pub(super) const DAY: i64 = 86_400_000;

#[derive(Clone, Copy, Debug)]
pub enum Unit {
    Millennium,
    Century,
    Decade,
    Year,
    IsoYear,
    Quarter,
    Month,
    Week,
    Day,
    DayOfYear,
    DayOfWeek,
    IsoDayOfWeek,
    Hour,
    Minute,
    Second,
    Millisecond,
    Epoch,
}

#[cold]
fn out_of_range<T>(_: T) -> Error {
    fault("the time is outside the years -9999 to 9999")
}

pub(crate) fn calendar(time: Timestamp) -> Result<DateTime> {
    Ok(Offset::UTC
        .to_datetime(jiff::Timestamp::from_millisecond(time.as_millis()).map_err(out_of_range)?))
}

pub(super) fn instant(time: DateTime) -> Result<Timestamp> {
    Ok(Timestamp::from_millis(
        Offset::UTC.to_timestamp(time).map_err(out_of_range)?.as_millisecond(),
    ))
}

pub(crate) fn date_of(time: Timestamp) -> Result<Date> {
    Date::from_timestamp(time).ok_or(()).map_err(out_of_range)
}

#[inline]
pub fn just_before(time: Timestamp) -> Timestamp {
    time.add_millis(-1)
}

#[inline]
pub fn later(time: Timestamp, millis: i64) -> Result<Timestamp> {
    super::add(time.as_millis(), millis).map(Timestamp::from_millis)
}

#[inline]
pub fn earlier(time: Timestamp, millis: i64) -> Result<Timestamp> {
    super::subtract(time.as_millis(), millis).map(Timestamp::from_millis)
}

#[inline]
pub fn elapsed(from: Timestamp, to: Timestamp) -> Result<i64> {
    super::subtract(to.as_millis(), from.as_millis())
}

/// A day that the month lacks becomes its last.
pub fn add_months(time: Timestamp, months: i64) -> Result<Timestamp> {
    let span = Span::new().try_months(months).map_err(out_of_range)?;
    instant(calendar(time)?.checked_add(span).map_err(out_of_range)?)
}

/// How many whole months can be added to `from` without passing `to`.
pub fn months_between(from: Timestamp, to: Timestamp) -> Result<i64> {
    if to < from {
        return months_between(to, from).map(|months| -months);
    }
    let month =
        |time| calendar(time).map(|time| i64::from(time.year()) * 12 + i64::from(time.month()));
    let months = month(to)? - month(from)?;
    Ok(months - i64::from(add_months(from, months)? > to))
}

#[inline]
pub fn extract(unit: Unit, time: Timestamp) -> Result<i64> {
    let (millis, date) = (time.as_millis(), || calendar(time).map(DateTime::date));
    let year = || date().map(|date| i64::from(date.year()));
    Ok(match unit {
        Unit::Millennium => (year()? + 999).div_euclid(1000),
        Unit::Century => (year()? + 99).div_euclid(100),
        Unit::Decade => year()?.div_euclid(10),
        Unit::Year => year()?,
        Unit::IsoYear => date()?.iso_week_date().year().into(),
        Unit::Quarter => (i64::from(date()?.month()) + 2) / 3,
        Unit::Month => date()?.month().into(),
        Unit::Week => date()?.iso_week_date().week().into(),
        Unit::Day => date()?.day().into(),
        Unit::DayOfYear => date()?.day_of_year().into(),
        Unit::DayOfWeek => date()?.weekday().to_sunday_one_offset().into(),
        Unit::IsoDayOfWeek => date()?.weekday().to_monday_one_offset().into(),
        Unit::Hour => millis.rem_euclid(DAY) / 3_600_000,
        Unit::Minute => millis.rem_euclid(3_600_000) / 60_000,
        Unit::Second => millis.rem_euclid(60_000) / 1000,
        Unit::Millisecond => millis.rem_euclid(1000),
        Unit::Epoch => millis.div_euclid(1000),
    })
}

/// The length of a unit that a time can be rounded to.
enum Length {
    Months(i64),
    Millis(i64),
}

impl Unit {
    #[inline]
    fn length(self) -> Length {
        match self {
            Self::Year => Length::Months(12),
            Self::Quarter => Length::Months(3),
            Self::Month => Length::Months(1),
            Self::Week => Length::Millis(7 * DAY),
            Self::Day => Length::Millis(DAY),
            Self::Hour => Length::Millis(3_600_000),
            Self::Minute => Length::Millis(60_000),
            Self::Second => Length::Millis(1000),
            _ => Length::Millis(1),
        }
    }
}

#[inline]
pub fn floor_time(unit: Unit, time: Timestamp) -> Result<Timestamp> {
    // As in Flink, weeks start on Sunday. Every shorter unit starts then too.
    const A_SUNDAY: Timestamp = Timestamp::from_millis(3 * DAY);
    match unit.length() {
        Length::Millis(length) => earlier(time, elapsed(A_SUNDAY, time)?.rem_euclid(length)),
        Length::Months(length) => {
            let first = calendar(time)?.first_of_month().start_of_day();
            add_months(instant(first)?, -((i64::from(first.month()) - 1) % length))
        }
    }
}

pub fn ceil_time(unit: Unit, time: Timestamp) -> Result<Timestamp> {
    match (floor_time(unit, time)?, unit.length()) {
        (floor, _) if floor == time => Ok(time),
        (floor, Length::Millis(length)) => later(floor, length),
        (floor, Length::Months(length)) => add_months(floor, length),
    }
}

pub fn last_day(date: Date) -> Result<Date> {
    date_of(instant(calendar(date.midnight())?.last_of_month())?)
}

pub fn from_epoch(count: i64, precision: i64) -> Result<Timestamp> {
    match precision {
        0..=3 => {
            super::multiply(count, 10_i64.pow(3 - precision as u32)).map(Timestamp::from_millis)
        }
        _ => Err(fault(format!(
            "the precision {precision} is not from 0 (seconds) to 3 (milliseconds)"
        ))),
    }
}

pub fn to_timestamp(text: &str) -> Option<Timestamp> {
    crate::cast::time(text)
}
