//! PostgreSQL and MySQL: queries as sources, tables as sinks, and lookups for joins.
//!
//! This needs the feature `postgres` or `mysql`.
//!
//! Values are always bound, and the names of tables and columns always quoted.

mod cursor;
mod database;
mod lookup;
#[cfg(feature = "mysql")]
mod mysql;
#[cfg(feature = "postgres")]
mod postgres;
mod rows;
mod sink;
mod source;

pub use database::Database;
pub use lookup::SqlLookup;
pub use sink::SqlSink;
pub use source::SqlSource;
