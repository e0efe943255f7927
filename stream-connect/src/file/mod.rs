//! Files, on a local disk or in a remote store.

mod listing;
mod local;
mod location;
mod partition;
mod parts;
mod sink;
mod source;
mod tail;

pub use location::Location;
pub use sink::FileSink;
pub use source::FileSource;
