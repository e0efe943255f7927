//! Per-key state and timers, on which windows, patterns and relational operators all stand.

mod alarms;
mod logic;
mod operator;
pub(crate) mod table;
mod time_order;
mod wheel;

pub use logic::{KeyContext, KeyedLogic};
pub use operator::KeyedOperator;
pub use time_order::InTimeOrder;

/// How many records have their keys looked up together.
pub(crate) const LOOK_AHEAD: usize = 128;
