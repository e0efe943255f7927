//! Flink SQL scripts. Tests that need a server are ignored, and run by `.ci/services`.
#![cfg(feature = "sql")]

mod datagen;
#[cfg(feature = "elasticsearch")]
mod elasticsearch;
mod filesystem;
#[cfg(any(feature = "mysql", feature = "postgres"))]
mod jdbc;
#[cfg(feature = "kafka")]
mod kafka;
mod print;
mod statements;
mod support;

/// One of the mistakes is to use Kafka without its feature.
#[test]
#[cfg(not(feature = "kafka"))]
fn mistakes_are_reported_once_and_where_they_are() {
    trybuild::TestCases::new().compile_fail("tests/scripts/ui/*.rs");
}
