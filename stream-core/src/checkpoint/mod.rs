//! Checkpoints: consistent snapshots of a whole job, from which it resumes after a crash.

mod directory;
pub(crate) mod format;
pub(crate) mod recovery;
mod restart;
mod store;

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use directory::write_atomically;
pub use restart::RestartPolicy;
pub use store::CheckpointStore;
pub(crate) use store::MemoryStore;

use self::directory::DirectoryStore;

/// Where and how often a job takes checkpoints. Pass it to [`Env::checkpoints`](crate::Env::checkpoints).
///
/// The job resumes from the newest checkpoint that it finds there, on any number of workers, and
/// takes a last one when its input ends.
#[derive(Clone)]
#[must_use]
pub struct Checkpoints {
    pub(crate) store: Arc<dyn CheckpointStore>,
    pub(crate) period: Option<Duration>,
    pub(crate) keep: usize,
}

impl Checkpoints {
    /// Keeps checkpoints in a folder, which is created if need be and serves one job alone.
    pub fn in_dir(dir: impl Into<PathBuf>) -> Self {
        Self::in_store(DirectoryStore::new(dir.into()))
    }

    /// Keeps checkpoints in any store.
    pub fn in_store(store: impl CheckpointStore) -> Self {
        Self { store: Arc::new(store), period: Some(Duration::from_secs(10)), keep: 3 }
    }

    /// How long after one checkpoint is complete the next begins. The default is ten seconds.
    pub fn every(self, period: Duration) -> Self {
        Self { period: Some(period), ..self }
    }

    /// Takes checkpoints only when a [`JobHandle`](crate::job::JobHandle) asks, and at the end.
    pub fn on_demand(self) -> Self {
        Self { period: None, ..self }
    }

    /// How many of the newest checkpoints to keep, at least one. The default is three.
    pub fn keep(self, count: usize) -> Self {
        Self { keep: count.max(1), ..self }
    }
}

impl fmt::Debug for Checkpoints {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Checkpoints")
            .field("location", &self.store.location())
            .field("period", &self.period)
            .field("keep", &self.keep)
            .finish()
    }
}
