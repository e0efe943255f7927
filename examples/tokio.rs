//! A job between two async tasks: `cargo run --example tokio --features futures`.

use stream_dsl::prelude::*;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Request {
    #[event(time)]
    at: Timestamp,
    bytes: i64,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> stream_dsl::Result<()> {
    let (requests, received) = tokio::sync::mpsc::channel(64);
    tokio::spawn(async move {
        for bytes in 1..=50 {
            tokio::time::sleep(Duration::from_millis(10)).await;
            // The job's backpressure reaches this task through the channel.
            if requests.send(Request { at: Timestamp::now(), bytes }).await.is_err() {
                break;
            }
        }
    });

    let mut traffic = Env::new()
        .from_stream(ReceiverStream::new(received))
        .watermarks(Watermarks::monotonous())
        .key_by(|_| ())
        .window(Tumbling::of(Duration::from_millis(100)))
        .aggregate_by::<Sum<i64>>(|request| request.bytes)
        .execute_and_stream()?;
    while let Some(window) = traffic.try_next().await? {
        println!("{}  {:>4} bytes", window.start, window.value);
    }
    Ok(())
}
