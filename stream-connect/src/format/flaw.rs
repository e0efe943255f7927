//! What is wrong with a record, before it is known where the record came from.

use std::fmt;

use serde::de;
use stream_core::{Error, ErrorKind, Result};

use crate::dead_letter::{DeadLetter, shorten};

/// Longer reasons come from visitors that quote a huge value.
const MAX_REASON: usize = 1000;

#[derive(Debug)]
pub struct Flaw(Box<Details>);

#[derive(Debug, Default)]
struct Details {
    reason: String,
    field: Option<String>,
    value: Option<String>,
    missing: Option<&'static str>,
    fatal: bool,
}

impl Flaw {
    #[cold]
    pub(crate) fn new(reason: impl Into<String>) -> Self {
        Self(Box::new(Details { reason: reason.into(), ..Details::default() }))
    }

    pub(crate) fn too_large(limit: usize) -> Self {
        Self::new(format!("the record is longer than the `max_record_size` of {limit} bytes"))
    }

    /// Marks a flaw of the whole input, which must not be passed over as one dead letter.
    pub(crate) fn fatal(mut self) -> Self {
        self.0.fatal = true;
        self
    }

    /// Itself, if a job may go on past it.
    pub(crate) fn or_fail(self, source: &str) -> Result<Self> {
        if self.0.fatal { Err(self.into_error(source)) } else { Ok(self) }
    }

    pub(crate) fn into_error(self, source: &str) -> Error {
        Error::new(ErrorKind::Data, format!("{source}: {self}"))
    }

    /// The field that the record itself lacks, as opposed to a value inside it.
    pub(crate) fn missing(&self) -> Option<&'static str> {
        self.0.missing.filter(|_| self.0.field.is_none())
    }

    /// Names the field. On the way out of nested values, the names add up to a path.
    #[cold]
    pub(crate) fn in_field(mut self, name: impl fmt::Display) -> Self {
        let inner = self.0.field.take();
        self.0.field = Some(inner.map_or_else(|| name.to_string(), |at| format!("{name}.{at}")));
        self
    }

    /// Names the value, unless a smaller part of it has been named.
    #[cold]
    pub(crate) fn with_value(mut self, value: &str) -> Self {
        self.0.value.get_or_insert_with(|| value.to_owned());
        self
    }

    pub(crate) fn at(self, source: &str, position: String, raw: &[u8]) -> DeadLetter {
        let Details { reason, field, value, .. } = *self.0;
        DeadLetter { source: source.to_owned(), position, field, value, reason, raw: raw.to_vec() }
    }
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(field) = &self.0.field {
            write!(f, "field `{field}`: ")?;
        }
        f.write_str(&self.0.reason)
    }
}

impl std::error::Error for Flaw {}

impl de::Error for Flaw {
    fn custom<T: fmt::Display>(reason: T) -> Self {
        let reason = reason.to_string();
        Self::new(if reason.len() > MAX_REASON { shorten(&reason) } else { reason })
    }

    fn missing_field(field: &'static str) -> Self {
        let mut flaw = Self::new(format!("the field `{field}` is missing"));
        flaw.0.missing = Some(field);
        flaw
    }
}

impl serde::ser::Error for Flaw {
    fn custom<T: fmt::Display>(reason: T) -> Self {
        Self::new(reason.to_string())
    }
}
