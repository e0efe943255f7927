//! Arrow record batches, which Polars, pandas and DuckDB take and give.
//!
//! This needs the feature `arrow`.
//!
//! ```
//! # use stream_connect::arrow::{Columns, RecordBatches};
//! # use stream_connect::prelude::*;
//! # use stream_core::prelude::*;
//! #[derive(Debug, PartialEq, Serialize, Deserialize)]
//! struct Reading {
//!     at: Timestamp,
//!     value: Option<f64>,
//! }
//!
//! let rows = [Reading { at: Timestamp::from_millis(1), value: None }];
//! let batch = Columns::new().to_batch(&rows)?;
//!
//! let env = Env::new();
//! let read = env.read::<Reading>(RecordBatches::new([batch])).collect();
//! env.execute()?;
//! assert_eq!(read.into_vec(), rows);
//! # Ok::<(), stream_core::Error>(())
//! ```

pub(crate) mod read;
pub(crate) mod write;

use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Duration;

pub use arrow_array::RecordBatch;
use serde::Serialize;
use serde::de::DeserializeOwned;
use stream_core::sink::{Sink, SinkHandle};
use stream_core::source::Source;
use stream_core::stream::Stream;
use stream_core::time::Timestamp;
use stream_core::{BoxError, Data, Env, Error, Result, WorkerContext};
/// The releases of Arrow that [`RecordBatch`] belongs to.
#[doc(no_inline)]
pub use {arrow_array, arrow_schema};

use self::read::{BatchReader, Conversion, Place};
use self::write::BatchBuilder;
pub use self::write::Columns;
use crate::dead_letter::Policy;
use crate::format::value::Spelling;
use crate::format::{column_options, spelling_options};
use crate::{Destination, Input};

/// The rows of some batches, in order, with columns matched to fields by name.
#[derive(Clone, Debug)]
#[must_use]
pub struct RecordBatches {
    batches: Arc<[RecordBatch]>,
    spelling: Spelling,
    allow_missing_columns: bool,
}

spelling_options!(RecordBatches);
column_options!(RecordBatches);

impl RecordBatches {
    /// Reads these batches.
    pub fn new(batches: impl IntoIterator<Item = RecordBatch>) -> Self {
        let batches = batches.into_iter().collect();
        Self { batches, spelling: Spelling::default(), allow_missing_columns: false }
    }
}

impl<T: DeserializeOwned + 'static> Input<T> for RecordBatches {
    fn add_to<P: Policy<T>>(self, env: &Env) -> Stream<P::Item> {
        let conversion = Conversion::new(self.spelling, self.allow_missing_columns);
        env.from_source(BatchSource::<T, P> {
            batches: self.batches,
            conversion,
            records: PhantomData,
        })
    }
}

struct BatchSource<T, P> {
    batches: Arc<[RecordBatch]>,
    conversion: Conversion,
    records: PhantomData<fn(P) -> T>,
}

impl<T: DeserializeOwned + 'static, P: Policy<T>> Source for BatchSource<T, P> {
    type Item = P::Item;
    type Reader = BatchReader<T, P>;

    fn name(&self) -> &str {
        "read_arrow"
    }

    fn splits(&self) -> Result<Vec<String>> {
        Ok(vec!["batches".to_owned()])
    }

    fn open(&self, _: &str, at: Option<Place>, worker: &WorkerContext) -> Result<Self::Reader> {
        let name = "the record batches".to_owned();
        let place =
            Place::resume(at, self.batches.iter().map(|b| b.num_rows() as u64).sum(), &name)?;
        let mut to_skip = place.rows as usize;
        let rest = self.batches.iter().map(|batch| {
            let skipped = to_skip.min(batch.num_rows());
            to_skip -= skipped;
            Ok(batch.slice(skipped, batch.num_rows() - skipped))
        });
        let rest = Box::new(rest.collect::<Vec<_>>().into_iter());
        Ok(BatchReader::new(name, rest, place, self.conversion.clone(), worker))
    }
}

/// Gathers a stream's records into batches, and hands each to a function.
///
/// A batch is handed over when it has 8,192 rows, after a second, and at each checkpoint.
#[derive(Clone, Debug)]
#[must_use]
pub struct ForEachBatch<F> {
    columns: Columns,
    action: F,
}

impl<F: FnMut(RecordBatch) -> Result<(), BoxError>> ForEachBatch<F> {
    /// Each worker calls its own clone of `action`. An `Err` fails the job.
    pub fn new(columns: Columns, action: F) -> Self {
        Self { columns, action }
    }
}

impl<T, F> Destination<T> for ForEachBatch<F>
where
    T: Data + Serialize + DeserializeOwned,
    F: FnMut(RecordBatch) -> Result<(), BoxError> + Clone + Send + 'static,
{
    fn attach(self, stream: Stream<T>) -> SinkHandle {
        stream.sink("write_arrow", move |_| {
            Ok(BatchSink { builder: self.columns.builder::<T>()?, action: self.action.clone() })
        })
    }
}

struct BatchSink<F> {
    builder: BatchBuilder,
    action: F,
}

impl<T: Serialize, F: FnMut(RecordBatch) -> Result<(), BoxError> + 'static> Sink<T>
    for BatchSink<F>
{
    fn write(&mut self, record: T, _: Timestamp) -> Result<()> {
        self.builder.push(&record)?;
        if self.builder.is_full() { Sink::<T>::flush(self) } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        let batch = self.builder.take()?;
        if batch.num_rows() > 0 { (self.action)(batch).map_err(Error::user) } else { Ok(()) }
    }

    fn flush_interval(&self) -> Option<Duration> {
        Some(Duration::from_secs(1))
    }
}
