//! Writing and reading times in formats of Java's letters, such as `yyyy-MM-dd HH:mm`.

use compact_str::CompactString;
use jiff::civil::DateTime;
use jiff::fmt::strtime::{self, BrokenDownTime};
use smallvec::SmallVec;
use stream_core::Result;
use stream_core::time::{Date, Timestamp};

use super::time::{calendar, from_epoch, instant};
use crate::value::fault;

/// A format, taken apart.
#[derive(Debug)]
pub struct Format {
    pieces: Vec<Piece>,
    /// The whole in the notation of `strftime`.
    directives: String,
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
    let (mut pieces, mut is_quoted) = (Vec::new(), false);
    let characters: Vec<char> = letters.chars().collect();
    for run in characters.chunk_by(|a, b| a == b) {
        pieces.push(match (run[0], run.len()) {
            ('\'', quotes) => {
                is_quoted ^= quotes % 2 == 1;
                Piece::Text("'".repeat(quotes / 2))
            }
            (letter, count) if letter.is_ascii_alphabetic() && !is_quoted => field(letter, count)?,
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
    Ok(Format { directives: pieces.iter().map(directive).collect(), pieces })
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

pub fn date_format(time: Timestamp, format: &Format) -> Result<CompactString> {
    let (time, mut text) = (calendar(time)?, Bytes::new());
    for piece in &format.pieces {
        match piece {
            Piece::Text(literal) => literal.bytes().for_each(|byte| text.push(byte)),
            Piece::Number { width, field, .. } => push_number(&mut text, field(time), *width),
            Piece::Directive(directive) => {
                let written = strtime::format(directive, time);
                text.extend(written.map_err(|cause| fault(cause.to_string()))?.bytes());
            }
        }
    }
    CompactString::from_utf8(text).map_err(|cause| fault(cause.to_string()))
}

type Bytes = SmallVec<[u8; 32]>;

/// `number` has at most four digits.
#[inline]
fn push_number(text: &mut Bytes, number: i16, width: usize) {
    let magnitude = number.unsigned_abs();
    let digits = [1000, 100, 10, 1].map(|unit| b'0' + (magnitude / unit % 10) as u8);
    let length = magnitude.checked_ilog10().map_or(1, |log| log as usize + 1);
    if number < 0 {
        text.push(b'-');
    }
    (length..width).for_each(|_| text.push(b'0'));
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
