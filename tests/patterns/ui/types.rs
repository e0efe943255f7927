use stream_dsl::prelude::*;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Order {
    name: String,
    price: i64,
}

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
enum Shop {
    Order(Order),
}

pattern! { struct Field for Order { begin a where |o| o.prize > 0; } }
pattern! { struct NotBool for Order { begin a; next b where |o| o.price - a.price; } }
pattern! { struct Compared(limit: u8) for Order { begin a where |o| o.price > limit; } }
pattern! { struct Input for Order { begin a with total: Sum<i64> = |o| o.name; } }
pattern! { struct NotDuration(limit: u64) for Order { begin a; within limit; } }
pattern! { struct Subtype for Shop { begin a as Order where |o| o.name > 0; } }

fn main() {}
