//! The operator that stamps records and follows each split's watermark.

use std::marker::PhantomData;
use std::time::Duration;

use super::split_times::SplitTimes;
use super::{WatermarkGenerator, Watermarks};
use crate::engine::{Batch, Mark, Operator, OperatorContext, Output, StateReader, StateWriter};
use crate::runtime::outlet::Signal;
use crate::time::Timestamp;
use crate::{Data, Result};

pub(super) struct Assigner<T, F, G> {
    time_of: F,
    prototype: G,
    /// One per split, numbered as in `splits`.
    generators: Vec<G>,
    splits: SplitTimes,
    next_periodic: Option<Timestamp>,
    is_batch: bool,
    records: PhantomData<fn(T)>,
}

impl<T: Data, F: Fn(&T) -> Timestamp, G: WatermarkGenerator<T>> Assigner<T, F, G> {
    pub(super) fn new(cx: &OperatorContext, time_of: F, strategy: Watermarks<G>) -> Self {
        Self {
            time_of,
            next_periodic: strategy.generator.period().map(|period| cx.worker().now() + period),
            prototype: strategy.generator,
            generators: Vec::new(),
            splits: SplitTimes::new(cx, strategy.idle_timeout),
            is_batch: cx.worker().is_batch(),
            records: PhantomData,
        }
    }

    fn follow_roster(&mut self) {
        self.splits.follow_roster();
        self.generators.resize(self.splits.len(), self.prototype.clone());
    }

    /// Emits what has changed other than through a record.
    fn announce(&mut self, out: &mut Output<T>) -> Result<()> {
        if self.is_batch {
            return Ok(());
        }
        let (watermark, idle) = self.splits.combined();
        out.watermark(watermark);
        if idle { out.signal(Signal::Idle) } else { Ok(()) }
    }
}

impl<T: Data, F: Fn(&T) -> Timestamp + 'static, G: WatermarkGenerator<T>> Operator
    for Assigner<T, F, G>
{
    type In = T;
    type Out = T;

    fn restore(&mut self, state: &StateReader<'_>) -> Result<()> {
        self.splits.restore(state)
    }

    fn open(&mut self, out: &mut Output<T>) -> Result<()> {
        self.follow_roster();
        self.announce(out)
    }

    fn on_record(&mut self, value: T, time: Timestamp, out: &mut Output<T>) -> Result<()> {
        let records = vec![crate::engine::Record { time, value }];
        self.on_batch(&mut Batch { records, marks: Vec::new() }, out)
    }

    /// The input's watermarks give way to the new ones.
    fn on_watermark(&mut self, _: Timestamp, _: &mut Output<T>) -> Result<()> {
        Ok(())
    }

    fn on_batch(&mut self, batch: &mut Batch<T>, out: &mut Output<T>) -> Result<()> {
        let Batch { records, marks } = &mut *batch;
        marks.clear();
        if self.is_batch || records.is_empty() {
            records.iter_mut().for_each(|record| record.time = (self.time_of)(&record.value));
            out.forward(batch);
            return Ok(());
        }
        if self.splits.roster_has_changed() {
            self.follow_roster();
            self.announce(out)?;
        }
        let (split, mut own, ceiling) = self.splits.begin_batch(out.processing_time());
        let generator = &mut self.generators[split];
        let mut emitted = out.last_watermark();
        let (count, mut rest) = (records.len(), records.iter_mut());
        while let Some(watermark) = rest.find_map(|record| {
            record.time = (self.time_of)(&record.value);
            generator.on_event(&record.value, record.time).filter(|&watermark| watermark > own)
        }) {
            own = watermark;
            if own.min(ceiling) > emitted {
                emitted = own.min(ceiling);
                marks.push(Mark { position: count - rest.len(), watermark: emitted });
            }
        }
        self.splits.advance(split, own);
        out.forward(batch);
        Ok(())
    }

    fn next_wakeup(&self) -> Option<Timestamp> {
        self.splits.next_wakeup().into_iter().chain(self.next_periodic).min()
    }

    fn on_wakeup(&mut self, out: &mut Output<T>) -> Result<()> {
        let now = out.processing_time();
        self.follow_roster();
        self.splits.notice_idleness(now);
        if self.next_periodic.is_some_and(|due| due <= now) {
            let period = self.prototype.period();
            self.next_periodic = period.map(|period| now + period.max(Duration::from_millis(1)));
            for (split, generator) in self.generators.iter_mut().enumerate() {
                self.splits.advance(split, generator.on_periodic(now).unwrap_or(Timestamp::MIN));
            }
        }
        self.announce(out)
    }

    fn snapshot(&mut self, state: &mut StateWriter) -> Result<()> {
        self.splits.snapshot(state)
    }
}
