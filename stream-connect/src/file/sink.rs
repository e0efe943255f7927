//! Writes files exactly once.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::sync::Arc;
use std::time::Duration;

use stream_core::sink::{Sink, SinkHandle, TwoPhaseSink};
use stream_core::stream::Stream;
use stream_core::time::{Date, Timestamp};
use stream_core::{Data, Error, ErrorKind, Result, WorkerContext};

use super::location::Location;
use super::partition;
use super::parts::{Folder, Naming, Part, Staged};
use crate::Destination;
use crate::format::contract::{Encode, Layout};
use crate::format::{TextFormat, WriteFormat};

/// With files open in this many partitions, all are finished, which bounds the memory they take.
const MAX_OPEN_FILES: usize = 2048;

/// A level of folders: its name, and the value that a record and its time have in it.
type Level<T> = (String, Arc<dyn Fn(&T, Timestamp) -> Result<String> + Send + Sync>);

/// Writes a stream to files in a folder, each record exactly once.
///
/// A file in progress has a name that starts with a dot. It is finished when it is large or old
/// enough and at each checkpoint, and gets its name when that checkpoint is complete. In a job
/// without checkpoints it gets its name when it rolls, or else when the job has succeeded.
#[must_use]
pub struct FileSink<T, F> {
    naming: Naming,
    format: F,
    roll_size: u64,
    roll_interval: Duration,
    levels: Vec<Level<T>>,
}

impl<T, F> FileSink<T, F> {
    /// Writes to `folder`, which is created if need be. Files that are there stay.
    pub fn new(folder: impl Into<Location>, format: F) -> Self {
        let (folder, prefix) = (folder.into(), "part".to_owned());
        let naming = Naming { folder, prefix, suffix: None, gzip: false, allow_moved_files: false };
        let (roll_size, roll_interval) = (128 << 20, Duration::from_secs(60));
        Self { naming, format, roll_size, roll_interval, levels: Vec::new() }
    }

    /// Starts files' names with this instead of `part`. Jobs that share a folder each need their own.
    pub fn prefix(mut self, prefix: impl Into<String>) -> Self {
        self.naming.prefix = prefix.into();
        self
    }

    /// Ends files' names with this instead of the format's extension.
    pub fn suffix(mut self, suffix: impl Into<String>) -> Self {
        self.naming.suffix = Some(suffix.into());
        self
    }

    /// Compresses the files. Parquet compresses its own pages, and could not be read like this.
    pub fn gzip(mut self) -> Self
    where
        F: TextFormat,
    {
        self.naming.gzip = true;
        self
    }

    /// Finishes a file once it has this many bytes, before gzip. The default is 128 MiB.
    pub fn roll_size(mut self, bytes: u64) -> Self {
        self.roll_size = bytes;
        self
    }

    /// Finishes a file this long after its first record at the latest. The default is a minute.
    pub fn roll_interval(mut self, interval: Duration) -> Self {
        self.roll_interval = interval;
        self
    }

    /// Lets others take finished files from the folder. A restart then cannot tell a file that was
    /// taken from one that was lost, which is otherwise an error.
    pub fn allow_moved_files(mut self) -> Self {
        self.naming.allow_moved_files = true;
        self
    }

    /// Adds a level of folders named `NAME=VALUE`, with the value percent-escaped as Hive does.
    pub fn partition_by<V: Display>(
        mut self,
        name: impl Into<String>,
        value: impl Fn(&T) -> V + Send + Sync + 'static,
    ) -> Self {
        self.levels.push((name.into(), Arc::new(move |record, _| Ok(value(record).to_string()))));
        self
    }

    /// Adds a level of folders such as `date=2024-02-29`, by each record's event time in UTC.
    pub fn partition_by_date(mut self) -> Self {
        let date = |_: &T, time| {
            let reason = "`partition_by_date` needs event time: give the stream `watermarks`";
            let date = Date::from_timestamp(time).map(|date| date.to_string());
            date.ok_or_else(|| Error::new(ErrorKind::InvalidJob, reason))
        };
        self.levels.push(("date".to_owned(), Arc::new(date)));
        self
    }
}

impl<T, F: Clone> Clone for FileSink<T, F> {
    fn clone(&self) -> Self {
        let Self { naming, format, levels, .. } = self;
        Self { naming: naming.clone(), format: format.clone(), levels: levels.clone(), ..*self }
    }
}

impl<T, F> fmt::Debug for FileSink<T, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FileSink").field("folder", &self.naming.folder).finish_non_exhaustive()
    }
}

impl<T: Data, F: WriteFormat<T>> Destination<T> for FileSink<T, F> {
    fn attach(self, stream: Stream<T>) -> SinkHandle {
        stream.two_phase_sink("write_files", move |worker| {
            Ok(FileWriter {
                folder: Folder::open(self.naming.clone(), F::EXTENSION, worker)?,
                options: self.clone(),
                worker: worker.clone(),
                open: BTreeMap::new(),
                open_since: None,
                staged: Vec::new(),
                partition: String::new(),
            })
        })
    }
}

struct FileWriter<T, F: WriteFormat<T>> {
    options: FileSink<T, F>,
    folder: Folder,
    worker: WorkerContext,
    /// The file in progress of each partition.
    open: BTreeMap<String, (Part, F::Encoder)>,
    open_since: Option<Timestamp>,
    staged: Vec<Staged>,
    /// The current record's.
    partition: String,
}

impl<T, F: WriteFormat<T>> FileWriter<T, F> {
    fn finish(&mut self, (mut part, mut encoder): (Part, F::Encoder)) -> Result<()> {
        encoder.finish(&mut part.buffer)?;
        self.staged.push(part.finish()?);
        Ok(())
    }

    fn finish_all(&mut self) -> Result<()> {
        self.open_since = None;
        std::mem::take(&mut self.open).into_values().try_for_each(|file| self.finish(file))
    }

    /// Without checkpoints nothing else would publish the files of a job that never ends.
    fn publish_rolled(&mut self) -> Result<()> {
        if self.worker.has_checkpoints() {
            return Ok(());
        }
        self.staged.drain(..).try_for_each(|staged| self.folder.commit(&staged))
    }

    fn start_file(&mut self) -> Result<&mut (Part, F::Encoder)> {
        if self.open.len() >= MAX_OPEN_FILES {
            std::mem::take(&mut self.open).into_values().try_for_each(|file| self.finish(file))?;
            self.publish_rolled()?;
        }
        self.open_since.get_or_insert(self.worker.now());
        let file =
            (self.folder.start(&self.partition)?, self.options.format.encoder(Layout::Stream));
        Ok(self.open.entry(self.partition.clone()).or_insert(file))
    }
}

impl<T: Data, F: WriteFormat<T>> Sink<T> for FileWriter<T, F> {
    fn write(&mut self, record: T, time: Timestamp) -> Result<()> {
        self.partition.clear();
        for (name, value) in &self.options.levels {
            partition::push_folder(&mut self.partition, name, &value(&record, time)?)?;
        }
        let (part, encoder) = match self.open.get_mut(&self.partition) {
            Some(file) => file,
            None => self.start_file()?,
        };
        encoder.encode(record, &mut part.buffer)?;
        if part.settle()? >= self.options.roll_size
            && let Some(file) = self.open.remove(&self.partition)
        {
            self.finish(file)?;
            self.publish_rolled()?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        // This is also called at the end of input, when it is too soon to publish. The timer's
        // call comes only once, and must not be missed because two readings of the clock differ.
        let age = self.open_since.map(|since| self.worker.now().saturating_duration_since(since));
        if age.is_some_and(|age| age >= self.options.roll_interval / 2) {
            self.finish_all()?;
            self.publish_rolled()?;
        }
        Ok(())
    }

    fn flush_interval(&self) -> Option<Duration> {
        Some(self.options.roll_interval)
    }
}

impl<T: Data, F: WriteFormat<T>> TwoPhaseSink<T> for FileWriter<T, F> {
    type Transaction = Staged;

    fn prepare(&mut self) -> Result<Vec<Staged>> {
        self.finish_all()?;
        Ok(std::mem::take(&mut self.staged))
    }

    fn commit(&mut self, staged: &Staged) -> Result<()> {
        self.folder.commit(staged)
    }

    fn abort_leftovers(&mut self) -> Result<()> {
        self.folder.remove_leftovers()
    }
}
