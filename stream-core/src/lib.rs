//! Streams, event time, keyed state, windows, checkpoints and the runtime of Stream DSL.
//!
//! Programs normally reach all of this through the `stream-dsl` crate.
//!
//! An [`Env`] records a job's graph as streams are defined. [`Env::execute`] builds that graph on
//! each worker and pushes batches of records through it, from the sources to the sinks.

mod accumulator;
pub mod aggregate;
pub mod checkpoint;
mod cluster;
#[cfg(feature = "dashboard")]
mod dashboard;
mod data;
#[doc(hidden)]
pub mod engine;
mod env;
mod error;
mod event;
mod graph;
mod iterate;
pub mod job;
mod metrics;
mod report;
mod runtime;
mod settings;
pub mod sink;
pub mod source;
mod state;
pub mod stream;
pub mod testing;
pub mod time;
pub mod watermark;
pub mod window;

pub use accumulator::{Accumulator, Histogram};
pub use cluster::Cluster;
pub use data::{Data, Key, Storable};
pub use env::Env;
pub use error::{BoxError, Error, ErrorKind, Result};
pub use event::{Event, EventTime};
pub use metrics::OperatorReport;
pub use report::{CheckpointReport, Report};
pub use runtime::WorkerContext;
pub use rust_decimal::Decimal;

/// The names that most jobs use.
pub mod prelude {
    pub use std::time::Duration;

    pub use serde::{Deserialize, Serialize};

    pub use crate::aggregate::prelude::*;
    pub use crate::checkpoint::{Checkpoints, RestartPolicy};
    pub use crate::stream::prelude::*;
    pub use crate::time::{Date, Timestamp};
    pub use crate::watermark::Watermarks;
    pub use crate::window::prelude::*;
    pub use crate::{Cluster, Decimal, Env, Event, EventTime};
}

/// What generated code calls. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use {inventory, serde};

    pub use crate::aggregate::support::*;
    pub use crate::event::{Field, TimeField};
}
