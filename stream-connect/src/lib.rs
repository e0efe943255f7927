//! Formats and connectors for Stream DSL.

/// The names that most jobs use.
pub mod prelude {}
