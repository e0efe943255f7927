//! Writes records so that they read back as they were.

use std::borrow::Cow;

use serde::Serialize;
use stream_core::{Error, ErrorKind, Result};

use super::Csv;
use crate::format::contract::{Encode, Layout};
use crate::format::row::{Row, Value};

pub struct CsvEncoder {
    csv: Csv,
    layout: Layout,
    row: Row,
    /// The first record's columns, which the others must have too.
    columns: Option<Vec<Cow<'static, str>>>,
}

impl CsvEncoder {
    pub(super) fn new(csv: Csv, layout: Layout) -> Self {
        Self { csv, layout, row: Row::default(), columns: None }
    }

    fn write_row(&mut self, out: &mut Vec<u8>) -> Result<()> {
        let names = &self.row.names;
        match &self.columns {
            Some(columns) if columns == names => {}
            Some(columns) => {
                let message = format!("CSV with the columns {columns:?} cannot take {names:?}");
                return Err(Error::new(ErrorKind::Data, message));
            }
            None => {
                self.csv.check().map_err(|reason| Error::new(ErrorKind::InvalidJob, reason))?;
                if self.csv.header {
                    let names = names.iter().map(|name| Value::Text(name.to_string()));
                    self.write_cells(&names.collect::<Vec<_>>(), out);
                }
                self.columns = Some(names.clone());
            }
        }
        self.write_cells(&self.row.values, out);
        Ok(())
    }

    fn write_cells(&self, values: &[Value], out: &mut Vec<u8>) {
        let spelling = &self.csv.spelling;
        let chosen = spelling.nulls.as_ref().and_then(|nulls| nulls.first());
        // A row of nothing but empty cells would be read as a blank one.
        let blank = values.iter().all(|value| value.text().is_none_or(|text| text.is_empty()));
        let null = chosen.map_or(if blank { "NULL" } else { "" }, String::as_str);
        for (index, value) in values.iter().enumerate() {
            if index > 0 {
                out.push(self.csv.delimiter.unwrap_or(b','));
            }
            match value.text() {
                Some(text) => self.write_text(&text, out),
                None => out.extend_from_slice(null.as_bytes()),
            }
        }
        if self.layout == Layout::Stream {
            out.push(b'\n');
        }
    }

    fn write_text(&self, text: &str, out: &mut Vec<u8>) {
        let Csv { delimiter, quote, .. } = self.csv;
        let formula = self.csv.escape_formulas
            && text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r'])
            && text.parse::<f64>().is_err();
        let special = [delimiter.unwrap_or(b','), quote, b'\n', b'\r'];
        let quoted = formula
            || text.is_empty()
            || text.starts_with([' ', '\t', '#', '\u{feff}'])
            || text.ends_with([' ', '\t'])
            || self.csv.spelling.is_null(text)
            || text.bytes().any(|byte| special.contains(&byte));
        if !quoted {
            return out.extend_from_slice(text.as_bytes());
        }
        out.push(quote);
        for byte in formula.then_some(b'\'').into_iter().chain(text.bytes()) {
            out.extend(std::iter::repeat_n(byte, 1 + usize::from(byte == quote)));
        }
        out.push(quote);
    }
}

impl<T: Serialize> Encode<T> for CsvEncoder {
    fn encode(&mut self, record: T, out: &mut Vec<u8>) -> Result<()> {
        self.row.fill(&record)?;
        self.write_row(out)
    }
}
