//! A source or operator with its types erased: the one dynamic call per batch.

use std::time::Duration;

use super::outlet::{Outlets, Signal};
use crate::Result;
use crate::engine::{AnyBatch, Batch, Operator, Output, StateReader, StateWriter};
use crate::iterate::LoopStatus;
use crate::time::Timestamp;

/// What the runtime can ask of a task. [`Operator`] says what each means.
pub(crate) enum Call<'a> {
    Restore(&'a StateReader<'a>),
    Open,
    Batch(&'a mut dyn AnyBatch),
    Watermark(Timestamp),
    Signal(Signal),
    Wakeup,
    /// For the head of a loop: nothing at or before this time is left anywhere in the loop.
    Release(Timestamp),
    Snapshot(&'a mut StateWriter),
    Commit(u64),
    Close,
}

/// How a turn of work went.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Turn {
    /// There may be more to do at once.
    Busy,
    /// Nothing is to be done for this long, unless the worker is woken.
    Waiting(Duration),
    /// A source has reached the limit that a test has set.
    Halted,
    /// Nothing is left to do.
    Finished,
}

impl Turn {
    /// Whichever of the two wants attention sooner.
    pub(crate) fn and(self, other: Self) -> Self {
        self.min(other)
    }
}

pub(crate) trait Task {
    fn call(&mut self, call: Call<'_>, now: Timestamp) -> Result<()>;

    fn next_wakeup(&self) -> Option<Timestamp> {
        None
    }

    /// Lets a source emit about one batch, but no more than `limit` records since it opened.
    fn read(&mut self, _now: Timestamp, _limit: u64) -> Result<Turn> {
        Ok(Turn::Finished)
    }

    /// What the head of a loop has waiting.
    fn loop_status(&self) -> Option<LoopStatus> {
        None
    }
}

pub(crate) struct OperatorTask<O: Operator> {
    operator: O,
    out: Output<O::Out>,
}

impl<O: Operator> OperatorTask<O> {
    pub(crate) fn boxed(operator: O, outlets: Outlets) -> Box<dyn Task> {
        Box::new(Self { operator, out: Output::new(outlets) })
    }
}

impl<O: Operator> Task for OperatorTask<O> {
    fn call(&mut self, call: Call<'_>, now: Timestamp) -> Result<()> {
        let Self { operator, out } = self;
        out.set_processing_time(now);
        let ends = matches!(call, Call::Signal(Signal::End));
        let outcome = match call {
            Call::Restore(state) => return operator.restore(state),
            Call::Snapshot(state) => return operator.snapshot(state),
            Call::Commit(checkpoint) => return operator.commit(checkpoint),
            Call::Release(_) => return Ok(()),
            Call::Close => return operator.close(),
            Call::Signal(Signal::Idle) => return out.signal(Signal::Idle),
            Call::Open => operator.open(out),
            Call::Batch(batch) => on_batch(operator, Batch::downcast(batch), out),
            Call::Watermark(watermark) => on_watermark(operator, watermark, out),
            Call::Wakeup => operator.on_wakeup(out),
            Call::Signal(Signal::End) => {
                on_watermark(operator, Timestamp::MAX, out).and_then(|()| operator.finish(out))
            }
        };
        let outcome = outcome.and_then(|()| operator.after_batch(out));
        out.flush(outcome)?;
        if ends { out.signal(Signal::End) } else { Ok(()) }
    }

    fn next_wakeup(&self) -> Option<Timestamp> {
        self.operator.next_wakeup()
    }
}

/// A function of its own, so that the compiler knows that its arguments do not alias.
#[inline(never)]
fn on_batch<O: Operator>(
    operator: &mut O,
    batch: &mut Batch<O::In>,
    out: &mut Output<O::Out>,
) -> Result<()> {
    operator.on_batch(batch, out)
}

#[inline(never)]
fn on_watermark<O: Operator>(
    operator: &mut O,
    watermark: Timestamp,
    out: &mut Output<O::Out>,
) -> Result<()> {
    operator.on_watermark(watermark, out)
}
