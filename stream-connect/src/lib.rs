//! Formats and connectors for Stream DSL.
//!
//! A connector is a plain builder. [`Env::read`](ReadExt::read) takes those that give records, and
//! [`Stream::write`](WriteExt::write) those that take them.
//!
//! ```no_run
//! use stream_connect::prelude::*;
//! use stream_core::prelude::*;
//!
//! #[derive(Serialize, Deserialize)]
//! struct Order {
//!     name: String,
//!     price: Decimal,
//! }
//!
//! let env = Env::new();
//! env.read::<Order>(FileSource::new("orders/*.csv", Csv::new().decimal_comma()))
//!     .write(FileSink::new("out", JsonLines::new()).gzip());
//! env.execute()?;
//! # Ok::<(), stream_core::Error>(())
//! ```

// What connectors share goes partly unused when only some are built. With all, none may be.
#![cfg_attr(
    not(all(
        feature = "elasticsearch",
        feature = "hdfs",
        feature = "kafka",
        feature = "mysql",
        feature = "parquet",
        feature = "postgres",
        feature = "s3"
    )),
    allow(dead_code)
)]

#[cfg(feature = "arrow")]
pub mod arrow;
mod connector;
pub mod console;
mod dead_letter;
#[cfg(feature = "elasticsearch")]
pub mod elasticsearch;
pub mod file;
pub mod format;
pub mod generate;
#[cfg(any(feature = "elasticsearch", feature = "hdfs"))]
mod http;
#[cfg(feature = "kafka")]
pub mod kafka;
#[cfg(any(feature = "hdfs", feature = "s3"))]
pub mod remote;
mod retry;
#[cfg(feature = "table")]
#[doc(hidden)]
pub mod script;
mod secret;
mod socket;
#[cfg(any(feature = "mysql", feature = "postgres"))]
pub mod sql;
mod text;
#[cfg(feature = "table")]
mod upsert;

pub use connector::{Destination, Input, ReadExt, WriteExt};
pub use dead_letter::DeadLetter;
pub use retry::Retry;
pub use socket::Socket;
#[cfg(feature = "table")]
pub use upsert::Upsert;

/// The names that most jobs use.
pub mod prelude {
    pub use crate::console::{Print, Stdin};
    #[cfg(feature = "elasticsearch")]
    pub use crate::elasticsearch::ElasticsearchSink;
    pub use crate::file::{FileSink, FileSource};
    #[cfg(feature = "table")]
    pub use crate::format::DebeziumJson;
    #[cfg(feature = "parquet")]
    pub use crate::format::Parquet;
    pub use crate::format::{Csv, DateOrder, EpochUnit, JsonLines, Lines};
    pub use crate::generate::{Collection, Generator, Sequence, Values};
    #[cfg(feature = "kafka")]
    pub use crate::kafka::{EndAt, Kafka, KafkaSink, KafkaSource, StartAt};
    #[cfg(any(feature = "mysql", feature = "postgres"))]
    pub use crate::sql::{Database, SqlLookup, SqlSink, SqlSource};
    pub use crate::{DeadLetter, ReadExt, Retry, Socket, WriteExt};
}
