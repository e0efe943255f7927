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
    fn cut_short(orders: Stream<Order>) -> Table<struct CutShort> {
        "SELECT name FROM orders WHERE"
    }
}

table_query! {
    fn recursive(orders: Stream<Order>) -> Table<struct Recursive> {
        WITH RECURSIVE t AS (SELECT 1) SELECT * FROM t
    }
}

table_query! {
    fn following(orders: Stream<Order>) -> Table<struct Following> {
        SELECT SUM(qty) OVER (ORDER BY at ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING) FROM orders
    }
}

table_query! {
    fn lead(orders: Stream<Order>) -> Table<struct Lead> {
        SELECT LEAD(qty) OVER (ORDER BY at) FROM orders
    }
}

table_query! {
    fn delete(orders: Stream<Order>) -> Table<struct Delete> {
        "DELETE FROM orders"
    }
}

table_query! {
    fn too_deep(orders: Stream<Order>) -> Table<struct TooDeep> {
        "SELECT ((((((((((((((((((((((((((((((((((((((((((((((((((1))))))))))))))))))))))))))))))))))))))))))))))))))"
    }
}

table_query! {
    fn too_long(orders: Stream<Order>) -> Table<struct TooLong> {
        "SELECT 1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1+1"
    }
}

fn main() {}
