//! Sources that need no input: collections, numbers and made-up records.

mod collection;
mod generator;
mod indexed;
mod sequence;
mod values;

pub use collection::Collection;
pub use generator::Generator;
pub use sequence::Sequence;
pub use values::Values;
