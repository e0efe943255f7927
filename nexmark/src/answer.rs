//! A query's answer as a checksum and as text, both as peers/flink/TallySinks.java makes them.

use std::borrow::Cow;
use std::hint::black_box;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use stream_dsl::Result;
use stream_dsl::prelude::*;
use stream_dsl::sink::Sink;

/// What a run of a query gave.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// How many rows the final table has.
    pub rows: i64,
    /// The wrapping sum of its numbers, its times and the lengths of its texts.
    pub checksum: i64,
    /// From the start of the job to the end of its output.
    pub elapsed: Duration,
    /// Each change as a line, if they were asked for: its kind, a tab, and [`Row::line`].
    pub changelog: Vec<String>,
}

/// A row that can be compared with Flink's.
pub trait Row {
    /// What it adds to [`Outcome::checksum`].
    fn checksum(&self) -> i64;

    /// Its cells between tabs, with times in milliseconds and NULL as `\N`.
    fn line(&self) -> String;
}

/// Implements [`Row`] from a struct's fields, all of which must be named.
macro_rules! impl_row {
    ($row:ident: $($column:ident),+) => {
        impl $crate::answer::Row for $row {
            #[inline]
            fn checksum(&self) -> i64 {
                0_i64$(.wrapping_add($crate::answer::Cell::summand(&self.$column)))+
            }

            fn line(&self) -> String {
                let Self { $($column),+ } = self;
                [$($crate::answer::Cell::text($column)),+].join("\t")
            }
        }
    };
}
pub(crate) use impl_row;

pub(crate) trait Cell {
    fn summand(&self) -> i64;

    fn text(&self) -> String {
        self.summand().to_string()
    }
}

impl Cell for i64 {
    fn summand(&self) -> i64 {
        *self
    }
}

impl Cell for Timestamp {
    fn summand(&self) -> i64 {
        self.as_millis()
    }
}

impl Cell for Decimal {
    fn summand(&self) -> i64 {
        self.mantissa() as i64
    }

    fn text(&self) -> String {
        self.to_string()
    }
}

macro_rules! impl_text_cell {
    ($($text:ty),+) => {$(
        impl Cell for $text {
            fn summand(&self) -> i64 {
                // Or the optimiser could work out the length and never build the text.
                black_box(self.as_bytes()).len() as i64
            }

            fn text(&self) -> String {
                self.to_string()
            }
        }
    )+};
}
impl_text_cell!(String, Cow<'_, str>);

impl<T: Cell> Cell for Option<T> {
    fn summand(&self) -> i64 {
        self.as_ref().map_or(0, T::summand)
    }

    fn text(&self) -> String {
        self.as_ref().map_or_else(|| r"\N".to_owned(), T::text)
    }
}

/// Gathers the [`Outcome`] of one job from its workers.
#[derive(Clone)]
pub(crate) struct Recorder {
    start: Instant,
    keeps_changelog: bool,
    total: Arc<Mutex<Outcome>>,
}

impl Recorder {
    pub(crate) fn start(keeps_changelog: bool) -> Self {
        Self { start: Instant::now(), keeps_changelog, total: Arc::default() }
    }

    pub(crate) fn record<R: Row + Send + 'static>(&self, changes: Stream<Change<R>>) {
        let recorder = self.clone();
        changes.sink("answer", move |_| {
            Ok(Share { recorder: recorder.clone(), outcome: Outcome::default() })
        });
    }

    pub(crate) fn finish(self) -> Outcome {
        std::mem::take(&mut self.total())
    }

    fn total(&self) -> MutexGuard<'_, Outcome> {
        self.total.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// One worker's part of the outcome.
struct Share {
    recorder: Recorder,
    outcome: Outcome,
}

impl<R: Row> Sink<Change<R>> for Share {
    #[inline]
    fn write(&mut self, change: Change<R>, _: Timestamp) -> Result<()> {
        let Outcome { rows, checksum, changelog, .. } = &mut self.outcome;
        let sign =
            if matches!(change.kind, RowKind::Insert | RowKind::UpdateAfter) { 1 } else { -1 };
        *rows += sign;
        *checksum = checksum.wrapping_add(change.row.checksum().wrapping_mul(sign));
        if self.recorder.keeps_changelog {
            changelog.push(format!("{}\t{}", change.kind, change.row.line()));
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        let (share, mut total) = (std::mem::take(&mut self.outcome), self.recorder.total());
        total.rows += share.rows;
        total.checksum = total.checksum.wrapping_add(share.checksum);
        total.changelog.extend(share.changelog);
        total.elapsed = self.recorder.start.elapsed();
        Ok(())
    }
}
