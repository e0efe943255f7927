use stream_dsl::aggregate::{Merge, Retract};
use stream_dsl::prelude::*;

#[derive(Event)]
struct Order {
    name: String,
    price: i64,
}

#[aggregate(Order)]
struct MisspeltColumn {
    #[sum(2 * pirce)]
    total: i64,
}

#[aggregate(Order)]
struct MisspeltAttribute {
    #[cuont]
    orders: u64,
}

#[aggregate(Order)]
struct NoAttribute {
    orders: u64,
}

#[aggregate(Order)]
struct NoArgument {
    #[sum]
    total: i64,
}

#[aggregate(Order)]
struct NotOptional {
    #[max(price)]
    top: i64,
}

#[aggregate(Order)]
struct UnknownType {
    #[count(distinct name.trim())]
    names: u64,
}

#[aggregate]
struct NoEvent {
    #[count]
    orders: u64,
}

fn complete<A: Merge + Retract>() {}

fn main() {
    complete::<MisspeltColumn>();
    complete::<MisspeltAttribute>();
    complete::<NoEvent>();
}
