//! One job on two processes: `cargo run --example cluster`.
//!
//! The program starts two copies of itself. On real machines, start one copy on each with the same
//! two environment variables.

use std::process::Command;

use stream_dsl::prelude::*;

const ADDRESSES: &str = "127.0.0.1:7401,127.0.0.1:7402";

fn main() -> stream_dsl::Result<()> {
    if let Ok(index) = std::env::var("STREAM_DSL_INDEX") {
        return sum_by_last_digit(&index);
    }
    let program = std::env::current_exe()?;
    let start = |index| {
        Command::new(&program)
            .env("STREAM_DSL_ADDRESSES", ADDRESSES)
            .env("STREAM_DSL_INDEX", index)
            .spawn()
    };
    for mut process in [start("0")?, start("1")?] {
        if !process.wait()?.success() {
            return Err(stream_dsl::Error::user("a process has failed"));
        }
    }
    Ok(())
}

/// Nothing in the job knows of the cluster.
fn sum_by_last_digit(process: &str) -> stream_dsl::Result<()> {
    let env = Env::new().name("digits").parallelism(2);
    let sums = env
        .from_iter(0..100_000_i64)
        .watermarks_by(|&n| Timestamp::from_millis(n), Watermarks::monotonous())
        .key_by(|n| n % 10)
        .window(Tumbling::of(Duration::from_secs(100)))
        .aggregate::<Sum<i64>>()
        .collect();
    let report = env.execute()?;
    for sum in sums.into_vec() {
        println!("process {process}: numbers ending in {} add up to {}", sum.key, sum.value);
    }
    println!("process {process}: {report}");
    Ok(())
}
