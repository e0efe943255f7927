//! Where checkpoint files live.

use std::collections::BTreeMap;
use std::sync::Mutex;

use crate::runtime::lock;
use crate::{Error, Result};

/// A flat set of named files that belongs to one job. Only the job's first process uses it.
pub trait CheckpointStore: Send + Sync + 'static {
    /// Where it is, for messages. Leave secrets out.
    fn location(&self) -> String;

    /// Takes the store for this job until [`release`](Self::release), or fails if another has it.
    fn acquire(&self) -> Result<()>;

    /// Lets other jobs have the store.
    fn release(&self) {}

    /// The names of its files, in any order.
    fn list(&self) -> Result<Vec<String>>;

    /// A file's contents.
    fn read(&self, name: &str) -> Result<Vec<u8>>;

    /// Stores a file durably. It must never be listed with only part of its contents.
    fn write(&self, name: &str, contents: &[u8]) -> Result<()>;

    /// Deletes a file.
    fn delete(&self, name: &str) -> Result<()>;
}

/// Checkpoints that last as long as the process, for tests.
#[derive(Default)]
pub(crate) struct MemoryStore(Mutex<BTreeMap<String, Vec<u8>>>);

impl CheckpointStore for MemoryStore {
    fn location(&self) -> String {
        "memory".to_owned()
    }

    fn acquire(&self) -> Result<()> {
        Ok(())
    }

    fn list(&self) -> Result<Vec<String>> {
        Ok(lock(&self.0).keys().cloned().collect())
    }

    fn read(&self, name: &str) -> Result<Vec<u8>> {
        lock(&self.0).get(name).cloned().ok_or_else(|| Error::io(name, "no such checkpoint"))
    }

    fn write(&self, name: &str, contents: &[u8]) -> Result<()> {
        lock(&self.0).insert(name.to_owned(), contents.to_vec());
        Ok(())
    }

    fn delete(&self, name: &str) -> Result<()> {
        lock(&self.0).remove(name);
        Ok(())
    }
}
