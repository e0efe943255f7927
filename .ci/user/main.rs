//! A user's program, which `.ci/packages` builds in each way to depend on the crates.
//!
//! It uses every macro in modules where the standard names are taken, so that generated code which
//! leans on one does not compile.

#![forbid(unsafe_code)]
#![allow(clippy::wildcard_imports, reason = "its globs are preludes")]

pub mod aggregates;
pub mod patterns;
pub mod queries;
pub mod scripts;

/// `.ci/packages` writes this file, for the way in which the program names the crates.
mod dsl;

/// What a user may have in scope, and no more of the prelude than the modules name.
#[allow(dead_code, unused_imports)]
mod scope {
    pub use crate::dsl::{Decimal, Deserialize, Duration, Env, Event, Serialize, Timestamp};
    pub use crate::dsl::{LookupTable, Max, Stream, Sum, Table};
    pub use crate::dsl::{aggregate, function, pattern, table_query};

    macro_rules! take {
        ($($name:ident)*) => { $(pub struct $name;)* };
    }
    take!(Result Option Vec Box String Some None Ok Err Error Default Clone Copy Send Sync Sized);
    take!(From Into TryFrom AsRef ToOwned ToString Iterator IntoIterator Fn FnMut FnOnce);
    take!(PartialEq Eq PartialOrd Ord Ordering Hash Debug Arc Cow Context);
    pub mod core {}
    pub mod serde {}
    pub fn drop() {}
}

use aggregates::{Squares, Totals};
use dsl::*;
use patterns::{Rise, Visit};

/// The types are declared with the standard names, as they would be in a module of their own.
#[derive(Event, Clone, Debug, Serialize, Deserialize)]
pub struct Order {
    #[event(time)]
    at: Timestamp,
    name: String,
    qty: i64,
    price: f64,
    cost: Decimal,
    discount: Option<i64>,
    tags: Vec<String>,
    home: Address,
}

#[derive(Event, Clone, Debug, Default, Serialize, Deserialize)]
pub struct Address {
    city: String,
}

fn main() {
    let order = |qty| Order {
        at: Timestamp::from_millis(qty),
        name: "ann".into(),
        qty,
        price: 1.5,
        cost: Decimal::ONE,
        discount: Some(1),
        tags: vec!["new".into()],
        home: Address::default(),
    };
    let env = Env::new();
    let orders = env.from_iter([order(2), order(3)]).watermarks(Watermarks::monotonous());
    let buyers = orders.clone().key_by(|o| o.name.clone());
    let second = Tumbling::of(Duration::from_secs(1));
    let rises = buyers.clone().detect(Rise::pattern()).collect();
    let totals = buyers.clone().window(second).aggregate::<Totals>().collect();
    let squares = buyers.aggregate_by::<Squares>(|o| o.qty).collect();
    let sizes = queries::sizes(orders).collect();
    env.execute().unwrap();
    assert_eq!(rises.into_vec()[0].high.qty, 3);
    assert_eq!(totals.into_vec()[0].value.net, 3);
    assert_eq!(squares.into_vec()[1].1, 13);
    assert_eq!(sizes.into_vec()[0].squares, 52);
    assert!(Visit::pattern(1, Duration::from_secs(1)).to_mermaid().contains("paid"));
}
