//! One worker's instance of one node: its task, behind the gate that merges its inputs.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::activity::Activity;
use super::gate::Gate;
use super::outlet::{Inlet, Signal};
use super::task::{Call, Task, Turn};
use super::{WorkerContext, catch_panic};
use crate::Result;
use crate::engine::AnyBatch;
use crate::metrics::{Counter, Flow, Probe, RECORDS_IN};
use crate::time::Timestamp;

pub(super) struct Node {
    /// Its place in the plan.
    pub(super) place: usize,
    pub(super) worker: WorkerContext,
    pub(super) task: Box<dyn Task>,
    /// For a source, how many records it may read.
    pub(super) read_limit: Option<u64>,
    pub(super) has_ended: bool,
    /// Whether a snapshot has shown that its keyed state can be read back.
    pub(super) state_is_proven: bool,
    gate: Gate,
    records_in: Counter,
    pub(super) probe: Arc<Probe>,
    activity: Arc<Activity>,
}

impl Node {
    pub(super) fn new(
        place: usize,
        worker: WorkerContext,
        task: Box<dyn Task>,
        probe: Arc<Probe>,
        activity: Arc<Activity>,
    ) -> Self {
        let records_in = worker.metrics.counter(RECORDS_IN);
        let (has_ended, state_is_proven, gate) = (false, false, Gate::new());
        Self {
            place,
            worker,
            task,
            read_limit: None,
            has_ended,
            state_is_proven,
            gate,
            records_in,
            probe,
            activity,
        }
    }

    pub(super) fn call(&mut self, call: Call<'_>) -> Result<()> {
        self.guarded(|task, now| task.call(call, now))
    }

    /// Turns a panic into an error, and names the operator in either.
    fn guarded<T>(&mut self, run: impl FnOnce(&mut dyn Task, Timestamp) -> Result<T>) -> Result<T> {
        let guarded = || catch_panic(|| run(&mut *self.task, self.worker.now()));
        let outcome = self.activity.within(self.place, guarded);
        outcome.map_err(|error| error.in_operator(&self.worker.operator_id))
    }

    pub(super) fn read(&mut self) -> Result<Turn> {
        let Some(limit) = self.read_limit.filter(|_| !self.has_ended) else {
            return Ok(Turn::Finished);
        };
        let turn = self.guarded(|task, now| task.read(now, limit))?;
        if turn == Turn::Finished {
            self.end()?;
        }
        Ok(turn)
    }

    pub(super) fn wake(&mut self) -> Result<Turn> {
        let Some(due) = self.task.next_wakeup().filter(|_| !self.has_ended) else {
            return Ok(Turn::Finished);
        };
        let now = self.worker.now();
        if due > now {
            return Ok(Turn::Waiting(due.saturating_duration_since(now)));
        }
        self.call(Call::Wakeup)?;
        // What it emitted has made it active in its readers' eyes, though its input is still idle.
        if self.gate.status() == Some(Signal::Idle) {
            self.call(Call::Signal(Signal::Idle))?;
        }
        Ok(Turn::Busy)
    }

    /// The head of a loop outlives its input.
    fn end(&mut self) -> Result<()> {
        self.has_ended = self.task.loop_status().is_none();
        self.call(Call::Signal(Signal::End))
    }
}

/// One input channel of a node.
pub(super) struct Channel {
    node: Rc<RefCell<Node>>,
    number: usize,
}

impl Channel {
    pub(super) fn add_to(node: &Rc<RefCell<Node>>) -> Box<dyn Inlet> {
        let number = node.borrow_mut().gate.add_channel();
        Box::new(Self { node: Rc::clone(node), number })
    }
}

impl Inlet for Channel {
    fn push(&mut self, batch: &mut dyn AnyBatch) -> Result<()> {
        let mut node = self.node.borrow_mut();
        let marks = batch.marks();
        node.gate.merge(self.number, marks);
        node.probe.set_flow(Flow::Active);
        if let Some(last) = marks.last() {
            node.probe.set_input_watermark(last.watermark);
        }
        node.records_in.add(batch.record_count() as u64);
        if batch.is_blank() { Ok(()) } else { node.call(Call::Batch(batch)) }
    }

    fn signal(&mut self, signal: Signal) -> Result<()> {
        let mut node = self.node.borrow_mut();
        if let Some(watermark) = node.gate.signal(self.number, signal) {
            node.probe.set_input_watermark(watermark);
            node.call(Call::Watermark(watermark))?;
        }
        match node.gate.status() {
            Some(Signal::End) => node.end(),
            Some(Signal::Idle) => node.call(Call::Signal(Signal::Idle)),
            None => Ok(()),
        }
    }
}
