//! Finds buyers whose orders pass a limit within five seconds, with the total in an accumulator.

use stream_dsl::prelude::*;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Order {
    #[event(time)]
    at: Timestamp,
    buyer: u32,
    price: i64,
}

pattern! {
    /// Orders in a row that stay within the limit, and the one that passes it.
    struct Spree(limit: i64) for Order {
        begin orders times 1.. consecutive
            with spent: Sum<i64> = |order| order.price
            where |order| spent + order.price <= limit;
        next last where |order| spent + order.price > limit;
        within 5s;
        skip past_last_event;
    }
}

fn main() -> stream_dsl::Result<()> {
    let orders = [(0, 1, 400), (1, 2, 900), (2, 1, 350), (4, 1, 300), (7, 2, 900)];
    let orders = orders.map(|(second, buyer, price)| Order {
        at: Timestamp::from_millis(second * 1000),
        buyer,
        price,
    });

    let env = Env::new();
    env.from_iter(orders)
        .watermarks(Watermarks::monotonous())
        .key_by(|order| order.buyer)
        .detect(Spree::pattern(1000))
        .for_each(|Spree { orders, spent, last }| {
            println!(
                "buyer {} spent {} in {} orders",
                last.buyer,
                spent + last.price,
                orders.len() + 1
            );
        });
    env.execute().map(drop)
}
