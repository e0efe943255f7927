//! Keeps the result of a streaming query up to date in PostgreSQL or MySQL.
//!
//! `cargo run --example query_to_database --features mysql,postgres -- postgres://USER:PASSWORD@HOST/DATABASE`

use stream_dsl::prelude::*;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Order {
    country: String,
    qty: i64,
    price: i64,
}

table_query! {
    fn revenue(orders: Stream<Order>) -> Table<struct Revenue> {
        SELECT country, COUNT(*) AS orders, SUM(qty * price) AS total FROM orders GROUP BY country
    }
}

fn main() -> Result<(), stream_dsl::BoxError> {
    let database = Database::new(std::env::args().nth(1).ok_or("usage: query_to_database URL")?);
    database.execute(
        "CREATE TABLE IF NOT EXISTS revenue
         (country VARCHAR(20) PRIMARY KEY, orders BIGINT, total BIGINT)",
    )?;
    let orders = Generator::new()
        .rows(10_000)
        .field("country", Values::one_of(["FRANCE", "JAPAN", "PERU"]))
        .field("qty", Values::integers(1..=5))
        .field("price", Values::integers(10..=99));

    let env = Env::new();
    revenue(env.read(orders))
        .to_changelog()
        .write(SqlSink::new(database.clone(), "revenue").upsert(["country"]));
    env.execute()?;

    let env = Env::new();
    env.read::<Revenue>(SqlSource::table(database, "revenue")).print();
    env.execute()?;
    Ok(())
}
