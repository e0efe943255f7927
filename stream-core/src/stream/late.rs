//! What becomes of records that come too late for an operator.

use super::OutputTag;
use crate::Data;
use crate::engine::{Counter, OperatorContext, Output};
use crate::time::Timestamp;

pub(crate) struct LateRecords<T> {
    tag: Option<OutputTag<T>>,
    dropped: Counter,
}

impl<T: Data> LateRecords<T> {
    pub(crate) fn new(cx: &OperatorContext, tag: Option<OutputTag<T>>) -> Self {
        Self { tag, dropped: cx.late_events() }
    }

    /// Sends the record to its side output if a stream reads that, or else counts it as dropped.
    #[cold]
    pub(crate) fn refuse<U: Data>(&self, record: T, time: Timestamp, out: &mut Output<U>) {
        match &self.tag {
            Some(tag) if out.has_side(tag) => out.emit_side(tag, record, time),
            _ => self.dropped.add(1),
        }
    }
}
