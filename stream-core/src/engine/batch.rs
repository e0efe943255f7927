//! The unit that passes between operators: records, with watermarks at exact places among them.

use std::any::Any;

use serde::{Deserialize, Serialize};

use super::{Operator, Output};
use crate::time::Timestamp;
use crate::{Data, Result};

/// A value and its event time, which is [`Timestamp::MIN`] on a stream with no timestamps.
#[derive(Clone, Debug)]
pub struct Record<T> {
    /// The event time.
    pub time: Timestamp,
    /// The user's value.
    pub value: T,
}

/// A watermark inside a batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mark {
    /// How many of the batch's records come before it.
    pub position: usize,
    /// No record with this time or an earlier one is expected after it.
    pub watermark: Timestamp,
}

/// Records and watermarks in stream order.
///
/// Watermarks keep their exact place, so where a batch happens to end never decides what is late.
#[derive(Clone, Debug)]
pub struct Batch<T> {
    pub(crate) records: Vec<Record<T>>,
    pub(crate) marks: Vec<Mark>,
}

impl<T> Default for Batch<T> {
    fn default() -> Self {
        Self { records: Vec::new(), marks: Vec::new() }
    }
}

impl<T: Data> Batch<T> {
    /// Enough records to spread the cost of a dynamic call, few enough to stay in the fastest cache.
    pub(crate) const CAPACITY: usize = match 16 * 1024 / size_of::<Record<T>>() {
        0..64 => 128,
        64..256 => 256,
        1024.. => 1024,
        fitting => fitting,
    };

    pub(crate) fn boxed() -> Box<dyn AnyBatch> {
        Box::new(Self::default())
    }

    pub(crate) fn downcast(batch: &mut dyn AnyBatch) -> &mut Self {
        (batch as &mut dyn Any).downcast_mut().expect("an edge joins operators of one record type")
    }

    /// The records, in order.
    pub fn records(&self) -> &[Record<T>] {
        &self.records
    }

    /// Empties the batch into `operator`, a record at a time.
    #[inline]
    pub fn feed<O: Operator<In = T> + ?Sized>(
        &mut self,
        operator: &mut O,
        out: &mut Output<O::Out>,
    ) -> Result<()> {
        self.consume(
            &mut (operator, out),
            |(operator, out), record| operator.on_record(record.value, record.time, out),
            |(operator, out), watermark| operator.on_watermark(watermark, out),
        )
    }

    /// The records before each watermark, with it, and then those after the last.
    #[inline]
    pub fn runs(&self) -> impl Iterator<Item = (&[Record<T>], Option<Timestamp>)> {
        let marks = self.marks.iter().map(|mark| (mark.position, Some(mark.watermark)));
        let mut start = 0;
        marks.chain([(self.records.len(), None)]).map(move |(end, watermark)| {
            (&self.records[std::mem::replace(&mut start, end)..end], watermark)
        })
    }

    /// Empties the batch, handing `consumer` each record and watermark in order.
    #[inline]
    pub(crate) fn consume<C: ?Sized>(
        &mut self,
        consumer: &mut C,
        mut on_record: impl FnMut(&mut C, Record<T>) -> Result<()>,
        mut on_watermark: impl FnMut(&mut C, Timestamp) -> Result<()>,
    ) -> Result<()> {
        let mut records = self.records.drain(..);
        let mut marks = self.marks.drain(..);
        let mut position = 0;
        loop {
            let mark = marks.next();
            let run = mark.map_or(records.len(), |mark| mark.position - position);
            for record in records.by_ref().take(run) {
                on_record(consumer, record)?;
            }
            let Some(mark) = mark else { return Ok(()) };
            position = mark.position;
            on_watermark(consumer, mark.watermark)?;
        }
    }
}

/// A [`Batch`] of any record type, as the runtime sees it.
pub trait AnyBatch: Any + Send {
    /// How many records it holds.
    fn record_count(&self) -> usize;

    /// Whether it should be passed on rather than filled further.
    fn is_full(&self) -> bool;

    /// Its watermarks.
    fn marks(&mut self) -> &mut Vec<Mark>;

    /// Appends a watermark. One that no record has followed yet is replaced.
    fn mark(&mut self, watermark: Timestamp);

    /// Drops its contents and keeps its memory.
    fn clear(&mut self);

    /// Moves its contents to a new batch, and keeps room for as many.
    fn take(&mut self) -> Box<dyn AnyBatch>;

    /// Whether it holds neither records nor watermarks.
    fn is_blank(&self) -> bool;
}

impl<T: Data> AnyBatch for Batch<T> {
    fn record_count(&self) -> usize {
        self.records.len()
    }

    #[inline]
    fn is_full(&self) -> bool {
        self.records.len() >= Self::CAPACITY
    }

    fn marks(&mut self) -> &mut Vec<Mark> {
        &mut self.marks
    }

    #[inline]
    fn mark(&mut self, watermark: Timestamp) {
        let position = self.records.len();
        match self.marks.last_mut() {
            Some(last) if last.position == position => last.watermark = watermark,
            _ => self.marks.push(Mark { position, watermark }),
        }
    }

    fn clear(&mut self) {
        self.records.clear();
        self.marks.clear();
    }

    fn take(&mut self) -> Box<dyn AnyBatch> {
        let records = Vec::with_capacity(self.records.len() * 5 / 4);
        let marks = Vec::with_capacity(self.marks.len() * 5 / 4);
        Box::new(std::mem::replace(self, Self { records, marks }))
    }

    fn is_blank(&self) -> bool {
        self.records.is_empty() && self.marks.is_empty()
    }
}
