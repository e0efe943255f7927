//! Writing and reading times in formats of Java's letters, such as `yyyy-MM-dd HH:mm`.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use compact_str::CompactString;
use jiff::civil::DateTime;
use jiff::fmt::strtime::{self, BrokenDownTime};
use stream_core::Result;
use stream_core::time::{Date, Timestamp};

use super::time::{DAY, calendar, from_epoch, instant};
use crate::value::fault;

/// A format, taken apart.
#[derive(Debug)]
pub struct Format {
    pieces: Vec<Piece>,
    /// The whole in the notation of `strftime`.
    directives: String,
    /// The milliseconds in its finest field, or in a day.
    resolution: i64,
    /// No other format has the same.
    id: usize,
}

/// What a format wrote last. A stream's times lie close together, so it mostly writes that again.
#[derive(Default)]
struct Written {
    format: usize,
    times: Range<i64>,
    text: CompactString,
}

impl Written {
    #[inline(always)]
    fn holds(&self, time: Timestamp, format: &Format) -> bool {
        self.format == format.id && self.times.contains(&time.as_millis())
    }
}

const REMEMBERED: usize = 8;

thread_local! {
    static RECENT: RefCell<[Written; REMEMBERED]> = RefCell::default();
}

#[derive(Debug)]
enum Piece {
    Text(String),
    /// The usual fields, which are written faster by hand than by `strftime`.
    Number {
        directive: char,
        width: usize,
        field: fn(DateTime) -> i16,
    },
    Directive(String),
}

pub fn format(letters: &str) -> Result<Format> {
    static FORMATS: AtomicUsize = AtomicUsize::new(0);
    let (mut pieces, mut is_quoted, mut resolution) = (Vec::new(), false, DAY);
    let characters: Vec<char> = letters.chars().collect();
    for run in characters.chunk_by(|a, b| a == b) {
        pieces.push(match (run[0], run.len()) {
            ('\'', quotes) => {
                is_quoted ^= quotes % 2 == 1;
                Piece::Text("'".repeat(quotes / 2))
            }
            (letter, count) if letter.is_ascii_alphabetic() && !is_quoted => {
                resolution = resolution.min(resolution_of(letter));
                field(letter, count)?
            }
            _ => Piece::Text(run.iter().collect()),
        });
    }
    if is_quoted {
        return Err(fault("the date format has a quote that is not closed"));
    }
    let directive = |piece: &Piece| match piece {
        Piece::Text(text) => text.replace('%', "%%"),
        Piece::Number { directive, .. } => format!("%{directive}"),
        Piece::Directive(directive) => directive.clone(),
    };
    let id = FORMATS.fetch_add(1, Ordering::Relaxed);
    Ok(Format { directives: pieces.iter().map(directive).collect(), pieces, resolution, id })
}

fn resolution_of(letter: char) -> i64 {
    match letter {
        'y' | 'u' | 'M' | 'd' | 'D' | 'E' => DAY,
        'a' | 'H' | 'h' => 3_600_000,
        'm' => 60_000,
        's' => 1000,
        _ => 1,
    }
}

fn field(letter: char, width: usize) -> Result<Piece> {
    let number = |directive, field| Piece::Number { directive, width, field };
    let directive = |directive: &str| Piece::Directive(directive.to_owned());
    Ok(match (letter, width) {
        ('y' | 'u', 2) => number('y', |time| time.year().rem_euclid(100)),
        ('y' | 'u', _) => number('Y', DateTime::year),
        ('M', ..=2) => number('m', |time| time.month().into()),
        ('M', 3) => directive("%b"),
        ('M', _) => directive("%B"),
        ('d', _) => number('d', |time| time.day().into()),
        ('D', _) => number('j', DateTime::day_of_year),
        ('E', ..=3) => directive("%a"),
        ('E', _) => directive("%A"),
        ('a', _) => directive("%p"),
        ('H', _) => number('H', |time| time.hour().into()),
        ('h', _) => number('I', |time| (i16::from(time.hour()) + 11) % 12 + 1),
        ('m', _) => number('M', |time| time.minute().into()),
        ('s', _) => number('S', |time| time.second().into()),
        ('S', _) => Piece::Directive(format!("%{}f", width.min(9))),
        _ => return Err(fault(format!("the date format has the unknown letter `{letter}`"))),
    })
}

#[inline(always)]
pub fn date_format(time: Timestamp, format: &Format) -> Result<CompactString> {
    let recalled = RECENT.with_borrow(|recent| {
        let written = &recent[format.id % REMEMBERED];
        written.holds(time, format).then(|| written.text.clone())
    });
    match recalled {
        Some(text) => Ok(text),
        None => write_and_remember(time, format),
    }
}

#[cold]
fn write_and_remember(time: Timestamp, format: &Format) -> Result<CompactString> {
    let (text, millis) = (write(time, format)?, time.as_millis());
    let start = millis - millis.rem_euclid(format.resolution);
    let times = start..start + format.resolution;
    let written = Written { format: format.id, times, text: text.clone() };
    RECENT.with_borrow_mut(|recent| recent[format.id % REMEMBERED] = written);
    Ok(text)
}

fn write(time: Timestamp, format: &Format) -> Result<CompactString> {
    let (time, mut text) = (calendar(time)?, CompactString::default());
    for piece in &format.pieces {
        match piece {
            Piece::Text(literal) => text.push_str(literal),
            Piece::Number { width, field, .. } => push_number(&mut text, field(time), *width),
            Piece::Directive(directive) => {
                let written = strtime::format(directive, time);
                text += &written.map_err(|cause| fault(cause.to_string()))?;
            }
        }
    }
    Ok(text)
}

/// `number` has at most four digits.
fn push_number(text: &mut CompactString, number: i16, width: usize) {
    let magnitude = number.unsigned_abs();
    let digits = [1000, 100, 10, 1].map(|unit| char::from(b'0' + (magnitude / unit % 10) as u8));
    let length = magnitude.checked_ilog10().map_or(1, |log| log as usize + 1);
    text.extend((number < 0).then_some('-'));
    (length..width).for_each(|_| text.push('0'));
    digits[4 - length..].iter().for_each(|&digit| text.push(digit));
}

pub fn from_unixtime(seconds: i64, format: &Format) -> Result<CompactString> {
    date_format(from_epoch(seconds, 0)?, format)
}

pub fn parse_time(text: &str, format: &Format) -> Option<Timestamp> {
    let (mut fields, _) = BrokenDownTime::parse_prefix(&format.directives, text).ok()?;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_was_written_last_is_repeated_only_where_it_holds() {
        let letters =
            ["yyyy", "MMM", "d", "D", "E", "a", "H", "h", "m", "s", "SSS", "'s' d", "m d"];
        let formats = letters.map(|letters| format(letters).unwrap());
        for step in [1, 499, 29_999, 1_799_999, DAY / 2 - 1] {
            for format in formats.iter().chain(formats.iter().rev()) {
                for time in (-5..5).chain([-1, 0]).map(|n| Timestamp::from_millis(n * step)) {
                    assert_eq!(date_format(time, format).unwrap(), write(time, format).unwrap());
                }
            }
        }
    }
}
