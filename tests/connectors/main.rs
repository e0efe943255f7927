//! Formats and connectors, used as a program would use them.
//!
//! Tests that need a server are `#[ignore]`d. `.ci/services` starts the servers and runs them.

mod bad_input;
mod csv;
mod file_sink;
mod file_source;
mod generate;
mod json;
mod support;
