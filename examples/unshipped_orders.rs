//! Finds orders that are not shipped within a day: a pattern that ends in an absence.

use stream_dsl::prelude::*;

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Step {
    at: Timestamp,
    order: u32,
}

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
enum Shop {
    Placed(Step),
    Shipped(Step),
}

impl Shop {
    fn step(&self) -> &Step {
        let (Self::Placed(step) | Self::Shipped(step)) = self;
        step
    }
}

pattern! {
    /// An order that was still not shipped when its day ran out.
    struct Overdue for Shop {
        begin placed as Placed;
        not_followed_by shipped as Shipped;
        within 1d;
    }
}

fn main() -> stream_dsl::Result<()> {
    let step = |hour: i64, order| Step { at: Timestamp::from_millis(hour * 3_600_000), order };
    let events = [
        Shop::Placed(step(0, 1)),
        Shop::Placed(step(2, 2)),
        Shop::Placed(step(3, 3)),
        Shop::Shipped(step(20, 1)),
        Shop::Shipped(step(30, 2)),
    ];

    let env = Env::new();
    env.from_iter(events)
        .watermarks_by(|event| event.step().at, Watermarks::monotonous())
        .key_by(|event| event.step().order)
        .detect(Overdue::pattern())
        .for_each(|Overdue { placed }| {
            println!("order {} of {} is overdue", placed.order, placed.at)
        });
    env.execute().map(drop)
}
