//! A user's program that uses every macro, with the standard names taken by types of its own.

#![forbid(unsafe_code)]

use stream_dsl::prelude::*;

#[allow(dead_code)]
mod shadows {
    pub struct Result;
    pub struct Option;
    pub struct Vec;
    pub struct Box;
    pub enum Variants { Some, None, Ok, Err }
}
#[allow(unused_imports)]
use shadows::{Box, Option, Result, Variants::{Err, None, Ok, Some}, Vec};

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Order {
    #[event(time)]
    at: Timestamp,
    name: String,
    qty: i64,
    discount: std::option::Option<i64>,
}

#[aggregate(Order)]
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Totals {
    #[sum(qty - discount)]
    net: i64,
    #[count(distinct name)]
    buyers: u64,
}

#[derive(Default, Clone, Debug, Serialize, Deserialize)]
struct Squares(i64);

#[aggregate]
impl Squares {
    fn accumulate(&mut self, n: i64) {
        self.0 += n * n;
    }

    fn value(&self) -> i64 {
        self.0
    }
}

#[function]
fn double(n: i64) -> i64 {
    2 * n
}

pattern! {
    struct Rise for Order {
        begin low times 1.. consecutive with total: Sum<i64> = |o| o.qty;
        next pause optional where |o| o.qty == 0;
        next high where |o| o.qty > total;
        within 1min;
    }
}

table_query! {
    fn sizes(orders: Stream<Order>) -> Table<struct Size> {
        SELECT name, Squares(double(qty)) AS squares, COUNT(DISTINCT discount) AS discounts
        FROM orders WHERE discount IS NULL OR discount < 9 GROUP BY name
    }
}

fn main() {
    let order = |qty| Order { at: Timestamp::from_millis(qty), name: "a".into(), qty, discount: 1.into() };
    let env = Env::new();
    let orders = env.from_iter([order(2), order(3)]).watermarks(Watermarks::monotonous());
    let buyers = orders.clone().key_by(|o| o.name.clone());
    let rises = buyers.detect(Rise::pattern()).collect();
    let totals = buyers.window(Tumbling::of(Duration::from_secs(1))).aggregate::<Totals>().collect();
    let sizes = sizes(orders).collect();
    env.execute().unwrap();
    assert_eq!(rises.into_vec()[0].high.qty, 3);
    assert_eq!(totals.into_vec()[0].value.net, 3);
    assert_eq!(sizes.into_vec()[0].squares, 52);
}
