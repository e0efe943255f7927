//! A stream's records, read while the job runs.

use std::fmt;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex};
use std::task::Waker;
use std::time::Duration;

use super::JobHandle;
use crate::runtime::lock;
use crate::sink::Sink;
use crate::stream::{Chain, Stream};
use crate::time::Timestamp;
use crate::{Data, Result};

/// How many batches may wait to be read before the job does.
const BACKLOG: usize = 4;

impl<T: Data, C: Chain<T>> Stream<T, C> {
    /// Starts the job, and gives this stream's records as they are emitted in this process.
    /// If the job fails, its error is the last item.
    ///
    /// The job waits for a slow reader, and is cancelled when the iterator is dropped.
    ///
    /// ```
    /// # use stream_core::prelude::*;
    /// let squares = Env::new().from_iter(1_u64..).map(|n| n * n).execute_and_iter()?;
    /// assert_eq!(squares.take(3).collect::<Result<Vec<_>, _>>()?, [1, 4, 9]);
    /// # Ok::<(), stream_core::Error>(())
    /// ```
    pub fn execute_and_iter(self) -> Result<Results<T>> {
        let env = self.env().clone();
        let (sender, batches) = mpsc::sync_channel(BACKLOG);
        let outbox = Outbox { sender, reader: Arc::default() };
        let (reader, at_end) = (Arc::clone(&outbox.reader), outbox.clone());
        self.sink("results", move |_| Ok(Forward { outbox: outbox.clone(), batch: Vec::new() }));
        let job = JobHandle::start(env.plan()?, move || at_end.send(None))?;
        Ok(Results { job: Some(job), batches, current: Vec::new().into_iter(), reader })
    }

    /// Like [`execute_and_iter`](Self::execute_and_iter), as a `futures` stream for any executor.
    #[cfg(feature = "futures")]
    pub fn execute_and_stream(self) -> Result<AsyncResults<T>> {
        self.execute_and_iter().map(AsyncResults)
    }
}

struct Outbox<T> {
    /// `None` says that the job is over.
    sender: SyncSender<Option<Vec<T>>>,
    /// The task that waits for the next batch.
    reader: Arc<Mutex<Option<Waker>>>,
}

impl<T> Clone for Outbox<T> {
    fn clone(&self) -> Self {
        Self { sender: self.sender.clone(), reader: Arc::clone(&self.reader) }
    }
}

impl<T> Outbox<T> {
    fn send(&self, batch: Option<Vec<T>>) {
        // A reader that has left has cancelled the job.
        let _ = self.sender.send(batch);
        lock(&self.reader).take().into_iter().for_each(Waker::wake);
    }
}

struct Forward<T> {
    outbox: Outbox<T>,
    batch: Vec<T>,
}

impl<T: Data> Sink<T> for Forward<T> {
    fn write(&mut self, value: T, _: Timestamp) -> Result<()> {
        self.batch.push(value);
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        if !self.batch.is_empty() {
            self.outbox.send(Some(std::mem::take(&mut self.batch)));
        }
        Ok(())
    }

    fn flush_interval(&self) -> Option<Duration> {
        Some(Duration::ZERO)
    }
}

/// The iterator of [`Stream::execute_and_iter`].
#[must_use = "the job is cancelled when its results are dropped"]
pub struct Results<T> {
    /// Gone once the job's end has been reported.
    job: Option<JobHandle>,
    batches: Receiver<Option<Vec<T>>>,
    current: std::vec::IntoIter<T>,
    #[cfg_attr(not(feature = "futures"), expect(dead_code, reason = "only a task needs waking"))]
    reader: Arc<Mutex<Option<Waker>>>,
}

impl<T> Results<T> {
    /// The first record of a batch, or what the job's end has to say.
    fn begin(&mut self, batch: Option<Vec<T>>) -> Option<Result<T>> {
        let Some(batch) = batch else { return self.job.take()?.wait().err().map(Err) };
        self.current = batch.into_iter();
        self.current.next().map(Ok)
    }
}

impl<T> Iterator for Results<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        self.job.as_ref()?;
        self.current.next().map(Ok).or_else(|| self.begin(self.batches.recv().ok().flatten()))
    }
}

impl<T> Drop for Results<T> {
    fn drop(&mut self) {
        self.job.iter().for_each(JobHandle::cancel_in_background);
    }
}

impl<T> fmt::Debug for Results<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Results").field("job", &self.job).finish_non_exhaustive()
    }
}

/// The `futures` stream of [`Stream::execute_and_stream`].
#[cfg(feature = "futures")]
#[must_use = "the job is cancelled when its results are dropped"]
pub struct AsyncResults<T>(Results<T>);

#[cfg(feature = "futures")]
impl<T> fmt::Debug for AsyncResults<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AsyncResults").field(&self.0).finish()
    }
}

#[cfg(feature = "futures")]
impl<T> Unpin for AsyncResults<T> {}

#[cfg(feature = "futures")]
impl<T> futures_core::Stream for AsyncResults<T> {
    type Item = Result<T>;

    fn poll_next(
        self: std::pin::Pin<&mut Self>,
        cx: &mut std::task::Context<'_>,
    ) -> std::task::Poll<Option<Result<T>>> {
        let results = &mut self.get_mut().0;
        if results.job.is_none() || results.current.len() > 0 {
            return results.next().into();
        }
        *lock(&results.reader) = Some(cx.waker().clone());
        match results.batches.try_recv() {
            Err(mpsc::TryRecvError::Empty) => std::task::Poll::Pending,
            batch => results.begin(batch.ok().flatten()).into(),
        }
    }
}
