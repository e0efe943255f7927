use stream_dsl::prelude::*;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Order {
    #[event(time)]
    at: Timestamp,
    qty: i64,
    home: Address,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Address {
    city: String,
}

fn twice(n: i64) -> i64 {
    2 * n
}

table_query! {
    fn misspelt_function(orders: Stream<Order>) -> Table<struct MisspeltFunction> {
        SELECT sqtr(qty) FROM orders
    }
}

table_query! {
    fn unmarked_function(orders: Stream<Order>) -> Table<struct UnmarkedFunction> {
        SELECT twice(qty) FROM orders
    }
}

table_query! {
    fn underived_rows(homes: Stream<Address>) -> Table<struct UnderivedRows> {
        SELECT city FROM homes
    }
}

table_query! {
    fn underived_column(orders: Stream<Order>) -> Table<struct UnderivedColumn> {
        SELECT home.city FROM orders
    }
}

table_query! {
    fn undeclared_row(orders: Stream<Order>) -> Table<Size> {
        SELECT qty FROM orders
    }
}

#[aggregate(Address)]
struct Cities {
    #[count(distinct city)]
    cities: u64,
}

fn main() {}
