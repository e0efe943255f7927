//! Formats and connectors, used as a program would use them.
//!
//! Tests that need a server are `#[ignore]`d. `.ci/services` starts the servers and runs them.

// Some helpers serve only the connectors behind features.
#![allow(dead_code)]

mod bad_input;
#[cfg(feature = "parquet")]
mod columnar;
mod console;
mod crash;
mod csv;
#[cfg(any(feature = "mysql", feature = "postgres"))]
mod database;
#[cfg(feature = "sql")]
mod debezium;
#[cfg(feature = "elasticsearch")]
mod elasticsearch;
mod file_sink;
mod file_source;
mod generate;
mod json;
#[cfg(feature = "kafka")]
mod kafka;
#[cfg(any(feature = "hdfs", feature = "s3"))]
mod remote;
mod socket;
mod support;
mod watch;
