//! Aggregates, functions and events.

mod built_in;
mod descriptions;
mod events;
mod impl_form;
mod laws;
#[cfg(feature = "sql")]
mod queries;
mod struct_form;
mod windows;

#[test]
fn mistakes_are_reported_once_and_where_they_are() {
    trybuild::TestCases::new().compile_fail("tests/aggregates/ui/*.rs");
}
