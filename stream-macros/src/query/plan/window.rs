//! Windows, however they were written.

use super::{Amount, Column, ColumnSet, ids};

#[derive(Clone)]
pub(in crate::query) struct Window {
    pub(in crate::query) shape: Shape,
    pub(in crate::query) time: Column,
    pub(in crate::query) start: Column,
    pub(in crate::query) end: Column,
    /// `window_time`: the last instant, which is the event time of what comes out.
    pub(in crate::query) instant: Column,
}

#[derive(Clone, PartialEq)]
pub(in crate::query) enum Shape {
    Tumble { size: Amount, offset: Amount },
    Hop { slide: Amount, size: Amount, offset: Amount },
    Cumulate { step: Amount, size: Amount, offset: Amount },
    Session { gap: Amount, partition: Vec<Column> },
}

impl Shape {
    pub(in crate::query) fn name(&self) -> &'static str {
        match self {
            Self::Tumble { .. } => "TUMBLE",
            Self::Hop { .. } => "HOP",
            Self::Cumulate { .. } => "CUMULATE",
            Self::Session { .. } => "SESSION",
        }
    }

    /// In the order that SQL has them.
    pub(in crate::query) fn lengths(&self) -> Vec<&Amount> {
        match self {
            Self::Tumble { size, offset } => vec![size, offset],
            Self::Hop { slide: step, size, offset } | Self::Cumulate { step, size, offset } => {
                vec![step, size, offset]
            }
            Self::Session { gap, .. } => vec![gap],
        }
    }
}

impl Window {
    pub(in crate::query) fn defines(&self) -> ColumnSet {
        ids([&self.start, &self.end, &self.instant])
    }

    pub(super) fn reads(&self) -> ColumnSet {
        ids(self.partition().unwrap_or_default().iter().chain([&self.time]))
    }

    /// What sessions are kept apart by. Other windows do not depend on the rows.
    pub(in crate::query) fn partition(&self) -> Option<&[Column]> {
        if let Shape::Session { partition, .. } = &self.shape { Some(partition) } else { None }
    }
}
