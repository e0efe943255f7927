//! Comma-separated values, and their kin with other separators.

mod header;
mod read;
mod split;
mod write;

use serde::Serialize;
use serde::de::DeserializeOwned;

use self::read::CsvDecoder;
use self::write::CsvEncoder;
use super::contract::{Layout, TextOptions};
use super::value::Spelling;
use super::{ReadFormat, WriteFormat, shape};

/// CSV. A struct's fields are found by the names in the header, and a tuple's by their place.
///
/// The delimiter, the header's line and the encoding are found out from the file. A message has no
/// header, so its cells are in the order of the fields.
#[derive(Clone, Debug)]
#[must_use]
pub struct Csv {
    delimiter: Option<u8>,
    quote: u8,
    header: bool,
    comments: bool,
    allow_missing_columns: bool,
    escape_formulas: bool,
    spelling: Spelling,
    text: TextOptions,
}

text_format!(Csv);
spelling_options!(Csv);
column_options!(Csv);

impl Default for Csv {
    fn default() -> Self {
        Self {
            delimiter: None,
            quote: b'"',
            header: true,
            comments: false,
            allow_missing_columns: false,
            escape_formulas: false,
            spelling: Spelling::default(),
            text: TextOptions::default(),
        }
    }
}

impl Csv {
    /// CSV with a header.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the ASCII character between cells. Otherwise a comma is written, and a comma,
    /// semicolon, tab or bar is read.
    pub fn delimiter(mut self, delimiter: u8) -> Self {
        self.delimiter = Some(delimiter);
        self
    }

    /// Sets the ASCII character around cells that need it. The default is `"`.
    pub fn quote(mut self, quote: u8) -> Self {
        self.quote = quote;
        self
    }

    /// Reads and writes no header: the cells are in the order of the fields.
    pub fn without_header(mut self) -> Self {
        self.header = false;
        self
    }

    /// Skips rows that start with `#`.
    pub fn allow_comments(mut self) -> Self {
        self.comments = true;
        self
    }

    /// Sets the cells that stand for NULL, of which the first is written. The default is an empty
    /// cell, `NA`, `N/A`, `n/a`, `#N/A`, `NULL`, `null` and `\N`.
    pub fn null_values(mut self, nulls: impl IntoIterator<Item: Into<String>>) -> Self {
        self.spelling.nulls = Some(nulls.into_iter().map(Into::into).collect());
        self
    }

    /// Writes `'` before text that a spreadsheet would run as a formula.
    pub fn escape_formulas(mut self) -> Self {
        self.escape_formulas = true;
        self
    }

    fn laid_out(&self, layout: Layout) -> Self {
        Self { header: self.header && layout == Layout::Stream, ..self.clone() }
    }

    fn check(&self) -> Result<(), &'static str> {
        let usable = |byte: u8| byte.is_ascii() && !matches!(byte, b'\r' | b'\n');
        let delimiter = self.delimiter.unwrap_or(b',');
        if usable(delimiter) && usable(self.quote) && delimiter != self.quote {
            return Ok(());
        }
        Err("the delimiter and the quote of CSV must be two ASCII characters that end no line")
    }
}

impl<T: DeserializeOwned> ReadFormat<T> for Csv {
    type Decoder = CsvDecoder;

    fn decoder(&self, layout: Layout) -> CsvDecoder {
        CsvDecoder::new(self.laid_out(layout), shape::fields_of::<T>())
    }
}

impl<T: Serialize> WriteFormat<T> for Csv {
    type Encoder = CsvEncoder;
    const EXTENSION: &'static str = ".csv";

    fn encoder(&self, layout: Layout) -> CsvEncoder {
        CsvEncoder::new(self.laid_out(layout), layout)
    }
}
