use stream_dsl::aggregate::{Merge, Retract};
use stream_dsl::prelude::*;

#[derive(Event)]
struct Order {
    price: i64,
}

#[derive(Default, Clone, Serialize, Deserialize)]
struct Latest(i64);

#[aggregate]
impl Latest {
    fn accumulate(&mut self, n: i64) {
        self.0 = n;
    }
    fn value(&self) -> i64 {
        self.0
    }
}

#[aggregate(Order)]
struct Totals {
    #[count]
    orders: u64,
    #[with(Latest(price))]
    latest: i64,
}

fn merging<A: Merge>() {}
fn retracting<A: Retract>() {}

fn main() {
    merging::<Latest>();
    merging::<Totals>();
    retracting::<Totals>();
}
