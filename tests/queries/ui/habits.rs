use stream_dsl::prelude::*;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Order {
    #[event(time)]
    at: Timestamp,
    qty: i64,
}

table_query! {
    fn rust_and(orders: Stream<Order>) -> Table<struct RustAnd> {
        SELECT qty FROM orders WHERE qty > 1 && qty < 5
    }
}

table_query! {
    fn rust_or(orders: Stream<Order>) -> Table<struct RustOr> {
        SELECT qty FROM orders WHERE qty < 1 || qty > 5
    }
}

table_query! {
    fn rust_not(orders: Stream<Order>) -> Table<struct RustNot> {
        "SELECT qty FROM orders WHERE !(qty < 1)"
    }
}

table_query! {
    fn braces(orders: Stream<Order>, least: i64) -> Table<struct Braces> {
        "SELECT qty FROM orders WHERE qty > {least}"
    }
}

table_query! {
    fn numbered(orders: Stream<Order>, least: i64) -> Table<struct Numbered> {
        "SELECT qty FROM orders WHERE qty > $1"
    }
}

table_query! {
    fn misspelt_verb(orders: Stream<Order>) -> Table<struct MisspeltVerb> {
        SELCT qty FROM orders
    }
}

table_query! {
    fn borrowed(orders: &Stream<Order>) -> Table<struct Borrowed> {
        SELECT qty FROM orders
    }
}

table_query! {
    fn half_a_window(orders: Stream<Order>) -> Stream<struct HalfAWindow> {
        SELECT COUNT(*) FROM TUMBLE(TABLE orders, DESCRIPTOR(at), 1h) GROUP BY window_start
    }
}

table_query! { SELECT qty FROM orders }

fn main() {}
