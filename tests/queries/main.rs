//! `table_query!` and tables. The conformance crate compares many more queries with Flink.

mod expressions;
mod lookup;
mod model;
mod relational;
mod support;
mod table_api;
mod tables;
mod time;
mod types;

#[test]
fn mistakes_are_reported_once_and_where_they_are() {
    trybuild::TestCases::new().compile_fail("tests/queries/ui/*.rs");
}
