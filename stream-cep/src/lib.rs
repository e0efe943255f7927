//! What the compiled patterns of Stream DSL run on.

/// The names that most jobs use.
pub mod prelude {}
