//! Turns a driver's rows, which are JSON objects, into records.

use std::collections::BTreeMap;

use serde::de::{DeserializeOwned, IgnoredAny};

use crate::format::flaw::Flaw;
use crate::format::json::Lenient;
use crate::format::shape::{self, Field};
use crate::format::value::{Mark, Spelling};

pub(super) struct RowReader {
    spelling: Spelling,
    /// The record's fields, until the first row has shown that they have columns.
    unchecked: Vec<Field>,
}

impl RowReader {
    pub(super) fn new<T: DeserializeOwned>() -> Self {
        let spelling = Spelling {
            nulls: Some(Vec::new()),
            mark: Some(Mark::Point),
            marks_bytes: true,
            ..Spelling::default()
        };
        Self { spelling, unchecked: shape::fields_of::<T>().unwrap_or_default() }
    }

    pub(super) fn read<T: DeserializeOwned>(&mut self, row: &str) -> Result<T, Flaw> {
        let row = Lenient::parse(row, &self.spelling)?;
        if !self.unchecked.is_empty() {
            let columns: BTreeMap<String, IgnoredAny> = row.parts()?;
            let columns: Vec<_> = columns.into_keys().collect();
            shape::check_columns(&std::mem::take(&mut self.unchecked), &columns, "")?;
        }
        row.read().map_err(|flaw| if flaw.missing().is_some() { flaw.fatal() } else { flaw })
    }
}
