//! Aggregates: one definition serves windows, patterns and queries.
//!
//! The built-in ones are types that are only ever named, as in `.aggregate::<Max<i64>>()`.
//! [`Distinct`], [`Filtered`] and [`NonEmpty`] wrap any aggregate. `#[aggregate]` declares new ones.

mod adapters;
mod approximate;
mod argument;
mod arithmetic;
mod contract;
mod count;
mod distinct;
mod extreme;
mod member;
mod number;
mod running_sum;
mod sequence;
mod signature;
mod sum;
mod value;
mod variance;

pub use adapters::{Filtered, NonEmpty};
pub use approximate::ApproxCountDistinct;
pub use contract::{Aggregate, FromRecord, Merge, Retract};
pub use count::{AnyRecord, Count};
pub use distinct::{CountDistinct, Distinct};
pub use extreme::{Max, Min};
pub use number::Number;
pub use sequence::{Collect, First, Last};
pub use sum::{Avg, Sum};
pub use value::Value;
pub use variance::{StdDev, StdDevPop, Variance, VariancePop};

/// The aggregates that the prelude exports. The rest have names too common to claim.
pub(crate) mod prelude {
    pub use super::{Aggregate, Avg, Count, CountDistinct, Max, Min, Sum};
}

/// What generated code calls.
pub(crate) mod support {
    pub use super::argument::{Argument, Cell, NotNullable};
    pub use super::arithmetic::{Operands, Unchecked};
    pub use super::distinct::{Columns, DistinctInput, Float, Seen, Tally};
    pub use super::member::{Checked, Merges, Retracts, is_aggregate};
    pub use super::signature::{Nullable, Outcome, Parameter, Returns, Same};
    pub use crate::event::{TimeColumn, Variant};
}
