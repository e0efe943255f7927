//! SQL's scalar functions, on values that are not NULL. docs/sql-functions.md says what each does.

#![expect(missing_docs, reason = "each is the SQL function of its name")]

mod array;
mod format;
mod math;
mod pattern;
mod text;
mod time;

pub use array::*;
pub use format::*;
pub use math::*;
pub use pattern::*;
pub use text::*;
pub use time::*;

use crate::value::fault;

/// A length or a place as SQL's `INT`.
fn int(count: usize) -> stream_core::Result<i32> {
    i32::try_from(count).map_err(|_| fault(format!("{count} overflows i32")))
}

/// A count from a query, of which a negative one is none.
fn count(count: i64) -> usize {
    usize::try_from(count.max(0)).unwrap_or(usize::MAX)
}
