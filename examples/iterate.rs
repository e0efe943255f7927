//! Counts down in a feedback loop: `cargo run --example iterate`.

use stream_dsl::prelude::*;

fn main() -> stream_dsl::Result<()> {
    let env = Env::new();
    let ticks = env.from_iter([("short".to_owned(), 3), ("long".to_owned(), 5)]).iterate(|ticks| {
        let next = ticks.clone().filter(|(_, left)| *left > 0).map(|(name, left)| (name, left - 1));
        (next, ticks)
    });
    ticks.for_each(|(name, left)| match left {
        0 => println!("{name}: lift-off"),
        _ => println!("{name}: {left}"),
    });
    env.execute().map(drop)
}
