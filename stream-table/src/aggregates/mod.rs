//! All the aggregate calls of one operator, as one type.

pub(crate) mod built_in;
mod distinct;
mod numeric;

pub use distinct::DistinctSet;
use stream_core::{Key, Result, Storable};

use crate::value::fault;

/// What `table_query!` generates for the calls in a `GROUP BY` or an `OVER`.
///
/// It overrides `remove` and `is_empty` where rows can leave, and `merge` where windows join.
pub trait Aggregation: 'static {
    /// The arguments and filters of all calls, for one row.
    type Arguments: Key;
    /// All accumulators.
    type State: Default + Clone + Storable;
    /// All results.
    type Values: Key;

    /// Whether it has `merge`.
    const MERGES: bool = false;

    /// Takes a row.
    fn add(state: &mut Self::State, arguments: &Self::Arguments) -> Result<()>;

    /// The results for the rows so far.
    fn values(state: &Self::State) -> Result<Self::Values>;

    /// Reads what `add` will, a few rows ahead, so that the cache misses of several rows overlap.
    #[inline]
    fn warm(_state: &Self::State, _arguments: &Self::Arguments) {}

    /// Takes a row back. There must be one.
    fn remove(_state: &mut Self::State, _arguments: &Self::Arguments) -> Result<()> {
        Err(fault("a row was retracted from an input that only adds rows"))
    }

    /// Whether every row has been taken back.
    #[inline]
    fn is_empty(_state: &Self::State) -> bool {
        false
    }

    /// Takes the rows of `later`.
    fn merge(_state: &mut Self::State, _later: &Self::State) -> Result<()> {
        Err(fault("these aggregates cannot be merged"))
    }
}
