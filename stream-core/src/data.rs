//! The bounds that values must meet to flow through a job, be stored, or serve as keys.

use std::fmt::Debug;
use std::hash::Hash;

use serde::Serialize;
use serde::de::DeserializeOwned;

/// A value that can flow through a stream.
pub trait Data: Send + 'static {}

impl<T: Send + 'static> Data for T {}

/// A value that can be written to a checkpoint and sent to another process.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be checkpointed or sent to another worker",
    note = "add `#[derive(Serialize, Deserialize)]` to `{Self}`"
)]
pub trait Storable: Data + Serialize + DeserializeOwned {}

#[diagnostic::do_not_recommend]
impl<T: Data + Serialize + DeserializeOwned> Storable for T {}

/// A value that a stream can be partitioned by.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a key",
    note = "a key is an owned value with `Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize`",
    note = "to borrow a key from its record, use `key_by_ref`; for a float, key by its `to_bits()`"
)]
pub trait Key: Storable + Clone + Debug + Eq + Hash {}

#[diagnostic::do_not_recommend]
impl<T: Storable + Clone + Debug + Eq + Hash> Key for T {}
