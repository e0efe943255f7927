//! A source over rows that outlive the job, so that neither making nor freeing them is timed.

use std::sync::Arc;

use stream_dsl::source::{ReadStatus, Source, SourceOutput, SplitReader};
use stream_dsl::{Error, Result, WorkerContext};

/// The splits take turns at blocks of this many rows, so event time advances together in all.
const BLOCK: usize = 1024;

pub(crate) struct Held<T> {
    pub(crate) rows: Arc<Vec<T>>,
    pub(crate) splits: usize,
}

pub(crate) struct HeldReader<T> {
    rows: Arc<Vec<T>>,
    splits: usize,
    next: usize,
}

impl<T: Clone + Send + Sync + 'static> Source for Held<T> {
    type Item = T;
    type Reader = HeldReader<T>;

    fn splits(&self) -> Result<Vec<String>> {
        Ok((0..self.splits).map(|split| split.to_string()).collect())
    }

    fn open(&self, split: &str, next: Option<usize>, _: &WorkerContext) -> Result<Self::Reader> {
        let first = split.parse::<usize>().map_err(Error::user)? * BLOCK;
        let next = next.unwrap_or(first);
        Ok(HeldReader { rows: Arc::clone(&self.rows), splits: self.splits, next })
    }
}

impl<T: Clone + Send + 'static> SplitReader for HeldReader<T> {
    type Item = T;
    type Position = usize;

    fn read(&mut self, out: &mut SourceOutput<'_, T>) -> Result<ReadStatus> {
        if self.next >= self.rows.len() {
            return Ok(ReadStatus::Finished);
        }
        let block_end = (self.next + 1).next_multiple_of(BLOCK);
        let end = block_end.min(self.next + out.room()).min(self.rows.len());
        out.emit_all(self.rows[self.next..end].iter().cloned());
        self.next = if end == block_end { end + (self.splits - 1) * BLOCK } else { end };
        Ok(ReadStatus::More)
    }

    fn position(&self) -> usize {
        self.next
    }
}
