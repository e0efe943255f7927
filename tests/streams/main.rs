//! The DataStream API, as a user meets it.

mod broadcast;
mod connected;
mod joins;
mod keyed_state;
mod processing_time;
mod support;
mod transformations;
mod triggers;
mod watermarks;
mod window_model;
mod windows;

#[test]
fn mistakes_are_compile_errors_that_name_the_cause() {
    trybuild::TestCases::new().compile_fail("tests/streams/ui/*.rs");
}
