//! How operators' state is laid out in a snapshot.

pub(crate) mod codec;
pub(crate) mod key_group;
mod snapshot;

pub(crate) use snapshot::OperatorSnapshot;
pub use snapshot::{StateReader, StateWriter};
