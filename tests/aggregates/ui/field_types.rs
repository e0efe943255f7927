use stream_dsl::prelude::*;

#[derive(Event)]
struct Order {
    name: String,
    price: i64,
}

#[aggregate(Order)]
struct Narrowing {
    #[sum(price)]
    total: i32,
}

#[aggregate(Order)]
struct WrongResult {
    #[count]
    orders: f64,
}

#[aggregate(Order)]
struct NotATest {
    #[count(where price)]
    orders: u64,
}

#[aggregate(Order)]
struct NotANumber {
    #[sum(name)]
    names: String,
}

struct Plain;

#[aggregate(Order)]
struct NotAnAggregate {
    #[with(Plain(price))]
    total: i64,
}

fn main() {}
