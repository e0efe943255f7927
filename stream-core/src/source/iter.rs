//! An iterator as a source.
//!
//! The worker calls a quick iterator itself. One that may block is moved to a thread of its own,
//! so that it holds back neither the records it has already given, nor timers and checkpoints.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::inbox::Inbox;
use super::{ReadStatus, Source, SourceOutput, SplitReader};
use crate::engine::Batch;
use crate::runtime::{catch_panic, lock, spawn};
use crate::stream::Stream;
use crate::{Data, Env, Error, Result, WorkerContext};

/// The most records that are read between two looks at the clock.
const MAX_STRIDE: usize = 128;

/// Two stalls within this many records show a slow iterator. One may be the scheduler's doing.
const STALL_DISTANCE: u64 = 4096;

impl Env {
    /// The stream of an iterator's items, which one worker reads lazily, in order.
    ///
    /// The iterator may block, as a channel's does. A job that resumes from a checkpoint skips as
    /// many items as it had read, so the iterator must give the same items each time.
    pub fn from_iter<I>(&self, items: I) -> Stream<I::Item>
    where
        I: IntoIterator<Item: Data, IntoIter: Send + 'static>,
    {
        self.from_source(IterSource(Mutex::new(Some(items.into_iter()))))
    }
}

struct IterSource<I>(Mutex<Option<I>>);

impl<I: Iterator<Item: Data> + Send + 'static> Source for IterSource<I> {
    type Item = I::Item;
    type Reader = IterReader<I>;

    fn name(&self) -> &str {
        "from_iter"
    }

    fn splits(&self) -> Result<Vec<String>> {
        Ok(vec!["items".to_owned()])
    }

    fn open(
        &self,
        _: &str,
        position: Option<u64>,
        worker: &WorkerContext,
    ) -> Result<IterReader<I>> {
        let used = || Error::invalid_job("an iterator cannot be read twice");
        let items = lock(&self.0).take().ok_or_else(used)?;
        let read = position.unwrap_or(0);
        let mut reader = IterReader {
            inline: Some(items),
            inbox: Arc::new(Inbox::new(4 * Batch::<I::Item>::CAPACITY)),
            worker: worker.clone(),
            read,
            to_skip: read,
            stride: 1,
            last_stall: None,
            flowing: true,
        };
        // An iterator that promises no item, such as a channel's, may have to wait for one.
        if reader
            .inline
            .as_ref()
            .is_some_and(|items| matches!(items.size_hint(), (0, None | Some(1..))))
        {
            reader.move_to_thread()?;
        }
        Ok(reader)
    }

    fn can_reopen(&self) -> bool {
        false
    }
}

struct IterReader<I: Iterator> {
    /// The iterator, until it moves to its own thread and writes to `inbox`.
    inline: Option<I>,
    inbox: Arc<Inbox<I::Item>>,
    worker: WorkerContext,
    read: u64,
    to_skip: u64,
    stride: usize,
    last_stall: Option<u64>,
    /// Whether the thread is keeping up. Then waiting briefly for whole batches makes the way
    /// that sources interleave independent of timing.
    flowing: bool,
}

impl<I: Iterator<Item: Data> + Send + 'static> IterReader<I> {
    fn read_inline(&mut self, out: &mut SourceOutput<'_, I::Item>) -> Result<ReadStatus> {
        let timeout = self.worker.buffer_timeout();
        let mut started = Instant::now();
        while let Some(items) = self.inline.as_mut().filter(|_| out.has_room()) {
            let (before, count) = (out.emitted(), self.stride.min(out.room()));
            fill(items, count, out);
            if out.emitted() - before < count {
                return Ok(ReadStatus::Finished);
            }
            let elapsed = started.elapsed();
            if elapsed < timeout / 16 {
                self.stride = MAX_STRIDE.min(self.stride * 2);
            } else if elapsed >= timeout {
                let place = self.read + out.emitted() as u64;
                let last_stall = self.last_stall.replace(place);
                if self.stride <= 2 || last_stall.is_some_and(|last| place - last < STALL_DISTANCE)
                {
                    self.flowing = false;
                    self.move_to_thread()?;
                }
                (self.stride, started) = (4, Instant::now());
            }
        }
        Ok(ReadStatus::More)
    }

    fn read_inbox(&mut self, out: &mut SourceOutput<'_, I::Item>) -> Result<ReadStatus> {
        let arrived = self.flowing
            && out.room() >= MAX_STRIDE
            && self.inbox.wait_for(out.room(), self.worker.buffer_timeout());
        let status = self.inbox.read(out, self.worker.waker());
        self.flowing = arrived || !out.has_room();
        status
    }

    fn move_to_thread(&mut self) -> Result<()> {
        let Some(mut items) = self.inline.take() else { return Ok(()) };
        let (inbox, to_skip) = (Arc::clone(&self.inbox), std::mem::take(&mut self.to_skip));
        let read: Box<dyn FnOnce() + Send> = Box::new(move || {
            inbox.end(catch_panic(|| {
                skip(&mut items, to_skip)?;
                items.all(|item| inbox.push(item).is_ok());
                Ok(())
            }));
        });
        spawn("from_iter", read).map(drop)
    }
}

#[inline(never)]
fn fill<I: Iterator>(items: &mut I, count: usize, out: &mut SourceOutput<'_, I::Item>) {
    out.emit_all(items.take(count));
}

fn skip(items: &mut impl Iterator, count: u64) -> Result<()> {
    let last_read = count.checked_sub(1).map(|last| usize::try_from(last).unwrap_or(usize::MAX));
    match last_read {
        Some(last) if items.nth(last).is_none() => Err(Error::checkpoint(format!(
            "the checkpoint has read {count} items, but the iterator now has fewer"
        ))),
        _ => Ok(()),
    }
}

impl<I: Iterator<Item: Data> + Send + 'static> SplitReader for IterReader<I> {
    type Item = I::Item;
    type Position = u64;

    fn read(&mut self, out: &mut SourceOutput<'_, I::Item>) -> Result<ReadStatus> {
        let status = match &mut self.inline {
            Some(items) => {
                skip(items, std::mem::take(&mut self.to_skip))?;
                self.read_inline(out)
            }
            None => self.read_inbox(out),
        };
        self.read += out.emitted() as u64;
        status
    }

    fn position(&self) -> u64 {
        self.read
    }
}

impl<I: Iterator> Drop for IterReader<I> {
    fn drop(&mut self) {
        self.inbox.abandon();
    }
}
