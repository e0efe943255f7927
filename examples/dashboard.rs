//! Watches an endless stream of orders at <http://127.0.0.1:8081>, or at the address given.
//!
//! `cargo run --release --features dashboard --example dashboard`

use stream_dsl::prelude::*;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Order {
    #[event(time)]
    at: Timestamp,
    buyer: u32,
    product: u32,
    cents: i64,
}

fn main() -> stream_dsl::Result<()> {
    let address = std::env::args().nth(1).unwrap_or_else(|| "127.0.0.1:8081".to_owned());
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
        .rate(20_000);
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

    let job = env.execute_async()?;
    if let Some(address) = env.dashboard_address() {
        println!("The dashboard is at http://{address}. Press Enter to stop.");
    }
    std::io::stdin().read_line(&mut String::new())?;
    println!("{}", job.cancel()?);
    Ok(())
}
