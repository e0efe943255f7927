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
    fn misspelt_column(orders: Stream<Order>) -> Table<struct MisspeltColumn> {
        SELECT nmae FROM orders
    }
}

table_query! {
    fn in_a_string(orders: Stream<Order>) -> Table<struct InAString> {
        "SELECT name,
             SUM(qyt) AS items
         FROM orders GROUP BY name"
    }
}

table_query! {
    fn in_the_table_api(orders: Stream<Order>) -> Table<struct InTheTableApi> {
        orders.filter(qty > 1).select(discont)
    }
}

table_query! {
    fn ambiguous(orders: Stream<Order>) -> Table<struct Ambiguous> {
        SELECT name FROM orders a JOIN orders b ON a.qty = b.qty
    }
}

table_query! {
    fn misspelt_table(orders: Stream<Order>) -> Table<struct MisspeltTable> {
        SELECT name FROM ordres
    }
}

table_query! {
    fn misspelt_function(orders: Stream<Order>) -> Table<struct MisspeltFunction> {
        SELECT UPER(name) FROM orders
    }
}

table_query! {
    fn misspelt_method(orders: Stream<Order>) -> Table<struct MisspeltMethod> {
        orders.fliter(qty > 1)
    }
}

table_query! {
    fn bare_parameter(orders: Stream<Order>, least: i64) -> Table<struct BareParameter> {
        SELECT name FROM orders WHERE qty > least
    }
}

table_query! {
    fn added_twice(orders: Stream<Order>) -> Table<struct AddedTwice> {
        orders.add_columns(qty + 1 as qty)
    }
}

table_query! {
    fn downstream(rows: Table<MisspeltColumn>) -> Table<struct Downstream> {
        SELECT name FROM rows
    }
}

fn main() {
    let orders = Env::new().from_iter(Vec::<Order>::new());
    let _ = downstream(misspelt_column(orders)).to_changelog().map(|change| change.row.name.len()).collect();
}
