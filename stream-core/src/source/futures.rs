//! A `futures` stream as a source.

use std::pin::Pin;
use std::sync::Mutex;
use std::task::{Context, Poll};
use std::time::Duration;

use super::{ReadStatus, Source, SourceOutput, SplitReader};
use crate::runtime::lock;
use crate::stream::Stream;
use crate::{Data, Env, Error, Result, WorkerContext};

impl Env {
    /// The stream of a `futures` stream's items. The first worker polls it, outside any runtime,
    /// and only as fast as the job takes them. Checkpoints do not hold its position.
    pub fn from_stream<S>(&self, items: S) -> Stream<S::Item>
    where
        S: futures_core::Stream<Item: Data> + Send + 'static,
    {
        self.from_source(AsyncSource(Mutex::new(Some(Box::pin(items)))))
    }
}

struct AsyncSource<S>(Mutex<Option<Pin<Box<S>>>>);

impl<S: futures_core::Stream<Item: Data> + Send + 'static> Source for AsyncSource<S> {
    type Item = S::Item;
    type Reader = AsyncReader<S>;

    fn name(&self) -> &str {
        "from_stream"
    }

    fn splits(&self) -> Result<Vec<String>> {
        Ok(vec!["items".to_owned()])
    }

    fn open(&self, _: &str, _: Option<()>, worker: &WorkerContext) -> Result<AsyncReader<S>> {
        let used = || Error::invalid_job("a futures stream cannot be read twice");
        Ok(AsyncReader { items: lock(&self.0).take().ok_or_else(used)?, worker: worker.clone() })
    }

    fn can_reopen(&self) -> bool {
        false
    }
}

struct AsyncReader<S> {
    items: Pin<Box<S>>,
    worker: WorkerContext,
}

impl<S: futures_core::Stream<Item: Data> + 'static> SplitReader for AsyncReader<S> {
    type Item = S::Item;
    type Position = ();

    fn read(&mut self, out: &mut SourceOutput<'_, S::Item>) -> Result<ReadStatus> {
        let mut cx = Context::from_waker(self.worker.waker());
        while out.has_room() {
            match self.items.as_mut().poll_next(&mut cx) {
                Poll::Ready(Some(item)) => out.emit(item),
                Poll::Ready(None) => return Ok(ReadStatus::Finished),
                Poll::Pending => return Ok(ReadStatus::Waiting(Duration::MAX)),
            }
        }
        Ok(ReadStatus::More)
    }

    fn position(&self) {}
}
