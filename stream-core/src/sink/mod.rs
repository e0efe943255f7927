//! Where records end up.
//!
//! A [`Sink`] is flushed at each checkpoint, so it sees every record at least once. A
//! [`TwoPhaseSink`] makes its output visible only when a checkpoint completes, so exactly once.

mod collect;
mod simple;
mod two_phase;

use std::time::Duration;

pub use collect::Collected;

use crate::graph::Port;
use crate::stream::Stream;
use crate::time::Timestamp;
use crate::{Env, Result, Storable};

/// One worker's writer. Add one to a job with [`Stream::sink`].
pub trait Sink<T>: 'static {
    /// Takes a record and its event time, which is [`Timestamp::MIN`] if the stream has none.
    fn write(&mut self, value: T, time: Timestamp) -> Result<()>;

    /// Makes sure of all that was written. It is called at each checkpoint, at the end of input,
    /// and as often as [`flush_interval`](Self::flush_interval) asks.
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    /// How long after a write to flush at the latest. Zero flushes after every batch.
    fn flush_interval(&self) -> Option<Duration> {
        None
    }
}

/// A sink whose output becomes visible with checkpoints. Add one with [`Stream::two_phase_sink`].
///
/// In a job without checkpoints, what it wrote is committed when the job has succeeded.
pub trait TwoPhaseSink<T>: Sink<T> {
    /// Names prepared output, in a way that another process can commit.
    type Transaction: Storable;

    /// Makes all that was written since the last call durable, but not yet visible.
    fn prepare(&mut self) -> Result<Vec<Self::Transaction>>;

    /// Makes prepared output visible. After a crash it is called again, perhaps on another worker,
    /// for output that is visible already, and must then do nothing.
    fn commit(&mut self, transaction: &Self::Transaction) -> Result<()>;

    /// Discards what earlier runs wrote and never committed. It is called before the first write,
    /// once the restored transactions are committed. This worker answers for each earlier worker
    /// whose index, modulo [`workers`](crate::WorkerContext::workers), is its own.
    fn abort_leftovers(&mut self) -> Result<()> {
        Ok(())
    }
}

/// A sink that has been added to a job.
#[derive(Debug)]
pub struct SinkHandle {
    env: Env,
    port: Port,
}

impl SinkHandle {
    /// The handle of an operator that emits nothing.
    #[doc(hidden)]
    pub fn new(end: Stream<()>) -> Self {
        let (env, port) = end.into_port();
        Self { env, port }
    }

    /// Sets the id under which checkpoints keep the sink's state. See [`Stream::uid`].
    pub fn uid(self, id: impl Into<String>) -> Self {
        self.env.definition().graph.set_uid(self.port, id.into());
        self
    }
}
