//! A job as the user defines it: operators, and the edges between them.

mod explain;
mod plan;
pub(crate) mod route;

use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) use plan::{Plan, PlannedNode};
use serde::{Deserialize, Serialize};

use self::route::Route;
use crate::accumulator::Accumulators;
use crate::engine::{AnyBatch, OperatorContext};
use crate::event::Stamp;
use crate::runtime::outlet::Outlets;
use crate::runtime::task::Task;
use crate::source::AnySource;
use crate::stream::TagId;
use crate::{Error, Result};

/// Nodes in the order of their definition, so each comes after its inputs.
#[derive(Default)]
pub(crate) struct Graph {
    id: GraphId,
    pub(crate) nodes: Vec<Node>,
    pub(crate) accumulators: Accumulators,
    /// The first mistake in the definition. Defining a stream cannot fail, so `execute` reports it.
    pub(crate) refusal: Option<Error>,
}

/// Tells a graph's own ports from those of another `Env`, or of a job that has already run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct GraphId(u64);

impl Default for GraphId {
    fn default() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

pub(crate) struct Node {
    pub(crate) spec: NodeSpec,
    pub(crate) body: Body,
    pub(crate) uid: Option<String>,
    /// The main output, then the side outputs.
    pub(crate) ports: Vec<PortSpec>,
}

pub(crate) enum Body {
    Source(Box<dyn AnySource>),
    Operator(Factory),
}

pub(crate) type Factory =
    Box<dyn Fn(&OperatorContext, Outlets) -> Result<Box<dyn Task>> + Send + Sync>;

pub(crate) struct NodeSpec {
    pub(crate) name: String,
    pub(crate) role: Role,
    pub(crate) inputs: Vec<Edge>,
    pub(crate) signature: String,
    pub(crate) detail: String,
    /// What its output has, even if its input has less.
    pub(crate) timing: Timing,
    pub(crate) needs_event_time: bool,
    pub(crate) stateless: bool,
    pub(crate) is_loop_head: bool,
}

impl NodeSpec {
    pub(crate) fn new(name: String, role: Role) -> Self {
        Self {
            name,
            role,
            inputs: Vec::new(),
            signature: String::new(),
            detail: String::new(),
            timing: Timing::None,
            needs_event_time: false,
            stateless: false,
            is_loop_head: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Role {
    Source,
    Operator,
    Sink,
}

/// How much a stream knows of event time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timing {
    None,
    Timestamps,
    Watermarks,
}

/// One output of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Port {
    graph: GraphId,
    pub(crate) node: usize,
    pub(crate) index: usize,
}

pub(crate) struct PortSpec {
    pub(crate) timing: Timing,
    pub(crate) side: Option<(TagId, NewBatch)>,
    /// Present once the stream has been cloned, which is the only way to get a second reader.
    pub(crate) copy: Option<CopyBatch>,
    pub(crate) stamp: Option<Stamp>,
}

impl PortSpec {
    fn new(timing: Timing, side: Option<(TagId, NewBatch)>) -> Self {
        Self { timing, side, copy: None, stamp: None }
    }
}

pub(crate) type NewBatch = fn() -> Box<dyn AnyBatch>;

/// Copies a batch into a scratch batch, which it makes if there is none yet.
pub(crate) type CopyBatch = fn(&mut dyn AnyBatch, &mut Option<Box<dyn AnyBatch>>);

pub(crate) struct Edge {
    pub(crate) from: Port,
    pub(crate) route: Route,
}

impl Graph {
    pub(crate) fn add(&mut self, mut spec: NodeSpec, body: Body, batch_mode: bool) -> Port {
        spec.inputs.retain(|edge| self.port(edge.from).is_some());
        let timings = spec.inputs.iter().filter_map(|edge| Some(self.port(edge.from)?.timing));
        let inherited = timings.min().unwrap_or(Timing::None);
        let needed = if batch_mode { Timing::Timestamps } else { Timing::Watermarks };
        if spec.needs_event_time && inherited < needed {
            let lacks = if inherited == Timing::None { "timestamps" } else { "watermarks" };
            self.refuse(Error::invalid_job(format!(
                "`{}` works in event time, but its input has no {lacks}: call `.watermarks(...)` on \
                 the stream first, or `.watermarks_by(...)` if its type has no `#[event(time)]`",
                spec.name
            )));
        }
        let ports = vec![PortSpec::new(spec.timing.max(inherited), None)];
        self.nodes.push(Node { spec, body, uid: None, ports });
        Port { graph: self.id, node: self.nodes.len() - 1, index: 0 }
    }

    /// The port for a side output of the node behind `main`, added if it is new.
    pub(crate) fn side_port(&mut self, main: Port, tag: TagId, new_batch: NewBatch) -> Port {
        if self.port(main).is_none() {
            return main;
        }
        let ports = &mut self.nodes[main.node].ports;
        let known = ports.iter().position(|port| port.side.is_some_and(|(id, _)| id == tag));
        let index = known.unwrap_or_else(|| {
            let timing = if ports[0].stamp.is_some() { Timing::None } else { ports[0].timing };
            ports.push(PortSpec::new(timing, Some((tag, new_batch))));
            ports.len() - 1
        });
        Port { index, ..main }
    }

    /// The port's description. A port of another graph refuses the job.
    pub(crate) fn port(&mut self, port: Port) -> Option<&mut PortSpec> {
        if port.graph != self.id {
            let stranger = "a stream comes from another `Env`, or from a job that has already run";
            self.refuse(Error::invalid_job(stranger));
            return None;
        }
        Some(&mut self.nodes[port.node].ports[port.index])
    }

    pub(crate) fn is_stateless(&mut self, port: Port) -> bool {
        self.port(port).is_some() && self.nodes[port.node].spec.stateless
    }

    /// Names the operator whose state lies behind `port`.
    pub(crate) fn set_uid(&mut self, port: Port, uid: String) {
        if self.port(port).is_some() {
            let origin = self.origin(port.node);
            self.nodes[origin].uid = Some(uid);
        }
    }

    pub(crate) fn refuse(&mut self, error: Error) {
        self.refusal.get_or_insert(error);
    }

    /// The nearest node at or above `node` that is more than a stateless step on the same worker.
    pub(crate) fn origin(&self, mut node: usize) -> usize {
        while let NodeSpec { stateless: true, inputs, .. } = &self.nodes[node].spec
            && let [Edge { from, route: Route::Forward }] = inputs.as_slice()
        {
            node = from.node;
        }
        node
    }
}
