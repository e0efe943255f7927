//! Records that cannot be read, and what becomes of them.

use std::fmt;

use serde::{Deserialize, Serialize};
use stream_core::stream::{Either, Stream};
use stream_core::{Data, Error, ErrorKind, Result, WorkerContext};

/// How many characters of a value a message shows.
const SHOWN_CHARS: usize = 120;

/// A record that could not be read. It displays as the error that would have ended the job.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DeadLetter {
    /// The file, address, topic or query that it came from.
    pub source: String,
    /// Its place there, such as `line 7` or `partition 0, offset 41`.
    pub position: String,
    /// The field at fault, if one is.
    pub field: Option<String>,
    /// That field's text.
    pub value: Option<String>,
    /// What is wrong.
    pub reason: String,
    /// The record's bytes, up to the size limit. Text in UTF-16 or a named encoding is UTF-8 here.
    pub raw: Vec<u8>,
}

impl DeadLetter {
    pub(crate) fn into_error(self) -> Error {
        Error::new(ErrorKind::Data, self.to_string())
    }
}

impl fmt::Display for DeadLetter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {}", self.source, self.position)?;
        if let Some(field) = &self.field {
            write!(f, ", column `{}`", shorten(field))?;
        }
        if let Some(value) = &self.value {
            write!(f, ": cannot read `{}`", shorten(value))?;
        }
        write!(f, ": {}", self.reason)
    }
}

/// The start of some input, fit to be shown on a terminal.
pub(crate) fn shorten(text: &str) -> String {
    let mut shown = String::new();
    for (count, c) in text.chars().enumerate() {
        match c {
            _ if count == SHOWN_CHARS => return shown + "…",
            c if c.is_control() => shown.extend(c.escape_default()),
            c => shown.push(c),
        }
    }
    shown
}

/// What a source does with good and bad records. It is a type so that good ones pay nothing.
pub trait Policy<T>: 'static {
    type Item: Data;
    const DIVERTS: bool;

    fn accept(record: T) -> Self::Item;
    /// For a source that has no bad records.
    fn accept_all(records: Stream<T>) -> Stream<Self::Item>;
    fn reject(letter: DeadLetter, worker: &WorkerContext) -> Result<Self::Item>;
}

pub struct Fail;

impl<T: Data> Policy<T> for Fail {
    type Item = T;
    const DIVERTS: bool = false;

    #[inline]
    fn accept(record: T) -> T {
        record
    }

    fn accept_all(records: Stream<T>) -> Stream<T> {
        records
    }

    fn reject(letter: DeadLetter, _: &WorkerContext) -> Result<T> {
        Err(letter.into_error())
    }
}

pub struct Divert;

impl<T: Data> Policy<T> for Divert {
    type Item = Either<T, DeadLetter>;
    const DIVERTS: bool = true;

    #[inline]
    fn accept(record: T) -> Self::Item {
        Either::Left(record)
    }

    fn accept_all(records: Stream<T>) -> Stream<Self::Item> {
        records.map(Either::Left).boxed()
    }

    fn reject(letter: DeadLetter, worker: &WorkerContext) -> Result<Self::Item> {
        worker.counter("dead_letters").add(1);
        Ok(Either::Right(letter))
    }
}
