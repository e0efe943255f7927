//! Runs a [`Sink`], and the sinks that are only a closure.

use std::fmt::{Debug, Write as _};
use std::io::Write as _;
use std::marker::PhantomData;
use std::time::Duration;

use super::{Sink, SinkHandle};
use crate::engine::{Batch, NodeBuilder, Operator, Output, Record, StateWriter};
use crate::stream::{Chain, Stream};
use crate::time::Timestamp;
use crate::{BoxError, Data, Error, Result, WorkerContext};

impl<T: Data, C: Chain<T>> Stream<T, C> {
    /// Writes the stream to the [`Sink`] that `open` makes on each worker.
    /// `name` is the sink's default id.
    pub fn sink<S: Sink<T>>(
        self,
        name: &str,
        mut open: impl FnMut(&WorkerContext) -> Result<S> + Send + 'static,
    ) -> SinkHandle {
        let node = NodeBuilder::new(name, self.into_input()).sink();
        SinkHandle::new(node.build(move |cx| open(cx.worker()).map(SinkOperator::new)))
    }

    /// Calls `action` with each record. Each worker has its own clone of it.
    pub fn for_each(self, mut action: impl FnMut(T) + Clone + Send + 'static) -> SinkHandle {
        self.try_for_each(move |value| {
            action(value);
            Ok::<_, Error>(())
        })
    }

    /// Like [`for_each`](Self::for_each), but an `Err` fails the job.
    pub fn try_for_each<E: Into<BoxError>>(
        self,
        action: impl FnMut(T) -> Result<(), E> + Clone + Send + 'static,
    ) -> SinkHandle {
        self.sink("for_each", move |_| Ok(ForEach(action.clone())))
    }

    /// Prints each record's `Debug` form on a line of standard output.
    pub fn print(self) -> SinkHandle
    where
        T: Debug,
    {
        self.sink("print", |_| Ok(Print(String::new())))
    }
}

struct ForEach<F>(F);

impl<T, E: Into<BoxError>, F: FnMut(T) -> Result<(), E> + 'static> Sink<T> for ForEach<F> {
    #[inline]
    fn write(&mut self, value: T, _: Timestamp) -> Result<()> {
        self.0(value).map_err(Error::user)
    }
}

/// Whole lines, written a batch at a time so that those of different workers do not mix.
struct Print(String);

impl<T: Debug> Sink<T> for Print {
    fn write(&mut self, value: T, _: Timestamp) -> Result<()> {
        writeln!(self.0, "{value:?}").map_err(Error::user)
    }

    fn flush(&mut self) -> Result<()> {
        let written = std::io::stdout().write_all(self.0.as_bytes());
        self.0.clear();
        written.map_err(|cause| Error::io("cannot print", cause))
    }

    fn flush_interval(&self) -> Option<Duration> {
        Some(Duration::ZERO)
    }
}

pub(super) struct SinkOperator<T, S> {
    pub(super) sink: S,
    unflushed: bool,
    flush_at: Option<Timestamp>,
    records: PhantomData<fn(T)>,
}

impl<T, S: Sink<T>> SinkOperator<T, S> {
    pub(super) fn new(sink: S) -> Self {
        Self { sink, unflushed: false, flush_at: None, records: PhantomData }
    }

    pub(super) fn flush(&mut self) -> Result<()> {
        (self.unflushed, self.flush_at) = (false, None);
        self.sink.flush()
    }
}

impl<T: Data, S: Sink<T>> Operator for SinkOperator<T, S> {
    type In = T;
    type Out = ();

    #[inline]
    fn on_record(&mut self, value: T, time: Timestamp, _: &mut Output<()>) -> Result<()> {
        self.unflushed = true;
        self.sink.write(value, time)
    }

    #[inline]
    fn on_watermark(&mut self, _: Timestamp, _: &mut Output<()>) -> Result<()> {
        Ok(())
    }

    fn on_batch(&mut self, batch: &mut Batch<T>, _: &mut Output<()>) -> Result<()> {
        self.unflushed |= !batch.records.is_empty();
        batch.records.drain(..).try_for_each(|Record { time, value }| self.sink.write(value, time))
    }

    fn after_batch(&mut self, out: &mut Output<()>) -> Result<()> {
        match self.sink.flush_interval().filter(|_| self.unflushed) {
            Some(Duration::ZERO) => return self.flush(),
            Some(interval) => _ = self.flush_at.get_or_insert(out.processing_time() + interval),
            None => {}
        }
        Ok(())
    }

    fn next_wakeup(&self) -> Option<Timestamp> {
        self.flush_at
    }

    fn on_wakeup(&mut self, _: &mut Output<()>) -> Result<()> {
        self.flush()
    }

    fn finish(&mut self, _: &mut Output<()>) -> Result<()> {
        self.flush()
    }

    fn snapshot(&mut self, _: &mut StateWriter) -> Result<()> {
        self.flush()
    }

    fn close(&mut self) -> Result<()> {
        if self.unflushed { self.flush() } else { Ok(()) }
    }
}
