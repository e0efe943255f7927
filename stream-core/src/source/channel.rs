//! Events that the program pushes into a running job.

use std::fmt;
use std::sync::Arc;

use super::inbox::Inbox;
use super::{ReadStatus, Source, SourceOutput, SplitReader};
use crate::stream::Stream;
use crate::{Cluster, Data, Env, Result, WorkerContext};

impl Env {
    /// A stream of what is pushed from any thread, with room for `capacity` waiting events.
    /// It ends when every clone of the [`Pusher`] has been dropped.
    ///
    /// Checkpoints hold the events that the job has taken, not those that still wait. In a cluster
    /// only the first process can push.
    pub fn channel<T: Data>(&self, capacity: usize) -> (Pusher<T>, Stream<T>) {
        let inbox = Arc::new(Inbox::new(capacity.max(1)));
        let cluster = self.definition().settings.cluster.clone();
        let cluster = cluster.or_else(|| Cluster::from_environment().ok().flatten());
        if cluster.is_some_and(|cluster| cluster.index > 0) {
            inbox.abandon();
        }
        let stream = self.from_source(ChannelSource(Arc::clone(&inbox)));
        (Pusher(Arc::new(WritingEnd(inbox))), stream)
    }
}

/// Pushes events into the stream of [`Env::channel`].
pub struct Pusher<T>(Arc<WritingEnd<T>>);

struct WritingEnd<T>(Arc<Inbox<T>>);

impl<T> Drop for WritingEnd<T> {
    fn drop(&mut self) {
        self.0.end(Ok(()));
    }
}

impl<T> Pusher<T> {
    /// Pushes an event, waiting for room if the job is behind.
    pub fn push(&self, event: T) -> Result<(), PushError<T>> {
        self.0.0.push(event).map_err(PushError::Closed)
    }

    /// Pushes an event if there is room for it now.
    pub fn try_push(&self, event: T) -> Result<(), PushError<T>> {
        let inbox = &self.0.0;
        let refuse = |event| {
            if inbox.is_closed() { PushError::Closed(event) } else { PushError::Full(event) }
        };
        inbox.try_push(event).map_err(refuse)
    }
}

impl<T> Clone for Pusher<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T> fmt::Debug for Pusher<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Pusher<{}>", std::any::type_name::<T>())
    }
}

/// An event that was not pushed, and why.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum PushError<T> {
    /// The channel has no room just now.
    Full(T),
    /// The job has ended, or another process reads the channel.
    Closed(T),
}

impl<T> fmt::Display for PushError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Full(_) => "the job's channel is full",
            Self::Closed(_) => "the job does not read this channel any more",
        })
    }
}

impl<T> fmt::Debug for PushError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl<T> std::error::Error for PushError<T> {}

impl<T> From<PushError<T>> for crate::Error {
    fn from(refusal: PushError<T>) -> Self {
        Self::user(refusal.to_string())
    }
}

struct ChannelSource<T>(Arc<Inbox<T>>);

impl<T: Data> Source for ChannelSource<T> {
    type Item = T;
    type Reader = ChannelReader<T>;

    fn name(&self) -> &str {
        "channel"
    }

    fn splits(&self) -> Result<Vec<String>> {
        Ok(vec!["events".to_owned()])
    }

    fn open(&self, _: &str, _: Option<()>, worker: &WorkerContext) -> Result<ChannelReader<T>> {
        Ok(ChannelReader { inbox: Arc::clone(&self.0), worker: worker.clone() })
    }

    fn can_reopen(&self) -> bool {
        false
    }

    fn close(&self) {
        self.0.abandon();
    }
}

/// Covers a job that never runs.
impl<T> Drop for ChannelSource<T> {
    fn drop(&mut self) {
        self.0.abandon();
    }
}

struct ChannelReader<T> {
    inbox: Arc<Inbox<T>>,
    worker: WorkerContext,
}

impl<T: Data> SplitReader for ChannelReader<T> {
    type Item = T;
    type Position = ();

    fn read(&mut self, out: &mut SourceOutput<'_, T>) -> Result<ReadStatus> {
        self.inbox.read(out, self.worker.waker())
    }

    fn position(&self) {}
}
