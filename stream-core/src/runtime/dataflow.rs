//! One worker's instances of a plan's nodes, wired together.
//!
//! Batches are pushed depth first: a node calls its readers directly, so nothing queues inside a
//! worker and the order of output depends on the input alone.

use std::cell::{RefCell, RefMut};
use std::rc::Rc;
use std::sync::Arc;

use super::activity::Activity;
use super::catch_panic;
use super::exchange::Exchanges;
use super::message::Drained;
use super::node::{Channel, Node};
use super::outlet::{Inlet, Outlet, Outlets};
use super::task::{Call, Turn};
use super::worker_context::WorkerContext;
use crate::Result;
use crate::engine::output::Side;
use crate::engine::{OperatorContext, StateReader, StateWriter};
use crate::graph::{Body, Plan, PlannedNode};
use crate::iterate::LoopStatus;
use crate::metrics::{Probe, RECORDS_OUT};
use crate::source::roster::SharedRoster;
use crate::state::OperatorSnapshot;
use crate::time::Timestamp;

#[derive(Default)]
pub(super) struct Dataflow {
    /// Upstream nodes first.
    nodes: Vec<Rc<RefCell<Node>>>,
}

/// The readers of each port of a node.
type Readers = Vec<Vec<Box<dyn Inlet>>>;

impl Dataflow {
    /// Builds downstream nodes first, since a node owns the way to its readers.
    pub(super) fn new(
        plan: &Plan,
        splits: &[Vec<String>],
        (index, attempt): (usize, u32),
        saved: &[OperatorSnapshot],
        exchanges: &mut Exchanges,
        activity: &Arc<Activity>,
    ) -> Result<Self> {
        let settings = Arc::new(plan.settings.clone());
        let rosters: Vec<SharedRoster> = plan.nodes.iter().map(|_| Rc::default()).collect();
        let unread =
            |planned: &PlannedNode| planned.node.ports.iter().map(|_| Vec::new()).collect();
        let mut readers: Vec<Readers> = plan.nodes.iter().map(unread).collect();
        let mut nodes = Vec::new();
        for (place, (planned, splits)) in plan.nodes.iter().zip(splits).enumerate().rev() {
            let node = (index < planned.width).then(|| {
                let worker = WorkerContext {
                    index,
                    workers: planned.width,
                    attempt,
                    is_restored: saved.iter().any(|saved| saved.id == planned.id),
                    operator_id: planned.id.clone(),
                    settings: Arc::clone(&settings),
                    metrics: Arc::clone(&planned.metrics),
                    waker: exchanges.waker(),
                };
                let roster = planned.source.map(|source| Rc::clone(&rosters[source]));
                let (cx, readers) =
                    (OperatorContext { worker, roster }, std::mem::take(&mut readers[place]));
                build_node(place, planned, cx, splits, readers, activity)
            });
            let node = node.transpose()?.inspect(|node| exchanges.report_to(place, &node.probe));
            let node = node.map(|node| Rc::new(RefCell::new(node)));
            for (input, edge) in planned.node.spec.inputs.iter().enumerate().rev() {
                let senders = plan.nodes[edge.from.node].width;
                let channels = |count| node.iter().cycle().take(count).map(Channel::add_to);
                let inlet = match exchanges.sender((place, input)) {
                    Some(sender) => {
                        exchanges.connect((place, input), channels(senders).collect());
                        Some(sender)
                    }
                    None => channels(usize::from(index < senders)).next(),
                };
                readers[edge.from.node][edge.from.index].splice(..0, inlet);
            }
            nodes.extend(node);
        }
        nodes.reverse();
        Ok(Self { nodes })
    }

    fn nodes(&self) -> impl DoubleEndedIterator<Item = RefMut<'_, Node>> {
        self.nodes.iter().map(|node| node.borrow_mut())
    }

    pub(super) fn restore(&self, checkpoint: u64, saved: &[OperatorSnapshot]) -> Result<()> {
        self.nodes().try_for_each(|mut node| {
            let WorkerContext { index: worker, workers, operator_id, .. } = &node.worker;
            let saved = saved.iter().find(|saved| saved.id == *operator_id);
            let sections = saved.map_or(&[][..], |saved| &saved.sections);
            let reader = StateReader { checkpoint, sections, worker: *worker, workers: *workers };
            node.call(Call::Restore(&reader))
        })
    }

    /// Opens downstream nodes first, since a node may emit as it opens.
    pub(super) fn open(&self) -> Result<()> {
        self.nodes().rev().try_for_each(|mut node| node.call(Call::Open))
    }

    pub(super) fn snapshot(&self, plan: &Plan, checkpoint: u64, into: &mut Drained) -> Result<()> {
        for mut node in self.nodes() {
            let mut writer = StateWriter::new(checkpoint, node.worker.index, !node.state_is_proven);
            node.call(Call::Snapshot(&mut writer))?;
            node.state_is_proven |= writer.has_keyed_state();
            into.commits_output |= writer.commits_output;
            let planned = &plan.nodes[node.place];
            let (id, signature) = (planned.id.clone(), planned.node.spec.signature.clone());
            into.operators.push(OperatorSnapshot { id, signature, sections: writer.sections });
        }
        Ok(())
    }

    pub(super) fn commit(&self, checkpoint: u64) -> Result<()> {
        self.nodes().try_for_each(|mut node| node.call(Call::Commit(checkpoint)))
    }

    pub(super) fn close(&self) -> Result<()> {
        self.nodes().try_for_each(|mut node| node.call(Call::Close))
    }

    pub(super) fn has_ended(&self) -> bool {
        self.nodes().all(|node| node.has_ended)
    }

    /// Gives each source a turn.
    pub(super) fn read_sources(&self) -> Result<Turn> {
        self.nodes().try_fold(Turn::Finished, |turn, mut node| Ok(turn.and(node.read()?)))
    }

    /// Wakes the operators whose processing time has come, and the loops that have records.
    pub(super) fn wake_operators(&self) -> Result<Turn> {
        self.nodes().try_fold(Turn::Finished, |turn, mut node| Ok(turn.and(node.wake()?)))
    }

    /// The loops that have not ended, by the places of their heads.
    pub(super) fn loops(&self) -> Vec<(usize, LoopStatus)> {
        let open = self.nodes().filter(|node| !node.has_ended);
        open.filter_map(|node| Some((node.place, node.task.loop_status()?))).collect()
    }

    pub(super) fn release_loop(&self, head: usize, watermark: Timestamp) -> Result<()> {
        self.nodes().filter(|node| node.place == head).try_for_each(|mut node| {
            node.has_ended = watermark == Timestamp::MAX;
            node.call(Call::Release(watermark))
        })
    }
}

fn build_node(
    place: usize,
    planned: &PlannedNode,
    cx: OperatorContext,
    splits: &[String],
    readers: Readers,
    activity: &Arc<Activity>,
) -> Result<Node> {
    let probe = planned.metrics.probe();
    let outlets = outlets(planned, readers, &probe);
    let task = catch_panic(|| match &planned.node.body {
        Body::Source(source) => Ok(source.task(&cx, splits, outlets)),
        Body::Operator(factory) => factory(&cx, outlets),
    });
    let task = task.map_err(|error| error.in_operator(&planned.id))?;
    let mut node = Node::new(place, cx.worker, task, probe, Arc::clone(activity));
    if matches!(planned.node.body, Body::Source(_)) {
        let limit = node.worker.settings.halt_after.as_ref().and_then(|limits| limits.get(place));
        node.read_limit =
            Some(limit.map_or(u64::MAX, |limit| limit.div_ceil(planned.width as u64)));
    }
    Ok(node)
}

fn outlets(planned: &PlannedNode, readers: Readers, probe: &Arc<Probe>) -> Outlets {
    let ports = &planned.node.ports;
    let outlet = |port, readers| {
        Outlet::new(port, readers, planned.metrics.counter(RECORDS_OUT), Arc::clone(probe))
    };
    let mut readers = readers.into_iter();
    let main = outlet(&ports[0], readers.next().unwrap_or_default());
    let sides = ports[1..].iter().zip(readers).filter_map(|(port, readers)| {
        let (tag, new_batch) = port.side.filter(|_| !readers.is_empty())?;
        Some(Side { tag, batch: new_batch(), outlet: outlet(port, readers) })
    });
    Outlets { main, sides: sides.collect() }
}
