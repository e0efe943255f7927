//! Sources that need no input: collections, numbers and made-up records.

mod collection;
mod generator;
mod indexed;
mod sequence;

pub use collection::Collection;
pub use generator::{Generator, Values};
pub use sequence::Sequence;
