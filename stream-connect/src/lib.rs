//! Formats and connectors for Stream DSL.
//!
//! A connector is a plain builder. [`Env::read`](ReadExt::read) takes those that give records, and
//! [`Stream::write`](WriteExt::write) those that take them.
//!
//! ```no_run
//! use stream_connect::prelude::*;
//! use stream_core::prelude::*;
//!
//! #[derive(Serialize, Deserialize)]
//! struct Order {
//!     name: String,
//!     price: Decimal,
//! }
//!
//! let env = Env::new();
//! env.read::<Order>(FileSource::new("orders/*.csv", Csv::new().decimal_comma()))
//!     .write(FileSink::new("out", JsonLines::new()).gzip());
//! env.execute()?;
//! # Ok::<(), stream_core::Error>(())
//! ```

mod connector;
mod dead_letter;
pub mod file;
pub mod format;
pub mod generate;
mod text;

pub use connector::{Destination, Input, ReadExt, WriteExt};
pub use dead_letter::DeadLetter;

/// The names that most jobs use.
pub mod prelude {
    pub use crate::file::{FileSink, FileSource};
    pub use crate::format::{Csv, DateOrder, JsonLines, Lines};
    pub use crate::generate::{Collection, Generator, Sequence, Values};
    pub use crate::{DeadLetter, ReadExt, WriteExt};
}
