//! Reads files.

use std::io::{self, Read};
use std::marker::PhantomData;
use std::ops::Range;
use std::time::{Duration, Instant};

use stream_core::source::{ReadStatus, Source, SourceOutput, SplitReader};
use stream_core::stream::Stream;
use stream_core::{Env, Error, Result, WorkerContext};

use super::listing;
use super::location::{Entry, Location};
use super::tail::Tail;
use crate::Input;
use crate::dead_letter::Policy;
use crate::format::ReadFormat;
use crate::format::contract::{Decode, Layout, TextFormat, TextOptions};
use crate::text::pump::Pump;
use crate::text::{Position, Progress, Scanner, read_records};

/// Reads a file, all the files under a folder, or those that match a glob.
///
/// Each file is a split, and a worker reads its files in the order of their names. In a folder or
/// glob, names that start with `.` or `_` are passed over. gzip is recognised by its first bytes.
/// A job resumes in each file where its checkpoint stood.
#[derive(Clone, Debug)]
#[must_use]
pub struct FileSource<F> {
    pub(super) files: Files,
    pub(super) format: F,
}

impl<F> FileSource<F> {
    /// Reads what is at `location` once.
    pub fn new(location: impl Into<Location>, format: F) -> Self {
        let files = Files { root: location.into(), watch: None, follow: false, split_size: None };
        Self { files, format }
    }

    /// Never ends, but looks this often for new files, each of which it reads once.
    /// They must appear whole, as by a rename.
    pub fn watch_new_files(mut self, interval: Duration) -> Self {
        (self.files.watch, self.files.follow) = (Some(interval), false);
        self
    }
}

impl<F: TextFormat> FileSource<F> {
    /// Never ends, but looks this often for new files and for lines added to known ones.
    /// A last line that has no end yet waits for it.
    pub fn watch(mut self, interval: Duration) -> Self {
        (self.files.watch, self.files.follow) = (Some(interval), true);
        self
    }

    /// Divides files into splits of this many bytes, so that workers share a large one.
    ///
    /// No record may span lines. A file that is gzipped, needs transcoding or is under
    /// [`watch`](Self::watch) stays whole. Keep the size for as long as you keep the checkpoints.
    pub fn split_size(mut self, bytes: u64) -> Self {
        self.files.split_size = Some(bytes.max(1));
        self
    }
}

/// Which files are read, in whatever format.
#[derive(Clone, Debug)]
pub(super) struct Files {
    pub(super) root: Location,
    pub(super) watch: Option<Duration>,
    follow: bool,
    split_size: Option<u64>,
}

impl Files {
    fn split_size(&self) -> Option<u64> {
        self.split_size.filter(|_| !self.follow)
    }

    /// A file's name, or for a part of one `NAME@START-END`.
    pub(super) fn splits(&self) -> Result<Vec<String>> {
        let files = listing::list(&self.root, self.watch.is_some())?.into_iter();
        let Some(step) = self.split_size() else {
            return Ok(files.map(|(name, _)| name).collect());
        };
        let parts = |(name, size): listing::Listed| {
            let starts = (0..size.div_ceil(step).max(1)).map(move |part| part * step);
            starts.map(move |start| format!("{name}@{start}-{}", start.saturating_add(step)))
        };
        Ok(files.flat_map(parts).collect())
    }

    pub(super) fn locate(&self, split: &str) -> Result<(Location, Option<Range<u64>>)> {
        let as_part = self.split_size().and_then(|_| {
            let (name, part) = split.rsplit_once('@')?;
            let (start, end) = part.split_once('-')?;
            Some((name, Some(start.parse().ok()?..end.parse().ok()?)))
        });
        let (name, part) = as_part.unwrap_or((split, None));
        Ok((listing::base(&self.root)?.join(name), part))
    }

    fn scan(
        &self,
        split: &str,
        position: Option<Position>,
        options: &TextOptions,
        worker: &WorkerContext,
    ) -> Result<(Scanner, Option<Duration>)> {
        let (file, part) = self.locate(split)?;
        let name = file.to_string();
        let unreadable = |cause| Error::io(format!("cannot read {name}"), cause);
        if listing::find(&file)? == Some(Entry::Pipe) {
            let pipe = Pump::start(move || file.store.open(&file.path, 0), worker.waker());
            let pipe = Box::new(pipe.map_err(unreadable)?);
            return Ok((Scanner::new(name, pipe, options)?, None));
        }
        let follow = self.follow;
        let open = move |offset| -> io::Result<Box<dyn Read>> {
            if follow {
                return Ok(Box::new(Tail::new(file.clone(), offset)));
            }
            Ok(file.store.open(&file.path, offset)?)
        };
        let input = open(0).map_err(unreadable)?;
        let scanner = Scanner::new(name, input, options)?;
        Ok((scanner.within(part, position, Box::new(open)), self.watch.filter(|_| follow)))
    }
}

impl<T: 'static, F: TextFormat + ReadFormat<T>> Input<T> for FileSource<F> {
    fn add_to<P: Policy<T>>(self, env: &Env) -> Stream<P::Item> {
        env.from_source(TextFiles::<T, F, P>(self, PhantomData))
    }
}

struct TextFiles<T, F, P>(FileSource<F>, PhantomData<fn(P) -> T>);

impl<T: 'static, F: ReadFormat<T>, P: Policy<T>> Source for TextFiles<T, F, P> {
    type Item = P::Item;
    type Reader = FileReader<T, F::Decoder, P>;

    fn name(&self) -> &str {
        "read_files"
    }

    fn detail(&self) -> String {
        self.0.files.root.to_string()
    }

    fn splits(&self) -> Result<Vec<String>> {
        self.0.files.splits()
    }

    fn open(
        &self,
        split: &str,
        at: Option<Position>,
        worker: &WorkerContext,
    ) -> Result<Self::Reader> {
        let FileSource { files, format } = &self.0;
        let (scanner, interval) = files.scan(split, at, format.text_options(), worker)?;
        Ok(FileReader {
            scanner,
            decoder: format.decoder(Layout::Stream),
            worker: worker.clone(),
            interval,
            starved_at: None,
            records: PhantomData,
        })
    }

    fn discovery_interval(&self) -> Option<Duration> {
        self.0.files.watch
    }

    fn max_open_splits(&self) -> usize {
        if self.0.files.follow { usize::MAX } else { 1 }
    }
}

struct FileReader<T, D, P> {
    scanner: Scanner,
    decoder: D,
    worker: WorkerContext,
    /// How often to look for more, if the file is watched.
    interval: Option<Duration>,
    starved_at: Option<Instant>,
    records: PhantomData<fn(P) -> T>,
}

impl<T: 'static, D: Decode<T>, P: Policy<T>> SplitReader for FileReader<T, D, P> {
    type Item = P::Item;
    type Position = Position;

    fn read(&mut self, out: &mut SourceOutput<'_, P::Item>) -> Result<ReadStatus> {
        if let (Some(interval), Some(starved_at)) = (self.interval, self.starved_at)
            && let Some(pause) = interval.checked_sub(starved_at.elapsed())
        {
            return Ok(ReadStatus::Waiting(pause));
        }
        Ok(match read_records::<T, P>(&mut self.scanner, &mut self.decoder, out, &self.worker)? {
            Progress::More => ReadStatus::More,
            Progress::Ended => ReadStatus::Finished,
            Progress::Starved => {
                self.scanner.rest();
                self.starved_at = Some(Instant::now());
                ReadStatus::Waiting(self.interval.unwrap_or(Duration::MAX))
            }
        })
    }

    fn position(&self) -> Position {
        self.scanner.position()
    }
}
