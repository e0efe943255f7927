//! `PROCTIME()`.

use std::marker::PhantomData;

use stream_core::engine::{NodeBuilder, Operator, Output};
use stream_core::stream::Stream;
use stream_core::time::Timestamp;
use stream_core::{Data, Result};

use super::site::Types;
use crate::Change;

/// How many milliseconds pass between watermarks while no row arrives.
const TICK: i64 = 20;

/// Pairs each row with the processing time. If the clock `drives`, that also becomes the row's event
/// time, and the watermark follows it: so every operator in event time serves for processing time too.
pub fn with_clock<R: Data>(
    input: Stream<Change<R>>,
    name: &'static str,
    drives: bool,
) -> Stream<Change<(R, Timestamp)>> {
    let node = NodeBuilder::new(name, input.into_input());
    let node = if drives { node.assigns_event_time() } else { node.stateless() };
    node.build(move |_| Ok(Clock { drives, now: Timestamp::MIN, types: PhantomData }))
}

struct Clock<R> {
    drives: bool,
    /// The latest reading, so that a clock that is set back makes no row late.
    now: Timestamp,
    types: Types<R>,
}

impl<R: Data> Operator for Clock<R> {
    type In = Change<R>;
    type Out = Change<(R, Timestamp)>;

    fn open(&mut self, out: &mut Output<Self::Out>) -> Result<()> {
        self.on_wakeup(out)
    }

    #[inline]
    fn on_record(
        &mut self,
        change: Change<R>,
        time: Timestamp,
        out: &mut Output<Self::Out>,
    ) -> Result<()> {
        self.on_wakeup(out)?;
        out.emit(change.map(|row| (row, self.now)), if self.drives { self.now } else { time });
        Ok(())
    }

    fn on_watermark(&mut self, watermark: Timestamp, out: &mut Output<Self::Out>) -> Result<()> {
        if !self.drives {
            out.watermark(watermark);
        }
        Ok(())
    }

    fn next_wakeup(&self) -> Option<Timestamp> {
        self.drives.then(|| self.now.add_millis(TICK))
    }

    #[inline]
    fn on_wakeup(&mut self, out: &mut Output<Self::Out>) -> Result<()> {
        self.now = self.now.max(out.processing_time());
        if self.drives {
            out.watermark(self.now.add_millis(-1));
        }
        Ok(())
    }
}
