//! Aggregates: one definition serves windows, patterns and queries.

mod contract;
mod sum;

pub use contract::{Aggregate, FromRecord, Merge, Retract};
pub use sum::Sum;

/// The aggregates that the prelude exports.
pub(crate) mod prelude {
    pub use super::{Aggregate, Sum};
}

/// What generated code calls.
pub(crate) mod support {}
