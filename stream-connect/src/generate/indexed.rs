//! A source whose records follow from their indices, so that any worker can make any of them.
//!
//! Of `n` splits, split `s` makes the records `s`, `s + n`, `s + 2n` and so on. All splits thus
//! advance together, and event time with them.

use std::sync::Arc;
use std::time::{Duration, Instant};

use stream_core::source::{ReadStatus, Source, SourceOutput, SplitReader};
use stream_core::{Data, Error, ErrorKind, Result, WorkerContext};

pub(super) trait Records: Send + Sync + 'static {
    type Item: Data;

    /// Emits the records with these indices.
    fn emit(
        &self,
        indices: impl Iterator<Item = u64>,
        out: &mut SourceOutput<'_, Self::Item>,
    ) -> Result<()>;
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Pace {
    /// How many records there are, unless there is no end.
    pub(super) count: Option<u64>,
    pub(super) splits: u64,
    /// Records a second, over all splits.
    pub(super) rate: Option<u64>,
}

pub(super) struct Indexed<R> {
    pub(super) name: &'static str,
    pub(super) records: Arc<R>,
    pub(super) pace: Pace,
}

impl<R: Records> Source for Indexed<R> {
    type Item = R::Item;
    type Reader = IndexedReader<R>;

    fn name(&self) -> &str {
        self.name
    }

    fn is_bounded(&self) -> bool {
        self.pace.count.is_some()
    }

    fn splits(&self) -> Result<Vec<String>> {
        Ok((0..self.pace.splits).map(|split| split.to_string()).collect())
    }

    fn open(&self, split: &str, at: Option<(u64, u64)>, _: &WorkerContext) -> Result<Self::Reader> {
        let first = split.parse().map_err(Error::user)?;
        let (next, splits) = at.unwrap_or((first, self.pace.splits));
        if splits != self.pace.splits {
            let message = format!("the checkpoint has {splits} splits, not {}", self.pace.splits);
            return Err(Error::new(ErrorKind::Checkpoint, message));
        }
        let (records, started) = (Arc::clone(&self.records), (Instant::now(), next - first));
        Ok(IndexedReader { records, pace: self.pace, next, started })
    }
}

pub(super) struct IndexedReader<R> {
    records: Arc<R>,
    pace: Pace,
    next: u64,
    /// When it was opened, and the index that was due then.
    started: (Instant, u64),
}

impl<R> IndexedReader<R> {
    /// The first index that is not due yet.
    fn due(&self) -> u64 {
        let (at, index) = self.started;
        let made = |rate| (at.elapsed().as_secs_f64() * rate as f64) as u64;
        self.pace.rate.map_or(u64::MAX, |rate| index.saturating_add(made(rate)).saturating_add(1))
    }
}

impl<R: Records> SplitReader for IndexedReader<R> {
    type Item = R::Item;
    /// The next index, and the number of splits that it holds for.
    type Position = (u64, u64);

    fn read(&mut self, out: &mut SourceOutput<'_, R::Item>) -> Result<ReadStatus> {
        let (first, step, due) = (self.next, self.pace.splits, self.due());
        let end = self.pace.count.unwrap_or(u64::MAX);
        let count = end.min(due).saturating_sub(first).div_ceil(step).min(out.room() as u64);
        self.records.emit((0..count as usize).map(|turn| first + turn as u64 * step), out)?;
        self.next = first.saturating_add(count.saturating_mul(step));
        Ok(match self.pace.rate {
            _ if self.next >= end => ReadStatus::Finished,
            Some(rate) if self.next >= due => {
                let pause = Duration::from_secs_f64((self.next - due + 1) as f64 / rate as f64);
                ReadStatus::Waiting(pause.max(Duration::from_millis(1)))
            }
            _ => ReadStatus::More,
        })
    }

    fn position(&self) -> (u64, u64) {
        (self.next, self.pace.splits)
    }
}
