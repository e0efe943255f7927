use stream_dsl::prelude::*;

struct Unstorable(u32);

#[derive(Serialize, Deserialize)]
struct Order {
    name: String,
}

fn unstorable(records: Stream<Unstorable>) {
    let _ = records.key_by(|record| record.0);
}

fn borrowed(orders: Stream<Order>) {
    let _ = orders.key_by(|order| &order.name);
}

fn unkeyed(orders: Stream<Order>, function: impl KeyedProcessFunction<String, Order>) {
    let _ = orders.process(function);
}

fn main() {}
