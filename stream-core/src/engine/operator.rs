//! What the runtime asks of an operator.

use super::{Batch, Output, StateReader, StateWriter};
use crate::time::Timestamp;
use crate::{Data, Result};

/// One worker's instance of an operator.
///
/// The runtime calls [`restore`](Self::restore) if there is state to resume from, then
/// [`open`](Self::open), then the `on_` methods as input arrives. When all input has ended it passes
/// the watermark [`Timestamp::MAX`] and calls [`finish`](Self::finish). A snapshot can come between
/// any two batches, and after `finish`. An `Err` from any method fails the job.
pub trait Operator: 'static {
    /// The records it takes.
    type In: Data;
    /// The records it emits.
    type Out: Data;

    /// Takes back what [`snapshot`](Self::snapshot) wrote, perhaps on another number of workers.
    fn restore(&mut self, _state: &StateReader<'_>) -> Result<()> {
        Ok(())
    }

    /// Prepares for the first record.
    fn open(&mut self, _out: &mut Output<Self::Out>) -> Result<()> {
        Ok(())
    }

    /// Handles a record.
    fn on_record(
        &mut self,
        value: Self::In,
        time: Timestamp,
        out: &mut Output<Self::Out>,
    ) -> Result<()>;

    /// Handles a rise of the input's watermark, and passes it on when its own output allows.
    #[inline]
    fn on_watermark(&mut self, watermark: Timestamp, out: &mut Output<Self::Out>) -> Result<()> {
        out.watermark(watermark);
        Ok(())
    }

    /// Handles a batch. Override it only to work on a batch as a whole.
    fn on_batch(&mut self, batch: &mut Batch<Self::In>, out: &mut Output<Self::Out>) -> Result<()> {
        batch.feed(self, out)
    }

    /// Runs after each batch, wake-up and `finish`: the place to update gauges.
    fn after_batch(&mut self, _out: &mut Output<Self::Out>) -> Result<()> {
        Ok(())
    }

    /// The processing time at which it next wants [`on_wakeup`](Self::on_wakeup).
    fn next_wakeup(&self) -> Option<Timestamp> {
        None
    }

    /// Handles whatever is due at [`Output::processing_time`].
    fn on_wakeup(&mut self, _out: &mut Output<Self::Out>) -> Result<()> {
        Ok(())
    }

    /// Emits what it still holds, and forgets it: a job resumed after its end finishes again.
    fn finish(&mut self, _out: &mut Output<Self::Out>) -> Result<()> {
        Ok(())
    }

    /// Writes all that it must remember.
    fn snapshot(&mut self, _state: &mut StateWriter) -> Result<()> {
        Ok(())
    }

    /// Learns that this checkpoint, and so all earlier ones, can no longer be lost.
    fn commit(&mut self, _checkpoint: u64) -> Result<()> {
        Ok(())
    }

    /// Releases what it holds, last of all, when the job has ended or was stopped without an error.
    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}
