//! The rows that a table has when its job ends.

use std::fmt::Debug;

use serde::Serialize;
use stream_core::Data;
use stream_core::sink::Collected;

use super::Table;
use crate::Change;
use crate::operators::OrderedMap;
use crate::value::Opaque;

impl<T: Data + Serialize + Debug> Table<T> {
    /// Gathers the table's changes in memory, for its final rows to be read after the job has run.
    pub fn collect(self) -> CollectedRows<T> {
        CollectedRows(self.changes.collect())
    }
}

/// The rows of a table, from [`Table::collect`].
#[derive(Debug)]
#[must_use = "read the rows with `into_vec` after the job has run"]
pub struct CollectedRows<T>(Collected<Change<T>>);

impl<T: Serialize + Debug> CollectedRows<T> {
    /// The rows that were added and not taken back, in the order that they were added.
    pub fn into_vec(self) -> Vec<T> {
        let (added, retracted): (Vec<_>, Vec<_>) =
            self.0.into_vec().into_iter().partition(|change| change.kind.is_addition());
        let mut owed = OrderedMap::<_, usize>::default();
        retracted.into_iter().for_each(|change| *owed.entry(Opaque(change.row)).or_default() += 1);
        let remains = |row: &Opaque<T>| {
            owed.get_mut(row).filter(|count| **count > 0).map(|count| *count -= 1).is_none()
        };
        added
            .into_iter()
            .map(|change| Opaque(change.row))
            .filter(remains)
            .map(|row| row.0)
            .collect()
    }
}
