//! Revenue by customer in one country, from a join and a `GROUP BY`.

use stream_dsl::prelude::*;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Customer {
    id: u32,
    name: String,
    country: String,
}

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Order {
    customer: u32,
    qty: u32,
    price: Decimal,
}

table_query! {
    /// What each customer in `wanted` has spent, the best first.
    fn revenue(orders: Stream<Order>, customers: Stream<Customer>, wanted: &str) -> Table<struct Revenue> {
        SELECT name, COUNT(*) AS orders, SUM(qty * price) AS total
        FROM orders JOIN customers ON customer = id
        WHERE country = :wanted
        GROUP BY id, name
        ORDER BY total DESC
    }
}

fn main() -> stream_dsl::Result<()> {
    let customers = [(1, "Amélie", "FR"), (2, "Bruno", "DE"), (3, "Chloé", "FR")]
        .map(|(id, name, country)| Customer { id, name: name.into(), country: country.into() });
    let orders = [(1, 2, 1250), (2, 1, 9900), (3, 4, 1999), (1, 1, 480)]
        .map(|(customer, qty, cents)| Order { customer, qty, price: Decimal::new(cents, 2) });

    let env = Env::new().batch();
    let table = revenue(env.from_iter(orders), env.from_iter(customers), "FR");
    println!("{}\n\n{}", Revenue::SCHEMA, Revenue::PLAN);
    table.print();
    env.execute()?;
    Ok(())
}
