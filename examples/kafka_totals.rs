//! Keeps a running total for each buyer, from one Kafka topic to another, exactly once.
//!
//! `cargo run --example kafka_totals --features kafka -- HOST:PORT CHECKPOINT_FOLDER`
//!
//! The topic `orders` has messages such as `{"name":"ana","qty":3}`, and `totals` gets the same
//! shape. Kill the job and start it again: no order is lost or counted twice.

use stream_dsl::prelude::*;

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Order {
    name: String,
    qty: i64,
}

fn main() -> Result<(), stream_dsl::BoxError> {
    let [servers, checkpoints] = &std::env::args().skip(1).collect::<Vec<_>>()[..] else {
        return Err("usage: kafka_totals HOST:PORT CHECKPOINT_FOLDER".into());
    };
    let kafka = Kafka::new(servers);
    let totals = KafkaSink::new(kafka.clone(), "totals", JsonLines::new()).key(["name"]);

    let env =
        Env::new().checkpoints(Checkpoints::in_dir(checkpoints).every(Duration::from_secs(1)));
    env.read::<Order>(KafkaSource::new(kafka, "orders", JsonLines::new()))
        .key_by(|order| order.name.clone())
        .reduce(|total, order| Order { qty: total.qty + order.qty, ..order })
        .write(totals.exactly_once("kafka-totals"));
    env.execute()?;
    Ok(())
}
