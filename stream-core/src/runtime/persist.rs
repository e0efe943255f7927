//! Writes a checkpoint in the background, while the job goes on.

use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::task::Waker;
use std::thread::JoinHandle;

use super::{catch_panic, spawn};
use crate::checkpoint::format::{Checkpoint, FileName};
use crate::checkpoint::{Checkpoints, recovery, write_atomically};
use crate::{Error, Result};

/// How writing to the store went, which decides the job's fate.
type Outcome = Result<Written>;

pub(super) struct Written {
    pub(super) savepoint: Result<()>,
    pub(super) bytes: u64,
    /// Each operator's share of them, by its id.
    pub(super) state_bytes: Vec<(String, u64)>,
}

pub(super) struct Write {
    outcome: mpsc::Receiver<Outcome>,
    thread: Option<JoinHandle<()>>,
}

impl Write {
    /// Wakes the coordinator when it is done.
    pub(super) fn start(
        checkpoint: Checkpoint,
        commits_output: bool,
        checkpoints: Option<Checkpoints>,
        savepoint: Option<PathBuf>,
        coordinator: Waker,
    ) -> Result<Self> {
        let (sender, outcome) = mpsc::channel();
        let thread = spawn("checkpoint", move || {
            let _ = sender.send(catch_panic(|| {
                let name = FileName { number: checkpoint.number, commits_output };
                let state_bytes = checkpoint
                    .operators
                    .iter()
                    .map(|saved| (saved.id.clone(), saved.size()))
                    .collect();
                let bytes = checkpoint.to_bytes()?;
                checkpoints.map_or(Ok(()), |checkpoints| store(&checkpoints, name, &bytes))?;
                let savepoint = savepoint.map_or(Ok(()), |path| save(&path, &bytes));
                Ok(Written { savepoint, bytes: bytes.len() as u64, state_bytes })
            }));
            coordinator.wake();
        })?;
        Ok(Self { outcome, thread: Some(thread) })
    }

    pub(super) fn outcome(&self) -> Option<Outcome> {
        self.outcome.try_recv().ok()
    }
}

/// A restart must not look for the newest checkpoint while one is still being written.
impl Drop for Write {
    fn drop(&mut self) {
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn store(
    Checkpoints { store, keep, .. }: &Checkpoints,
    name: FileName,
    bytes: &[u8],
) -> Result<()> {
    let failed = |error: Error| error.context(format_args!("checkpoint {} failed", name.number));
    store.write(&name.to_string(), bytes).map_err(failed)?;
    let names = recovery::list(&**store)?;
    names.iter().rev().skip(*keep).try_for_each(|old| store.delete(&old.to_string()))
}

fn save(path: &Path, bytes: &[u8]) -> Result<()> {
    let folder = path.parent().map_or(Ok(()), std::fs::create_dir_all);
    let written = folder.and_then(|()| write_atomically(path, bytes));
    written
        .map_err(|cause| Error::io(format!("cannot write the savepoint {}", path.display()), cause))
}
