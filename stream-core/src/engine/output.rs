//! Where an operator puts what it emits.

use super::{AnyBatch, Batch, Record};
use crate::runtime::outlet::{Outlet, Outlets, Signal};
use crate::stream::{OutputTag, TagId};
use crate::time::Timestamp;
use crate::{Data, Error, Result};

/// Gathers an operator's records and watermarks, and pushes each full batch downstream.
///
/// Emitting cannot fail. If a downstream operator does, later records are discarded and the error
/// surfaces when the operator returns; a loop that may never end should call [`check`](Self::check).
pub struct Output<T> {
    batch: Batch<T>,
    links: Links,
}

/// All of an output that does not depend on the record type, so that it is compiled once.
struct Links {
    main: Outlet,
    sides: Vec<Side>,
    watermark: Timestamp,
    processing_time: Timestamp,
    failure: Option<Error>,
}

pub(crate) struct Side {
    pub(crate) tag: TagId,
    pub(crate) batch: Box<dyn AnyBatch>,
    pub(crate) outlet: Outlet,
}

impl<T: Data> Output<T> {
    pub(crate) fn new(Outlets { main, sides }: Outlets) -> Self {
        let (watermark, processing_time) = (Timestamp::MIN, Timestamp::MIN);
        let links = Links { main, sides, watermark, processing_time, failure: None };
        Self { batch: Batch::default(), links }
    }

    /// Emits a record with its event time.
    #[inline]
    pub fn emit(&mut self, value: T, time: Timestamp) {
        self.batch.records.push(Record { time, value });
        if self.batch.is_full() {
            self.links.send(&mut self.batch);
        }
    }

    /// Like [`emit`](Self::emit), but makes the value in its place, which spares a wide one a copy.
    #[inline(always)]
    pub fn emit_with(&mut self, time: Timestamp, make: impl FnOnce() -> T) {
        self.batch.records.extend(std::iter::once_with(|| Record { time, value: make() }));
        if self.batch.is_full() {
            self.links.send(&mut self.batch);
        }
    }

    /// Emits a record, and fails if that shows that an operator downstream has.
    #[inline]
    pub fn try_emit(&mut self, value: T, time: Timestamp) -> Result<()> {
        self.batch.records.push(Record { time, value });
        if !self.batch.is_full() {
            return Ok(());
        }
        self.links.send(&mut self.batch);
        self.check()
    }

    /// Passes on what it has gathered, if that is so many records.
    #[inline]
    pub fn send_if_holding(&mut self, records: usize) {
        if self.batch.records.len() >= records {
            self.links.send(&mut self.batch);
        }
    }

    /// Emits what `convert` makes of each record, with the watermarks in their places.
    #[inline]
    pub(crate) fn emit_each<U>(
        &mut self,
        input: &mut Batch<U>,
        convert: impl FnMut(Record<U>) -> Record<T>,
    ) -> Result<()> {
        self.links.send(&mut self.batch);
        self.batch.records.extend(input.records.drain(..).map(convert));
        std::mem::swap(&mut self.batch.marks, &mut input.marks);
        if let Some(last) = self.batch.marks.last() {
            self.links.watermark = last.watermark;
        }
        self.check()
    }

    /// Emits a record on a side output, if any stream reads it.
    pub fn emit_side<U: Data>(&mut self, tag: &OutputTag<U>, value: U, time: Timestamp) {
        let Links { sides, failure, .. } = &mut self.links;
        if let Some(side) = sides.iter_mut().find(|side| side.tag == tag.id()) {
            let batch = Batch::downcast(&mut *side.batch);
            batch.records.push(Record { time, value });
            if batch.is_full() {
                send(&mut side.outlet, batch, failure);
            }
        }
    }

    /// Whether any stream reads this side output.
    pub fn has_side<U>(&self, tag: &OutputTag<U>) -> bool {
        self.links.sides.iter().any(|side| side.tag == tag.id())
    }

    /// Promises that no record with this time or an earlier one follows, on any output.
    ///
    /// [`Timestamp::MAX`] is left out: the end of the stream says that, after `finish` has emitted.
    #[inline]
    pub fn watermark(&mut self, watermark: Timestamp) {
        if watermark > self.links.watermark && watermark != Timestamp::MAX {
            self.links.watermark = watermark;
            self.batch.mark(watermark);
            for side in &mut self.links.sides {
                side.batch.mark(watermark);
            }
        }
    }

    /// The clock's time when the current batch or wake-up began.
    #[inline]
    pub fn processing_time(&self) -> Timestamp {
        self.links.processing_time
    }

    /// Fails if an operator downstream has.
    #[inline]
    pub fn check(&mut self) -> Result<()> {
        match &self.links.failure {
            None => Ok(()),
            Some(_) => Err(self.links.echo_failure()),
        }
    }

    /// Passes a whole batch on as it is, without copying its records.
    pub fn forward(&mut self, batch: &mut Batch<T>) {
        self.links.send(&mut self.batch);
        if let Some(last) = batch.marks.last() {
            self.links.watermark = last.watermark;
        }
        self.links.send(batch);
    }

    pub(crate) fn last_watermark(&self) -> Timestamp {
        self.links.watermark
    }

    pub(crate) fn pending(&mut self) -> &mut Batch<T> {
        &mut self.batch
    }

    pub(crate) fn set_processing_time(&mut self, now: Timestamp) {
        self.links.processing_time = now;
    }

    /// Sends what is gathered, and settles the outcome of the call that produced it.
    pub(crate) fn flush(&mut self, outcome: Result<()>) -> Result<()> {
        self.links.flush(&mut self.batch, outcome)
    }

    pub(crate) fn signal(&mut self, signal: Signal) -> Result<()> {
        self.flush(Ok(()))?;
        self.links.signal(signal)
    }
}

impl Links {
    #[inline(never)]
    fn send(&mut self, batch: &mut dyn AnyBatch) {
        send(&mut self.main, batch, &mut self.failure);
    }

    fn flush(&mut self, batch: &mut dyn AnyBatch, outcome: Result<()>) -> Result<()> {
        // Records before a failure still go out, so what a failed job wrote does not depend on batching.
        self.send(batch);
        for side in &mut self.sides {
            send(&mut side.outlet, &mut *side.batch, &mut self.failure);
        }
        self.failure.take().map_or(outcome, Err)
    }

    fn signal(&mut self, signal: Signal) -> Result<()> {
        self.main.signal(signal)?;
        self.sides.iter_mut().try_for_each(|side| side.outlet.signal(signal))
    }

    /// The original stays here for `flush`, in case the operator swallows this one.
    #[cold]
    fn echo_failure(&self) -> Error {
        Error::user("an operator downstream has failed")
    }
}

fn send(outlet: &mut Outlet, batch: &mut dyn AnyBatch, failure: &mut Option<Error>) {
    if failure.is_none() && !batch.is_blank() {
        *failure = outlet.send(batch).err();
    }
    batch.clear();
}
