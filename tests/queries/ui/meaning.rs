use stream_dsl::prelude::*;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Order {
    #[event(time)]
    at: Timestamp,
    shipped: Timestamp,
    name: String,
    qty: i64,
    discount: Option<i64>,
}

#[derive(Default, Clone, Serialize, Deserialize)]
struct Product(i64);

#[aggregate]
impl Product {
    fn accumulate(&mut self, value: i64) {
        self.0 *= value;
    }

    fn value(&self) -> i64 {
        self.0
    }
}

table_query! {
    fn not_grouped(orders: Stream<Order>) -> Table<struct NotGrouped> {
        SELECT name, qty FROM orders GROUP BY name
    }
}

table_query! {
    fn aggregate_in_where(orders: Stream<Order>) -> Table<struct AggregateInWhere> {
        SELECT name FROM orders WHERE SUM(qty) > 1
    }
}

table_query! {
    fn not_the_time(orders: Stream<Order>) -> Table<struct NotTheTime> {
        SELECT COUNT(*) FROM orders GROUP BY TUMBLE(shipped, 1min)
    }
}

table_query! {
    fn updating_stream(orders: Stream<Order>) -> Stream<struct UpdatingStream> {
        SELECT name, COUNT(*) AS n FROM orders GROUP BY name
    }
}

table_query! {
    fn no_retract(orders: Stream<Order>) -> Table<struct NoRetract> {
        SELECT Product(n) FROM (SELECT COUNT(*) AS n FROM orders GROUP BY name)
    }
}

table_query! {
    fn no_merge(orders: Stream<Order>) -> Table<struct NoMerge> {
        SELECT Product(qty) FROM orders GROUP BY SESSION(at, 1min)
    }
}

fn main() {}
