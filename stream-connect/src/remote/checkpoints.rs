//! Checkpoints in a remote folder.
//!
//! Neither service has locks that end with their process, so a job holds the folder by rewriting a
//! lease file. Another job that sees the lease change is refused, and one that sees it stand still
//! takes over. A job that was only stalled then finds that it has lost the folder, and fails.

use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind, Read, Write};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use stream_core::checkpoint::CheckpointStore;
use stream_core::{Error, Result};

use crate::file::Location;
use crate::file::location::Entry;

const LEASE: &str = ".lease";
const PARTIAL: &str = ".partial";

/// Keeps a job's checkpoints in a folder of S3 or HDFS. Give it to `Checkpoints::in_store`.
#[derive(Debug)]
#[must_use]
pub struct RemoteCheckpoints {
    folder: Folder,
    lease: Duration,
    renewal: Mutex<Option<(Sender<()>, JoinHandle<()>)>>,
}

impl RemoteCheckpoints {
    /// Keeps them in `folder`.
    pub fn new(folder: Location) -> Self {
        let holder = format!("{:016x}", RandomState::new().hash_one(std::process::id()));
        let (folder, lease) = (Folder { at: folder, holder }, Duration::from_secs(10));
        Self { folder, lease, renewal: Mutex::default() }
    }

    /// Sets how long a job waits for the folder after the last one has crashed. The default is 10 s.
    pub fn lease(mut self, duration: Duration) -> Self {
        self.lease = duration;
        self
    }

    fn take_over(&self) -> io::Result<()> {
        let (first, started) = (self.folder.lease()?, Instant::now());
        while first.is_some() && started.elapsed() < self.lease {
            std::thread::sleep(self.lease / 8);
            match self.folder.lease()? {
                None => break,
                now if now == first => {}
                Some(_) => return Err(io::Error::other("another job is using the folder")),
            }
        }
        self.folder.renew(0)?;
        self.folder.remove_partial_files()?;
        let (folder, period, (stop, stopped)) =
            (self.folder.clone(), self.lease / 4, mpsc::channel());
        let renew = move || {
            for count in (1_u64..)
                .take_while(|_| stopped.recv_timeout(period) == Err(RecvTimeoutError::Timeout))
            {
                if let Err(cause) = folder.check().and_then(|()| folder.renew(count)) {
                    tracing::warn!("cannot renew the lease of {}: {cause}", folder.at);
                }
            }
        };
        let thread = std::thread::Builder::new().name("checkpoint lease".into()).spawn(renew)?;
        *self.renewal.lock().unwrap_or_else(PoisonError::into_inner) = Some((stop, thread));
        Ok(())
    }

    fn failed(&self, action: &str, cause: &io::Error) -> Error {
        let message = format!("cannot {action} checkpoints in {}: {cause}", self.folder.at);
        Error::new(stream_core::ErrorKind::Checkpoint, message)
    }
}

impl CheckpointStore for RemoteCheckpoints {
    fn location(&self) -> String {
        self.folder.at.to_string()
    }

    fn acquire(&self) -> Result<()> {
        self.take_over().map_err(|cause| self.failed("keep", &cause))
    }

    fn release(&self) {
        let renewal = self.renewal.lock().unwrap_or_else(PoisonError::into_inner).take();
        let Some((stop, thread)) = renewal else { return };
        drop(stop);
        // If any of this fails, the next job only has to wait for the lease to run out.
        _ = thread.join();
        _ = self.folder.check().and_then(|()| self.folder.remove(LEASE));
    }

    fn list(&self) -> Result<Vec<String>> {
        let Location { store, path } = &self.folder.at;
        let entries = store.list(path).map_err(|cause| self.failed("list", &cause))?.into_iter();
        let files =
            entries.filter(|(name, entry)| *entry != Entry::Folder && !name.starts_with('.'));
        Ok(files.map(|(name, _)| name).collect())
    }

    fn read(&self, name: &str) -> Result<Vec<u8>> {
        self.folder.get(name).map_err(|cause| self.failed("read", &cause))
    }

    fn write(&self, name: &str, contents: &[u8]) -> Result<()> {
        self.folder.publish(name, contents).map_err(|cause| self.failed("write", &cause))
    }

    fn delete(&self, name: &str) -> Result<()> {
        self.folder.remove(name).map_err(|cause| self.failed("delete", &cause))
    }
}

#[derive(Clone, Debug)]
struct Folder {
    at: Location,
    /// What this job's lease starts with.
    holder: String,
}

impl Folder {
    fn get(&self, name: &str) -> io::Result<Vec<u8>> {
        let mut contents = Vec::new();
        self.at.store.open(&self.at.path.join(name), 0)?.read_to_end(&mut contents)?;
        Ok(contents)
    }

    fn put(&self, name: &str, contents: &[u8]) -> io::Result<()> {
        let mut file = self.at.store.create(&self.at.path.join(name))?;
        file.write_all(contents)?;
        file.finish()
    }

    /// HDFS shows a file while it is being written, so it is written under another name.
    fn publish(&self, name: &str, contents: &[u8]) -> io::Result<()> {
        let (partial, target) = (format!("{PARTIAL}-{}", self.holder), self.at.join(name));
        self.put(&partial, contents)?;
        self.check()?;
        if target.find()?.is_some() {
            self.remove(name)?;
        }
        self.at.store.rename(&self.at.path.join(partial), &target.path)
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.at.store.remove(&self.at.path.join(name))
    }

    fn remove_partial_files(&self) -> io::Result<()> {
        let names = self.at.store.list(&self.at.path)?.into_iter().map(|(name, _)| name);
        names.filter(|name| name.starts_with(PARTIAL)).try_for_each(|name| self.remove(&name))
    }

    /// Every lease has the same length, so that a rewrite does not upset a read.
    fn renew(&self, count: u64) -> io::Result<()> {
        self.put(LEASE, format!("{} {count:020}", self.holder).as_bytes())
    }

    fn lease(&self) -> io::Result<Option<Vec<u8>>> {
        // A read that meets a rewrite may fail, and the next one then will not.
        match self.get(LEASE).or_else(|_| self.get(LEASE)) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
            lease => lease.map(Some),
        }
    }

    /// Fails if another job has the lease. It is empty for a moment while HDFS rewrites it.
    fn check(&self) -> io::Result<()> {
        match self.lease()? {
            Some(lease) if !lease.is_empty() && !lease.starts_with(self.holder.as_bytes()) => {
                Err(io::Error::other("another job has taken over the folder"))
            }
            _ => Ok(()),
        }
    }
}
