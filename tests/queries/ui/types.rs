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

table_query! {
    fn text_and_number(orders: Stream<Order>) -> Table<struct TextAndNumber> {
        SELECT name FROM orders WHERE qty = name
    }
}

table_query! {
    fn not_a_condition(orders: Stream<Order>) -> Table<struct NotACondition> {
        SELECT name FROM orders WHERE qty + 1
    }
}

table_query! {
    fn sum_of_text(orders: Stream<Order>) -> Table<struct SumOfText> {
        SELECT SUM(name) FROM orders
    }
}

table_query! {
    fn bad_regex(orders: Stream<Order>) -> Table<struct BadRegex> {
        SELECT REGEXP(name, "[a-") FROM orders
    }
}

table_query! {
    fn bad_format(orders: Stream<Order>) -> Table<struct BadFormat> {
        SELECT DATE_FORMAT(at, "yyyy-MM-dd jj") FROM orders
    }
}

#[derive(Event)]
struct Discount {
    discount: i64,
}

table_query! {
    fn null_into_plain(orders: Stream<Order>) -> Table<Discount> {
        SELECT discount FROM orders
    }
}

fn main() {}
