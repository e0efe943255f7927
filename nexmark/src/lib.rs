//! The Nexmark queries q0 to q22 in `table_query!`, over the events of the `nexmark` crate.
//!
//! peers/README.md says how they are timed and compared with Flink's.

mod answer;
mod events;
mod held;
mod queries;
mod query;
mod tables;

pub use answer::{Outcome, Row};
pub use events::{Auction, Bid, Events, Label, Person};
pub use queries::QUERIES;
pub use query::Query;
