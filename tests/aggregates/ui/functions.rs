use stream_dsl::prelude::*;

#[function]
fn generic<T>(value: T) -> T {
    value
}

#[function]
fn silent(_: i64) {}

#[function]
fn changing(text: &mut String) -> usize {
    text.len()
}

#[function]
fn unnamed(n: i64) -> impl std::fmt::Display {
    n
}

#[function]
struct NotAFunction;

fn main() {
    silent(generic(1));
}
