//! `pattern!`. What matches is checked against Flink and the rules in the conformance crate.

mod accumulators;
mod closures;
mod declarations;
mod jobs;
mod limits;
mod long_histories;
mod matcher;
mod memory;
mod support;
mod time;

#[test]
fn mistakes_are_reported_once_and_where_they_are() {
    trybuild::TestCases::new().compile_fail("tests/patterns/ui/*.rs");
}
