use stream_dsl::prelude::*;

pattern! { struct Stage for i64 { begin first; next second where |n| n > frist; } }
pattern! { struct Parameter(limit: i64) for i64 { begin only where |n| *n > limt; } }

fn main() {}
