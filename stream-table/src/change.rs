//! One entry of a table's changelog.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A row that joins a table or leaves it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Change<T> {
    /// What happens to the row.
    pub kind: RowKind,
    /// The row.
    pub row: T,
}

/// What happens to a row. It displays as `+I`, `-U`, `+U` or `-D`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum RowKind {
    /// It is added.
    Insert,
    /// It is taken back, to be replaced.
    UpdateBefore,
    /// It replaces another.
    UpdateAfter,
    /// It is taken back.
    Delete,
}

impl RowKind {
    /// Whether the row joins the table: `+I` and `+U`.
    #[inline]
    pub fn is_addition(self) -> bool {
        matches!(self, Self::Insert | Self::UpdateAfter)
    }

    /// How the number of rows changes.
    #[inline]
    pub(crate) fn weight(self) -> i64 {
        if self.is_addition() { 1 } else { -1 }
    }
}

impl<T> Change<T> {
    /// `row`, with what happens to it.
    #[inline]
    pub fn new(kind: RowKind, row: T) -> Self {
        Self { kind, row }
    }

    /// The addition of `row`.
    #[inline]
    pub fn insert(row: T) -> Self {
        Self::new(RowKind::Insert, row)
    }

    /// The removal of `row`.
    #[inline]
    pub fn delete(row: T) -> Self {
        Self::new(RowKind::Delete, row)
    }

    /// The same change of what `transform` makes of the row.
    #[inline]
    pub fn map<U>(self, transform: impl FnOnce(T) -> U) -> Change<U> {
        Change::new(self.kind, transform(self.row))
    }
}

impl fmt::Display for RowKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Insert => "+I",
            Self::UpdateBefore => "-U",
            Self::UpdateAfter => "+U",
            Self::Delete => "-D",
        })
    }
}
