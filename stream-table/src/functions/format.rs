//! Writing and reading times in formats of Java's letters, such as `yyyy-MM-dd HH:mm`.

use jiff::fmt::strtime::{self, BrokenDownTime};
use stream_core::Result;
use stream_core::time::{Date, Timestamp};

use super::time::{calendar, from_epoch, instant};
use crate::value::fault;

/// A format, translated to that of `strftime`.
#[derive(Debug)]
pub struct Format(String);

pub fn format(letters: &str) -> Result<Format> {
    let (mut translated, mut is_quoted) = (String::new(), false);
    let characters: Vec<char> = letters.chars().collect();
    for run in characters.chunk_by(|a, b| a == b) {
        match (run[0], run.len()) {
            ('\'', quotes) => {
                translated += &"'".repeat(quotes / 2);
                is_quoted ^= quotes % 2 == 1;
            }
            (letter, count) if letter.is_ascii_alphabetic() && !is_quoted => {
                translated += &directive(letter, count)?
            }
            _ => translated += &run.iter().collect::<String>().replace('%', "%%"),
        }
    }
    if is_quoted {
        Err(fault("the date format has a quote that is not closed"))
    } else {
        Ok(Format(translated))
    }
}

fn directive(letter: char, count: usize) -> Result<String> {
    let number =
        |field: char| if count == 1 { format!("%-{field}") } else { format!("%0{count}{field}") };
    Ok(match (letter, count) {
        ('y' | 'u', 2) => "%y".to_owned(),
        ('y' | 'u', _) => "%Y".to_owned(),
        ('M', 3) => "%b".to_owned(),
        ('M', 4..) => "%B".to_owned(),
        ('E', ..=3) => "%a".to_owned(),
        ('E', _) => "%A".to_owned(),
        ('a', _) => "%p".to_owned(),
        ('S', _) => format!("%{}f", count.min(9)),
        ('M', _) => number('m'),
        ('d', _) => number('d'),
        ('D', _) => number('j'),
        ('H', _) => number('H'),
        ('h', _) => number('I'),
        ('m', _) => number('M'),
        ('s', _) => number('S'),
        _ => return Err(fault(format!("the date format has the unknown letter `{letter}`"))),
    })
}

pub fn date_format(time: Timestamp, format: &Format) -> Result<String> {
    strtime::format(&format.0, calendar(time)?).map_err(|cause| fault(cause.to_string()))
}

pub fn from_unixtime(seconds: i64, format: &Format) -> Result<String> {
    date_format(from_epoch(seconds, 0)?, format)
}

pub fn parse_time(text: &str, format: &Format) -> Option<Timestamp> {
    let (mut fields, _) = BrokenDownTime::parse_prefix(&format.0, text).ok()?;
    if fields.day_of_year().is_none() {
        fields.set_year(fields.year().or(Some(1970))).ok()?;
        fields.set_month(fields.month().or(Some(1))).ok()?;
        fields.set_day(fields.day().or(Some(1))).ok()?;
    }
    instant(fields.to_datetime().ok()?).ok()
}

pub fn parse_date(text: &str, format: &Format) -> Option<Date> {
    Date::from_timestamp(parse_time(text, format)?)
}

pub fn unix_timestamp(text: &str, format: &Format) -> Option<i64> {
    Some(parse_time(text, format)?.as_millis().div_euclid(1000))
}
