//! The life of an output file: written under a hidden name, made durable, then renamed.
//!
//! A file in progress is `.OWNER-WORKER-RUN-NUMBER.inprogress`, directly in the output folder, so
//! that one listing finds all that a crash left. It becomes `PREFIX-RUN-WORKER-NUMBER` and a suffix.

use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use serde::{Deserialize, Serialize};
use stream_core::time::Timestamp;
use stream_core::{Error, ErrorKind, Result, WorkerContext};

use super::location::{Location, NewFile};

const IN_PROGRESS: &str = ".inprogress";

/// How many bytes are gathered before they go to the store.
const SPILL_SIZE: usize = 128 << 10;

#[derive(Clone, Debug)]
pub(super) struct Naming {
    pub(super) folder: Location,
    pub(super) prefix: String,
    pub(super) suffix: Option<String>,
    pub(super) gzip: bool,
    pub(super) allow_moved_files: bool,
}

/// A whole file that waits for its checkpoint. Both paths start from the output folder.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Staged {
    hidden: String,
    target: String,
}

/// One worker's view of the output folder.
pub(super) struct Folder {
    naming: Naming,
    suffix: String,
    /// Tells this sink's files in progress from those of another in the same folder.
    owner: String,
    /// Starts with the time, so that files sort in the order in which they were written.
    run: String,
    worker: usize,
    workers: usize,
    files: u64,
}

impl Folder {
    pub(super) fn open(naming: Naming, extension: &str, worker: &WorkerContext) -> Result<Self> {
        let Naming { folder, prefix, .. } = &naming;
        let usual = || format!("{extension}{}", if naming.gzip { ".gz" } else { "" });
        let suffix = naming.suffix.clone().unwrap_or_else(usual);
        let affixes = format!("{prefix}{suffix}");
        if prefix.starts_with('.') || affixes.contains(['/', '\\', '\0']) || affixes.len() > 200 {
            let message = format!("`{prefix}` and `{suffix}` cannot start and end a file's name");
            return Err(Error::new(ErrorKind::InvalidJob, message));
        }
        (folder.store.create_folder(&folder.path))
            .map_err(|cause| Error::io(format!("cannot create the folder {folder}"), cause))?;
        let owner = crc32fast::hash(format!("{prefix}/{}", worker.operator_id()).as_bytes());
        let random = RandomState::new().hash_one(std::process::id()) as u32;
        Ok(Self {
            naming,
            suffix,
            owner: format!(".{owner:08x}-"),
            run: format!("{:011x}{random:08x}", Timestamp::now().as_millis()),
            worker: worker.index(),
            workers: worker.workers(),
            files: 0,
        })
    }

    /// Starts a file in `partition`, which is empty or ends with `/`.
    pub(super) fn start(&mut self, partition: &str) -> Result<Part> {
        let Self { naming, suffix, owner, run, worker, files: number, .. } = &*self;
        let staged = Staged {
            hidden: format!("{owner}{worker}-{run}-{number}{IN_PROGRESS}"),
            target: format!("{partition}{}-{run}-{worker}-{number:08}{suffix}", naming.prefix),
        };
        let at = naming.folder.join(&staged.hidden);
        let file = at.store.create(&at.path).map_err(|cause| unwritable(&at, cause))?;
        let gzip = naming.gzip.then(|| GzEncoder::new(Vec::new(), Compression::default()));
        self.files += 1;
        Ok(Part { staged, at, file, gzip, buffer: Vec::new(), spilled: 0 })
    }

    pub(super) fn commit(&self, staged: &Staged) -> Result<()> {
        let folder = &self.naming.folder;
        let (hidden, target) = (folder.join(&staged.hidden), folder.join(&staged.target));
        let publish = || match (hidden.find()?, target.find()?) {
            (Some(_), None) => folder.store.rename(&hidden.path, &target.path),
            (Some(_), Some(_)) => folder.store.remove(&hidden.path),
            (None, Some(_)) => Ok(()),
            (None, None) if self.naming.allow_moved_files && !staged.hidden.contains(&self.run) => {
                Ok(())
            }
            (None, None) => Err(io::Error::other(format!(
                "neither it nor {hidden} exists, so its records may be lost; \
                 if finished files are taken from the folder, choose `allow_moved_files()`"
            ))),
        };
        publish().map_err(|cause| Error::io(format!("cannot commit {target}"), cause))
    }

    pub(super) fn remove_leftovers(&self) -> Result<()> {
        let Location { store, path } = &self.naming.folder;
        let writer = |name: &str| {
            let (worker, _) =
                name.strip_suffix(IN_PROGRESS)?.strip_prefix(&self.owner)?.split_once('-')?;
            worker.parse::<usize>().ok()
        };
        let remove = || {
            (store.list(path)?.into_iter())
                .filter(|(name, _)| writer(name).is_some_and(|w| w % self.workers == self.worker))
                .try_for_each(|(name, _)| store.remove(&path.join(name)))
        };
        remove().map_err(|cause| {
            Error::io(format!("cannot clear unfinished files from {}", self.naming.folder), cause)
        })
    }
}

/// A file in progress.
pub(super) struct Part {
    staged: Staged,
    at: Location,
    file: Box<dyn NewFile>,
    gzip: Option<GzEncoder<Vec<u8>>>,
    pub(super) buffer: Vec<u8>,
    spilled: u64,
}

impl Part {
    /// Passes the buffer on if it is full, and gives the size so far, before any gzip.
    #[inline]
    pub(super) fn settle(&mut self) -> Result<u64> {
        if self.buffer.len() >= SPILL_SIZE {
            self.spill(false).map_err(|cause| unwritable(&self.at, cause))?;
        }
        Ok(self.spilled + self.buffer.len() as u64)
    }

    fn spill(&mut self, last: bool) -> io::Result<()> {
        match &mut self.gzip {
            None => self.file.write_all(&self.buffer)?,
            Some(gzip) => {
                gzip.write_all(&self.buffer)?;
                if last {
                    gzip.try_finish()?;
                }
                self.file.write_all(&std::mem::take(gzip.get_mut()))?;
            }
        }
        self.spilled += self.buffer.len() as u64;
        self.buffer.clear();
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Staged> {
        let finished = self.spill(true).and_then(|()| self.file.finish());
        finished.map_err(|cause| unwritable(&self.at, cause))?;
        Ok(self.staged)
    }
}

fn unwritable(file: &Location, cause: io::Error) -> Error {
    Error::io(format!("cannot write {file}"), cause)
}
