//! One worker's instances of a plan's nodes, wired together.
//!
//! Batches are pushed depth first: a node calls its readers directly, so nothing queues inside a
//! worker and the order of output depends on the input alone.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::Arc;

use super::gate::Gate;
use super::outlet::{Inlet, Outlet, Outlets, Signal};
use super::task::{Call, Task, Turn};
use super::worker_context::{WorkerContext, current_thread_waker};
use crate::engine::output::Side;
use crate::engine::{AnyBatch, OperatorContext};
use crate::graph::{Body, Plan, PlannedNode};
use crate::metrics::{Counter, RECORDS_IN, RECORDS_OUT};
use crate::source::roster::SharedRoster;
use crate::time::Timestamp;
use crate::{Error, Result};

pub(crate) struct Dataflow {
    /// Upstream nodes first.
    nodes: Vec<Rc<RefCell<Node>>>,
}

struct Node {
    worker: WorkerContext,
    task: Box<dyn Task>,
    gate: Gate,
    is_source: bool,
    has_ended: bool,
    records_in: Counter,
}

impl Dataflow {
    pub(crate) fn new(plan: &Plan, index: usize, attempt: u32) -> Result<Self> {
        let settings = Arc::new(plan.settings.clone());
        let rosters: Vec<SharedRoster> = plan.nodes.iter().map(|_| Rc::default()).collect();
        let mut readers: Vec<Vec<Vec<Box<dyn Inlet>>>> = Vec::new();
        readers
            .extend(plan.nodes.iter().map(|n| n.node.ports.iter().map(|_| Vec::new()).collect()));
        let mut nodes = Vec::new();
        for (place, planned) in plan.nodes.iter().enumerate().rev() {
            if index >= planned.width {
                continue;
            }
            let is_source = matches!(planned.node.body, Body::Source(_));
            let worker = WorkerContext {
                index,
                workers: planned.width,
                attempt,
                operator_id: planned.id.clone(),
                settings: Arc::clone(&settings),
                metrics: Arc::clone(&planned.metrics),
                waker: current_thread_waker(),
            };
            let source = if is_source { Some(place) } else { planned.source };
            let cx = OperatorContext { worker, roster: source.map(|s| Rc::clone(&rosters[s])) };
            let outlets = outlets(planned, std::mem::take(&mut readers[place]));
            let task = guarded(&planned.id, || match &planned.node.body {
                Body::Source(source) => Ok(source.task(&cx, &planned.splits, outlets)),
                Body::Operator(factory) => factory(&cx, outlets),
            })?;
            let records_in = planned.metrics.counter(RECORDS_IN);
            let (worker, gate) = (cx.worker, Gate::new());
            let node = Node { worker, task, gate, is_source, has_ended: false, records_in };
            let node = Rc::new(RefCell::new(node));
            for edge in planned.node.spec.inputs.iter().rev() {
                let channel = node.borrow_mut().gate.add_channel();
                let inlet = Box::new(Channel { node: Rc::clone(&node), channel });
                readers[edge.from.node][edge.from.index].insert(0, inlet);
            }
            nodes.push(node);
        }
        nodes.reverse();
        Ok(Self { nodes })
    }

    /// Opens downstream nodes first, since a node may emit as it opens.
    pub(crate) fn open(&mut self) -> Result<()> {
        self.nodes.iter().rev().try_for_each(|node| node.borrow_mut().call(Call::Open))
    }

    pub(crate) fn close(&mut self) -> Result<()> {
        self.nodes.iter().try_for_each(|node| node.borrow_mut().call(Call::Close))
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.nodes.iter().all(|node| node.borrow().has_ended)
    }

    /// Gives each source a turn.
    pub(crate) fn read_sources(&mut self, limit: u64) -> Result<Turn> {
        self.nodes
            .iter()
            .try_fold(Turn::Finished, |turn, node| Ok(turn.and(node.borrow_mut().read(limit)?)))
    }

    /// Wakes the operators whose processing time has come.
    pub(crate) fn wake_operators(&mut self) -> Result<Turn> {
        self.nodes
            .iter()
            .try_fold(Turn::Finished, |turn, node| Ok(turn.and(node.borrow_mut().wake()?)))
    }
}

fn outlets(planned: &PlannedNode, readers: Vec<Vec<Box<dyn Inlet>>>) -> Outlets {
    let ports = &planned.node.ports;
    let outlet = |port, readers| Outlet::new(port, readers, planned.metrics.counter(RECORDS_OUT));
    let mut readers = readers.into_iter();
    let main = outlet(&ports[0], readers.next().unwrap_or_default());
    let sides = ports[1..].iter().zip(readers).filter_map(|(port, readers)| {
        let (tag, new_batch) = port.side.filter(|_| !readers.is_empty())?;
        Some(Side { tag, batch: new_batch(), outlet: outlet(port, readers) })
    });
    Outlets { main, sides: sides.collect() }
}

/// Turns a panic into an error, and names the operator in either.
fn guarded<T>(operator: &str, run: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(run))
        .unwrap_or_else(|payload| Err(Error::from_panic(&*payload)))
        .map_err(|error| error.in_operator(operator))
}

impl Node {
    fn call(&mut self, call: Call<'_>) -> Result<()> {
        self.call_at(call, self.worker.now())
    }

    fn call_at(&mut self, call: Call<'_>, now: Timestamp) -> Result<()> {
        guarded(&self.worker.operator_id, || self.task.call(call, now))
    }

    fn read(&mut self, limit: u64) -> Result<Turn> {
        if !self.is_source || self.has_ended {
            return Ok(Turn::Finished);
        }
        let turn = guarded(&self.worker.operator_id, || self.task.read(self.worker.now(), limit))?;
        if turn == Turn::Finished {
            self.end()?;
        }
        Ok(turn)
    }

    fn wake(&mut self) -> Result<Turn> {
        let Some(due) = self.task.next_wakeup().filter(|_| !self.has_ended) else {
            return Ok(Turn::Finished);
        };
        let now = self.worker.now();
        if due > now {
            return Ok(Turn::Waiting(due.saturating_duration_since(now)));
        }
        self.call_at(Call::Wakeup, now)?;
        // What it emitted has made it active in its readers' eyes, though its input is still idle.
        if self.gate.status() == Some(Signal::Idle) {
            self.call(Call::Signal(Signal::Idle))?;
        }
        Ok(Turn::Busy)
    }

    fn end(&mut self) -> Result<()> {
        self.has_ended = true;
        self.call(Call::Signal(Signal::End))
    }
}

/// One input channel of a node.
struct Channel {
    node: Rc<RefCell<Node>>,
    channel: usize,
}

impl Inlet for Channel {
    fn push(&mut self, batch: &mut dyn AnyBatch) -> Result<()> {
        let mut node = self.node.borrow_mut();
        node.gate.merge(self.channel, batch.marks());
        node.records_in.add(batch.record_count() as u64);
        if batch.is_blank() { Ok(()) } else { node.call(Call::Batch(batch)) }
    }

    fn signal(&mut self, signal: Signal) -> Result<()> {
        let mut node = self.node.borrow_mut();
        if let Some(watermark) = node.gate.signal(self.channel, signal) {
            node.call(Call::Watermark(watermark))?;
        }
        match node.gate.status() {
            Some(Signal::End) => node.end(),
            Some(Signal::Idle) => node.call(Call::Signal(Signal::Idle)),
            None => Ok(()),
        }
    }
}
