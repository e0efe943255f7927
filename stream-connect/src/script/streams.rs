//! The steps between a connector and a query.

use std::time::Duration;

use stream_core::sink::SinkHandle;
use stream_core::stream::Stream;
use stream_core::time::Timestamp;
use stream_core::watermark::Watermarks;
use stream_core::{Data, Env, Result};
use stream_table::Change;

use crate::{Destination, Input, ReadExt};

/// The records of `input`. Those that are skipped count as `dead_letters` in the report.
pub fn read<T: Data>(env: &Env, input: impl Input<T>, skips_bad_records: bool) -> Stream<T> {
    if skips_bad_records { env.read_with_dead_letters(input).0 } else { env.read(input) }
}

pub fn inserts<T: Data>(rows: Stream<T>) -> Stream<Change<T>> {
    crate::upsert::as_inserts(rows)
}

/// The rows of changes that are known to be insertions.
pub fn rows<T: Data>(changes: Stream<Change<T>>) -> Stream<T> {
    changes.map(|change| change.row).boxed()
}

pub fn convert<T: Data, U: Data>(
    changes: Stream<Change<T>>,
    convert: impl Fn(T) -> Result<U> + Clone + Send + 'static,
) -> Stream<Change<U>> {
    changes
        .try_map(move |Change { kind, row }| convert(row).map(|row| Change { kind, row }))
        .boxed()
}

/// A table's `WATERMARK FOR`.
pub struct EventTime<F> {
    pub of: F,
    pub delay_millis: u64,
}

impl<F: Clone + Send + 'static> EventTime<F> {
    pub fn of_rows<T: Data>(self, rows: Stream<T>) -> Stream<T>
    where
        F: Fn(&T) -> Timestamp,
    {
        let watermarks = Watermarks::bounded(Duration::from_millis(self.delay_millis));
        rows.watermarks_by(self.of, watermarks)
    }

    pub fn of_changes<T: Data>(self, changes: Stream<Change<T>>) -> Stream<Change<T>>
    where
        F: Fn(&T) -> Timestamp,
    {
        let Self { of, delay_millis } = self;
        EventTime { of: move |change: &Change<T>| of(&change.row), delay_millis }.of_rows(changes)
    }
}

/// Takes every record, and keeps none.
pub struct Blackhole;

impl<T: Data> Destination<T> for Blackhole {
    fn attach(self, stream: Stream<T>) -> SinkHandle {
        stream.for_each(drop)
    }
}
