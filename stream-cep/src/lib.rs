//! What the compiled patterns of Stream DSL run on.
//!
//! Programs normally reach this through the `stream-dsl` crate, and write patterns with `pattern!`.
//! That macro declares a struct for the matches, whose `pattern` function gives a [`Pattern`].
//! [`Detect`] looks for it in a stream, and a [`Matcher`] in events that are pushed by hand.

mod automaton;
mod candidate;
mod history;
mod job;
mod log;
mod matcher;
mod pattern;
mod registers;
mod search;
mod view;

pub use job::Detect;
pub use matcher::{Matcher, MatcherState};
pub use pattern::{Match, Overflow, Pattern};
pub use view::Accepted;

/// The names that most jobs use.
pub mod prelude {
    pub use crate::{Detect, Matcher};
}

/// What generated code calls. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use crate::automaton::*;
    pub use crate::candidate::{Candidate, Forks, whole};
    pub use crate::log::NOTHING;
    pub use crate::registers::Registers;
}
