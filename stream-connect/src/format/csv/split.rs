//! Finds a row's end and its cells.
//!
//! The csv crate accepts any quoting, so an unclosed quote swallows rows and a padded one splits a
//! cell. Here the first is an error and the second is read as it was meant.

use std::ops::Range;

use crate::format::contract::Frame;
use crate::format::flaw::Flaw;

#[derive(Clone, Copy, Debug)]
pub(super) struct Dialect {
    pub(super) delimiter: u8,
    pub(super) quote: u8,
}

impl Dialect {
    #[inline]
    pub(super) fn frame(self, bytes: &[u8], at_end: bool) -> Option<Frame> {
        let (mut from, mut inner_lines) = (0, 0);
        loop {
            let found = memchr::memchr3(b'\n', b'\r', self.quote, &bytes[from..]);
            let found = found.map(|at| from + at);
            let Some(quote) = found.filter(|&at| bytes[at] == self.quote) else {
                let frame = Frame::line(bytes, found, at_end)?;
                return Some(Frame { lines: 1 + inner_lines, ..frame });
            };
            from = quote + 1;
            // Within a cell, as in `5" disk`, a quote is a character like another.
            let before = bytes[..quote].iter().rfind(|&&byte| !self.is_padding(byte));
            if before.is_none_or(|&byte| byte == self.delimiter) {
                let close = self.closing_quote(bytes, from).unwrap_or(bytes.len());
                inner_lines += memchr::memchr_iter(b'\n', &bytes[from..close]).count() as u64;
                from = bytes.len().min(close + 1);
            }
        }
    }

    fn closing_quote(self, bytes: &[u8], mut from: usize) -> Option<usize> {
        loop {
            let quote = from + memchr::memchr(self.quote, &bytes[from..])?;
            if bytes.get(quote + 1) != Some(&self.quote) {
                return Some(quote);
            }
            from = quote + 2;
        }
    }

    #[inline]
    fn is_padding(self, byte: u8) -> bool {
        matches!(byte, b' ' | b'\t') && byte != self.delimiter
    }

    #[inline]
    fn skip_padding(self, bytes: &[u8], mut at: usize) -> usize {
        while bytes.get(at).is_some_and(|&byte| self.is_padding(byte)) {
            at += 1;
        }
        at
    }
}

/// More cells than this in a row would take far more memory than the row itself.
const MAX_CELLS: usize = 1 << 16;

/// The cells of one row, as places in its text.
#[derive(Default)]
pub(super) struct Cells {
    spans: Vec<Span>,
    /// The text of the cells that had doubled quotes.
    unescaped: String,
}

struct Span {
    range: Range<usize>,
    quoting: Quoting,
}

#[derive(Clone, Copy, PartialEq)]
enum Quoting {
    Bare,
    Quoted,
    Unescaped,
}

impl Cells {
    pub(super) fn split(&mut self, row: &str, dialect: Dialect) -> Result<(), Flaw> {
        self.spans.clear();
        self.unescaped.clear();
        let (bytes, mut at) = (row.as_bytes(), 0);
        while self.spans.len() < MAX_CELLS {
            let start = dialect.skip_padding(bytes, at);
            if bytes.get(start) == Some(&dialect.quote) {
                at = self.push_quoted(row, start, dialect)?;
            } else {
                let len = bytes[start..].iter().position(|&byte| byte == dialect.delimiter);
                at = len.map_or(bytes.len(), |len| start + len);
                let mut end = at;
                while end > start && dialect.is_padding(bytes[end - 1]) {
                    end -= 1;
                }
                self.spans.push(Span { range: start..end, quoting: Quoting::Bare });
            }
            if at == bytes.len() {
                return Ok(());
            }
            at += 1;
        }
        Err(Flaw::new(format!("the row has more than {MAX_CELLS} cells")))
    }

    /// Adds the cell whose opening quote is at `start`, and gives the place of what follows it.
    fn push_quoted(&mut self, row: &str, start: usize, dialect: Dialect) -> Result<usize, Flaw> {
        let flaw = |reason| Flaw::new(reason).with_value(&row[start..]);
        let close = dialect.closing_quote(row.as_bytes(), start + 1);
        let close = close.ok_or_else(|| flaw("its quote is never closed"))?;
        let next = dialect.skip_padding(row.as_bytes(), close + 1);
        if row.as_bytes().get(next).is_some_and(|&byte| byte != dialect.delimiter) {
            return Err(flaw("text follows its closing quote; a quote within quotes is doubled"));
        }
        let (text, quote) = (&row[start + 1..close], char::from(dialect.quote));
        self.spans.push(if text.contains(quote) {
            let (from, mut second) = (self.unescaped.len(), false);
            self.unescaped.extend(text.chars().filter(|&c| {
                second = c == quote && !second;
                c != quote || second
            }));
            Span { range: from..self.unescaped.len(), quoting: Quoting::Unescaped }
        } else {
            Span { range: start + 1..close, quoting: Quoting::Quoted }
        });
        Ok(next)
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.spans.len()
    }

    #[inline]
    pub(super) fn text<'a>(&'a self, row: &'a str, index: usize) -> &'a str {
        let Span { range, quoting } = &self.spans[index];
        &(if *quoting == Quoting::Unescaped { &self.unescaped } else { row })[range.clone()]
    }

    pub(super) fn texts<'a>(&'a self, row: &'a str) -> impl Iterator<Item = &'a str> {
        (0..self.len()).map(move |index| self.text(row, index))
    }

    #[inline]
    pub(super) fn is_quoted(&self, index: usize) -> bool {
        self.spans[index].quoting != Quoting::Bare
    }

    pub(super) fn all_quoted(&self) -> bool {
        (0..self.len()).all(|index| self.is_quoted(index))
    }

    #[inline]
    pub(super) fn are_empty_from(&self, index: usize) -> bool {
        self.spans.iter().skip(index).all(|span| span.range.is_empty())
    }
}
