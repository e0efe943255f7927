//! Checkpoints in a local folder.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::CheckpointStore;
use crate::runtime::lock;
use crate::{Error, Result};

const PARTIAL_SUFFIX: &str = ".partial";

pub(super) struct DirectoryStore {
    dir: PathBuf,
    /// The operating system drops this lock with the process, however that ends.
    lock_file: Mutex<Option<File>>,
}

impl DirectoryStore {
    pub(super) fn new(dir: PathBuf) -> Self {
        Self { dir, lock_file: Mutex::new(None) }
    }

    fn failure(&self, action: &str, name: &str) -> impl FnOnce(io::Error) -> Error {
        let action = format!("cannot {action} {}", self.dir.join(name).display());
        move |cause| Error::io(action, cause)
    }
}

impl CheckpointStore for DirectoryStore {
    fn location(&self) -> String {
        self.dir.display().to_string()
    }

    fn acquire(&self) -> Result<()> {
        let file =
            fs::create_dir_all(&self.dir).and_then(|()| File::create(self.dir.join(".lock")));
        let file = file.map_err(self.failure("use the checkpoint folder", ""))?;
        file.try_lock().map_err(|refusal| match refusal {
            TryLockError::Error(cause) => self.failure("lock", ".lock")(cause),
            TryLockError::WouldBlock => Error::checkpoint(format!(
                "another running job has the checkpoint folder {}; give each job its own",
                self.location()
            )),
        })?;
        *lock(&self.lock_file) = Some(file);
        let names = self.list()?;
        let mut torn = names.iter().filter(|n| n.starts_with('.') && n.ends_with(PARTIAL_SUFFIX));
        torn.try_for_each(|name| self.delete(name))
    }

    fn release(&self) {
        // Closing is not enough while a child that some thread is spawning shares the descriptor.
        if let Some(file) = lock(&self.lock_file).take() {
            let _ = file.unlock();
        }
    }

    fn list(&self) -> Result<Vec<String>> {
        let name =
            |entry: io::Result<fs::DirEntry>| Ok(entry?.file_name().to_string_lossy().into());
        let names = fs::read_dir(&self.dir).and_then(|entries| entries.map(name).collect());
        names.map_err(self.failure("list", ""))
    }

    fn read(&self, name: &str) -> Result<Vec<u8>> {
        fs::read(self.dir.join(name)).map_err(self.failure("read", name))
    }

    fn write(&self, name: &str, contents: &[u8]) -> Result<()> {
        write_atomically(&self.dir.join(name), contents).map_err(self.failure("write", name))
    }

    fn delete(&self, name: &str) -> Result<()> {
        fs::remove_file(self.dir.join(name)).map_err(self.failure("delete", name))
    }
}

/// After a crash or a power cut, `path` has either all of `contents` or whatever it had before.
pub(crate) fn write_atomically(path: &Path, contents: &[u8]) -> io::Result<()> {
    let name = path.file_name().ok_or_else(|| io::Error::other("the path names no file"))?;
    let partial = path.with_file_name(format!(".{}{PARTIAL_SUFFIX}", name.display()));
    let written = File::create(&partial)
        .and_then(|mut file| file.write_all(contents).and_then(|()| file.sync_all()))
        .and_then(|()| fs::rename(&partial, path));
    if written.is_err() {
        // Gives the space back if the disk is full. Failing that, the next run removes it.
        let _ = fs::remove_file(&partial);
    }
    written?;
    // Only Unix can open a folder, and only there does a rename need this to be durable.
    if cfg!(unix) {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        File::open(folder.unwrap_or(Path::new(".")))?.sync_all()?;
    }
    Ok(())
}
