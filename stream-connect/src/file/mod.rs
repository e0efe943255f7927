//! Files, on a local disk or in a remote store.

mod listing;
mod local;
pub(crate) mod location;
#[cfg(feature = "parquet")]
mod parquet;
mod partition;
mod parts;
mod sink;
mod source;
mod tail;

pub use location::Location;
pub use sink::FileSink;
pub use source::FileSource;
