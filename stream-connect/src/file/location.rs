//! A path, and the store that it is in.

use std::fmt;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::local::LocalDisk;

/// A file, folder or glob. A string or a path converts into one on the local disk.
#[derive(Clone)]
pub struct Location {
    pub(crate) store: Arc<dyn Store>,
    pub(crate) path: PathBuf,
}

impl Location {
    pub(crate) fn join(&self, relative: impl AsRef<Path>) -> Self {
        Self { store: Arc::clone(&self.store), path: self.path.join(relative) }
    }

    /// What is there, if anything is.
    pub(crate) fn find(&self) -> io::Result<Option<Entry>> {
        match self.store.stat(&self.path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
            entry => entry.map(Some),
        }
    }
}

impl<P: AsRef<Path>> From<P> for Location {
    fn from(path: P) -> Self {
        Self { store: Arc::new(LocalDisk), path: path.as_ref().to_owned() }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.store.prefix(), self.path.display())
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Entry {
    File {
        size: u64,
    },
    Folder,
    /// A pipe or a device: it can be read once, and may block.
    Pipe,
}

/// What files need of the place where they live.
pub(crate) trait Store: Send + Sync {
    /// What stands before a path in messages, such as `s3://bucket/`.
    fn prefix(&self) -> &str;
    fn stat(&self, path: &Path) -> io::Result<Entry>;
    /// The names and kinds of what is directly in a folder.
    fn list(&self, folder: &Path) -> io::Result<Vec<(String, Entry)>>;
    fn open(&self, path: &Path, offset: u64) -> io::Result<Box<dyn Read + Send>>;
    fn create_folder(&self, path: &Path) -> io::Result<()>;
    fn create(&self, path: &Path) -> io::Result<Box<dyn NewFile>>;
    /// Moves a file durably, so that it appears whole. After a crash both names may exist.
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;
    fn remove(&self, path: &Path) -> io::Result<()>;
}

pub(crate) trait NewFile: Write {
    /// Makes the file and its name durable.
    fn finish(&mut self) -> io::Result<()>;
}
