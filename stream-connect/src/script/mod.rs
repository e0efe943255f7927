//! What the code of a SQL script calls. Not part of the public API.

mod by_key;
mod features;
#[cfg(feature = "kafka")]
mod kafka;
mod settings;
mod streams;
mod value;

pub use stream_table::{LookupTable, Table};

pub use self::by_key::{by_key, fingerprint};
#[cfg(feature = "kafka")]
pub use self::kafka::{topics, upserts, values};
pub use self::settings::{integer, limit, local_path, partition, period, require_mode};
pub use self::streams::{Blackhole, EventTime, convert, inserts, read, rows};
pub use self::value::{Times, Value, decimal, line, null_in};
