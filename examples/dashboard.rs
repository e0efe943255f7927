//! Watches a stream of orders for ten minutes, at <http://127.0.0.1:8081>.
//!
//! `cargo run --release --features dashboard --example dashboard [SECONDS [ADDRESS]]`

use stream_dsl::prelude::*;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Order {
    #[event(time)]
    at: Timestamp,
    buyer: u32,
    product: u32,
    cents: i64,
}

pattern! {
    /// A tiny order, and soon after it a large one.
    struct CardTest for Order {
        begin probe where |order| order.cents < 500;
        followed_by strike where |order| order.cents > 19_000;
        within 10s;
    }
}

const ORDERS_PER_SECOND: u64 = 20_000;

fn main() -> Result<(), stream_dsl::BoxError> {
    let seconds: u64 = std::env::args().nth(1).map_or(Ok(600), |text| text.parse())?;
    let address = std::env::args().nth(2).unwrap_or_else(|| "127.0.0.1:8081".to_owned());
    let dir = tempfile::tempdir()?;
    let env = Env::new()
        .name("orders")
        .parallelism(2)
        .checkpoints(Checkpoints::in_dir(dir.path()).every(Duration::from_secs(3)))
        .dashboard_at(address);

    // Some orders are further out of order than the watermarks allow for, and come late.
    let generator = Generator::new()
        .field("at", Values::recent(Duration::from_millis(1100)))
        .field("buyer", Values::integers(1..=50_000))
        .field("product", Values::integers(1..=2_000))
        .field("cents", Values::integers(100..=20_000))
        .splits(2)
        .rate(ORDERS_PER_SECOND)
        .rows(seconds.saturating_mul(ORDERS_PER_SECOND));
    let orders =
        env.read::<Order>(generator).watermarks(Watermarks::bounded(Duration::from_secs(1)));

    orders
        .clone()
        .key_by(|order| order.product)
        .window(Tumbling::of(Duration::from_secs(5)))
        .aggregate_by::<Sum<i64>>(|order| order.cents)
        .uid("revenue")
        .for_each(drop)
        .uid("ledger");

    orders
        .key_by(|order| order.buyer)
        .detect(CardTest::pattern())
        .uid("card tests")
        .for_each(drop)
        .uid("alerts");

    let job = env.execute_async()?;
    if let Some(address) = env.dashboard_address() {
        println!("The dashboard is at http://{address}");
    }
    println!("{}", job.wait()?);
    Ok(())
}
