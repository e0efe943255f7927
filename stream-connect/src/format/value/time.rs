//! Dates and times in other spellings than RFC 3339.

use stream_core::time::{Date, Timestamp};

use super::Spelling;
use crate::format::flaw::Flaw;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Which comes first in a date that ends with its year.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// `03/04/2024` is 3 April.
    DayFirst,
    /// `03/04/2024` is 4 March.
    MonthFirst,
}

/// What a time that is a bare number counts, from 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EpochUnit {
    /// Seconds, which may have a fraction.
    Seconds,
    /// Milliseconds.
    Millis,
    /// Microseconds.
    Micros,
    /// Nanoseconds.
    Nanos,
}

pub(super) fn timestamp(text: &str, spelling: &Spelling) -> Result<Timestamp, Flaw> {
    if let Some(unit) = spelling.epoch_unit
        && let Some(time) = since_epoch(text, unit)
    {
        return Ok(time);
    }
    match text.parse() {
        // Debezium counts microseconds for some column types, and the value does not say so.
        Ok(time) if spelling.epoch_days && Date::from_timestamp(time).is_none() => {
            Err(Flaw::new("as milliseconds it is past the year 9999: set `epoch_unit`"))
        }
        Ok(time) => Ok(time),
        Err(_) => respelt(text, spelling),
    }
}

pub(super) fn date(text: &str, spelling: &Spelling) -> Result<Date, Flaw> {
    let counted = || Date::from_days(text.parse().ok().filter(|_| spelling.epoch_days)?);
    if let Some(date) = counted().or_else(|| text.parse().ok()) {
        return Ok(date);
    }
    let time = respelt(text, spelling)?;
    let date = Date::from_timestamp(time).filter(|date| date.midnight() == time);
    date.ok_or_else(|| Flaw::new("it has a time of day, which a date would lose"))
}

fn since_epoch(text: &str, unit: EpochUnit) -> Option<Timestamp> {
    let count = stream_core::Decimal::from_str_exact(text).ok()?;
    let millis = match unit {
        EpochUnit::Seconds => count.checked_mul(1000.into())?,
        EpochUnit::Millis => count,
        EpochUnit::Micros => count.checked_div(1000.into())?,
        EpochUnit::Nanos => count.checked_div(1_000_000.into())?,
    };
    millis.floor().try_into().ok().map(Timestamp::from_millis)
}

fn respelt(text: &str, spelling: &Spelling) -> Result<Timestamp, Flaw> {
    if text.parse::<f64>().is_ok() {
        return Err(Flaw::new(
            "a bare number is a time only as whole milliseconds since 1970, or with `epoch_unit`",
        ));
    }
    let (day, clock) = match text.find(':') {
        Some(colon) => text.split_at(text[..colon].trim_end_matches(char::is_numeric).len()),
        None => (text, "00:00"),
    };
    let day = calendar_day(day.strip_suffix('T').unwrap_or(day), spelling.date_order)?;
    let time = time_of_day(clock).and_then(|clock| format!("{day}T{clock}").parse().ok());
    time.ok_or_else(|| Flaw::new("its time of day is not like 23:57:05, 11:57 PM or 23:57+01:00"))
}

fn calendar_day(text: &str, order: Option<DateOrder>) -> Result<Date, Flaw> {
    let unknown = || Flaw::new("it is not a date such as 2024-02-29, with four digits to the year");
    let parts = text.split([' ', '/', '.', '-', ',']);
    let parts: Vec<_> =
        parts.filter(|part| !part.is_empty() && named(&WEEKDAYS, part).is_none()).collect();
    let (year, first, second, order) = match parts[..] {
        [year, month, day] if year.len() == 4 && year.parse::<u16>().is_ok() => {
            (year, month, day, Some(DateOrder::MonthFirst))
        }
        [first, second, year] if year.len() == 4 => (year, first, second, order),
        _ => return Err(unknown()),
    };
    let number = |part: &str| {
        let ordinal = ["st", "nd", "rd", "th"].iter().find_map(|end| part.strip_suffix(end));
        ordinal.unwrap_or(part).parse::<u32>().map_err(|_| unknown())
    };
    let (month, day) = match (named(&MONTHS, first), named(&MONTHS, second)) {
        (Some(month), _) => (month, number(second)?),
        (_, Some(month)) => (month, number(first)?),
        _ => match (number(first)?, number(second)?, order) {
            (month, day, Some(DateOrder::MonthFirst))
            | (day, month, Some(DateOrder::DayFirst))
            | (day @ 13.., month, None)
            | (month, day @ 13.., None) => (month, day),
            (month, day, None) if month == day => (month, day),
            _ => {
                return Err(Flaw::new(
                    "it is ambiguous, since the day or the month may come first: choose \
                     `date_order(DateOrder::DayFirst)` or `date_order(DateOrder::MonthFirst)`",
                ));
            }
        },
    };
    let date = Date::from_ymd(year.parse().map_err(|_| unknown())?, month, day);
    date.ok_or_else(|| Flaw::new(format!("{year} has no day {day} in month {month}")))
}

/// The place from 1 of the name that `word` is, or abbreviates in three letters or more.
fn named(names: &[&str], word: &str) -> Option<u32> {
    let fits = |name: &str| name.get(..word.len()).is_some_and(|n| n.eq_ignore_ascii_case(word));
    (1..).zip(names).find(|(_, name)| word.len() >= 3 && fits(name)).map(|(place, _)| place)
}

/// The time and its offset as RFC 3339 has them.
fn time_of_day(text: &str) -> Option<String> {
    let text = text.to_ascii_uppercase();
    let (hour, rest) = text.split_once(':')?;
    let end = rest.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(rest.len());
    let (minutes, rest) = (&rest[..end], rest[end..].trim_start());
    let (hour, zone) = match (hour.parse::<u32>().ok()?, rest.split_at_checked(2)) {
        (hour @ 1..=12, Some(("AM", zone))) => (hour % 12, zone),
        (hour @ 1..=12, Some(("PM", zone))) => (hour % 12 + 12, zone),
        (hour, _) => (hour, rest),
    };
    let offset = zone.trim().trim_start_matches("UTC").trim_start_matches("GMT");
    Some(format!("{hour:02}:{minutes}{}", offset.trim_end_matches("UTC").trim()))
}
