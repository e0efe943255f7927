//! Applying a changelog to a store that keeps one row to a key.

use std::collections::HashMap;

use stream_core::stream::Stream;
use stream_core::{Data, Env, Error, ErrorKind, Result};
use stream_table::Change;

use crate::format::row::{Row, Value};

/// A sink that takes [`Change`]s, made by its builder's `upsert`.
///
/// An insert or the new half of an update replaces the row with its key. A delete removes it, as
/// does the old half of an update that changes the key. Changes apply in order within each worker,
/// so the key must be the one that the changelog was computed by, or include it.
#[derive(Clone, Debug)]
#[must_use]
pub struct Upsert<S>(pub(crate) S);

/// The values of the `key` columns of `row`.
pub(crate) fn key_values(row: &Row, key: &[String]) -> Result<Vec<Value>> {
    let value = |column: &String| {
        let place = row.names.iter().position(|name| name == column);
        match &row.values[place.ok_or_else(|| unknown_key(column))?] {
            Value::Null => Err(Error::new(ErrorKind::Data, format!("the key `{column}` is NULL"))),
            value => Ok(value.clone()),
        }
    };
    key.iter().map(value).collect()
}

pub(crate) fn unknown_key(column: &str) -> Error {
    Error::new(ErrorKind::InvalidJob, format!("the key `{column}` is not a field of the record"))
}

/// The writes of one batch, of which only the last to each key counts.
/// They can thus be sent or sent again in any order.
pub(crate) struct Latest<W> {
    writes: Vec<W>,
    places: HashMap<Vec<Value>, usize>,
}

impl<W> Latest<W> {
    pub(crate) fn new() -> Self {
        Self { writes: Vec::new(), places: HashMap::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.writes.len()
    }

    /// With an empty key it replaces nothing.
    pub(crate) fn push(&mut self, key: Vec<Value>, write: W) {
        let next = self.writes.len();
        let place = if key.is_empty() { next } else { *self.places.entry(key).or_insert(next) };
        match self.writes.get_mut(place) {
            Some(earlier) => *earlier = write,
            None => self.writes.push(write),
        }
    }

    pub(crate) fn take(&mut self) -> Vec<W> {
        self.places.clear();
        std::mem::take(&mut self.writes)
    }
}

pub(crate) fn as_inserts<T: Data>(rows: Stream<T>) -> Stream<Change<T>> {
    rows.map(Change::insert).boxed()
}

pub(crate) fn require_key(key: &[String], env: &Env) {
    if key.is_empty() {
        env.refuse("`upsert` needs at least one key column");
    }
}
