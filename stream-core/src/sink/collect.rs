//! Gathers a stream in memory.

use std::sync::{Arc, Mutex};

use crate::engine::{NodeBuilder, Operator, Output, StateReader, StateWriter};
use crate::runtime::lock;
use crate::stream::{Chain, Stream};
use crate::time::Timestamp;
use crate::{Data, Result};

impl<T: Data, C: Chain<T>> Stream<T, C> {
    /// Gathers the records that this process's workers emit, to be read after the job has run.
    pub fn collect(self) -> Collected<T> {
        let chunks = Arc::default();
        let shared = Arc::clone(&chunks);
        let _ = NodeBuilder::new("collect", self.into_input()).sink().build(move |cx| {
            let epoch = Epoch { attempt: cx.worker().attempt(), checkpoint: 0 };
            Ok(Collect { chunks: Arc::clone(&shared), epoch, batch: Vec::new() })
        });
        Collected { chunks }
    }
}

/// The records of a stream, from [`Stream::collect`].
#[derive(Debug)]
#[must_use = "read the records with `into_vec` after the job has run"]
pub struct Collected<T> {
    chunks: Chunks<T>,
}

type Chunks<T> = Arc<Mutex<Vec<(Epoch, Vec<T>)>>>;

/// When records were gathered: a restart replays those after the checkpoint it resumes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Epoch {
    attempt: u32,
    checkpoint: u64,
}

impl<T> Collected<T> {
    /// The records, in the order that they were emitted. There are none before the job has run.
    pub fn into_vec(self) -> Vec<T> {
        self.take()
    }

    /// Removes and returns the records gathered so far.
    pub fn take(&self) -> Vec<T> {
        let mut chunks =
            std::mem::take(&mut *lock(&self.chunks)).into_iter().map(|(_, chunk)| chunk);
        let mut records = chunks.next().unwrap_or_default();
        chunks.for_each(|chunk| records.extend(chunk));
        records
    }
}

struct Collect<T> {
    chunks: Chunks<T>,
    epoch: Epoch,
    batch: Vec<T>,
}

impl<T: Data> Operator for Collect<T> {
    type In = T;
    type Out = ();

    fn restore(&mut self, state: &StateReader<'_>) -> Result<()> {
        self.epoch.checkpoint = state.checkpoint();
        Ok(())
    }

    fn open(&mut self, _: &mut Output<()>) -> Result<()> {
        let Epoch { attempt, checkpoint } = self.epoch;
        lock(&self.chunks).retain(|(of, _)| of.attempt == attempt || of.checkpoint < checkpoint);
        Ok(())
    }

    #[inline]
    fn on_record(&mut self, value: T, _: Timestamp, _: &mut Output<()>) -> Result<()> {
        self.batch.push(value);
        Ok(())
    }

    fn after_batch(&mut self, _: &mut Output<()>) -> Result<()> {
        let mut chunks = lock(&self.chunks);
        match chunks.last_mut() {
            Some((epoch, chunk)) if *epoch == self.epoch => chunk.append(&mut self.batch),
            _ if self.batch.is_empty() => {}
            _ => chunks.push((self.epoch, std::mem::take(&mut self.batch))),
        }
        Ok(())
    }

    fn snapshot(&mut self, state: &mut StateWriter) -> Result<()> {
        self.epoch.checkpoint = state.checkpoint();
        Ok(())
    }
}
