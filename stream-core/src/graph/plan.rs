//! A checked graph, with the workers and splits of each node settled.

use std::collections::HashMap;
use std::sync::Arc;

use super::route::{ExchangeKind, Route};
use super::{Body, Graph, Node};
use crate::accumulator::Accumulators;
use crate::metrics::{Metrics, OperatorReport};
use crate::settings::Settings;
use crate::{Error, Result};

/// All that the workers share of a job.
pub(crate) struct Plan {
    pub(crate) settings: Settings,
    pub(crate) nodes: Vec<PlannedNode>,
    pub(crate) accumulators: Accumulators,
}

pub(crate) struct PlannedNode {
    pub(crate) node: Node,
    pub(crate) id: String,
    /// It runs on the workers below this number. Knowing that the others send nothing, a receiver
    /// never waits for their watermarks, so what is late does not depend on their timing.
    pub(crate) width: usize,
    /// A source's splits when the job starts.
    pub(crate) splits: Vec<String>,
    /// Itself if it is a source, or the one whose batches reach it through stateless steps alone.
    pub(crate) source: Option<usize>,
    pub(crate) metrics: Arc<Metrics>,
}

impl PlannedNode {
    /// Whether it takes batches from several places in turn.
    fn interleaves(&self) -> bool {
        match &self.node.body {
            Body::Source(source) => self.splits.len() > 1 || source.discovers(),
            _ => self.node.spec.inputs.len() > 1 || self.node.spec.is_loop_head,
        }
    }
}

impl Plan {
    pub(crate) fn new(mut graph: Graph, mut settings: Settings) -> Result<Self> {
        if let Some(refusal) = graph.refusal.take() {
            return Err(refusal);
        }
        if graph.nodes.is_empty() {
            return Err(Error::invalid_job("there is nothing to execute: the job has no source"));
        }
        settings.complete()?;
        let ids = operator_ids(&graph);
        if let Some((_, id)) = ids.iter().enumerate().find(|(i, id)| ids[..*i].contains(id)) {
            return Err(Error::invalid_job(format!("two operators have the id `{id}`")));
        }
        let sources: Vec<_> = (0..ids.len()).map(|place| feeding_source(&graph, place)).collect();
        let mut plan = Self { settings, nodes: Vec::new(), accumulators: graph.accumulators };
        for ((node, id), source) in graph.nodes.into_iter().zip(ids).zip(sources) {
            let (width, splits) = plan.place(&node).map_err(|error| error.in_operator(&id))?;
            plan.nodes.push(PlannedNode {
                node,
                id,
                width,
                splits,
                source,
                metrics: Arc::default(),
            });
        }
        plan.settings.fixed_batches =
            plan.settings.workers() == 1 && plan.nodes.iter().any(PlannedNode::interleaves);
        Ok(plan)
    }

    /// The width of a node, and its splits if it is a source.
    fn place(&self, node: &Node) -> Result<(usize, Vec<String>)> {
        let workers = self.settings.workers();
        let Body::Source(source) = &node.body else {
            let widths = node.spec.inputs.iter().map(|edge| match &edge.route {
                Route::Forward => self.nodes[edge.from.node].width,
                Route::Exchange(exchange) if exchange.kind == ExchangeKind::Global => 1,
                Route::Exchange(_) => workers,
            });
            return Ok((widths.max().unwrap_or(1), Vec::new()));
        };
        if self.settings.batch && !source.is_bounded() {
            return Err(Error::invalid_job(
                "a batch job needs input that ends, and this never does",
            ));
        }
        if self.settings.restart.is_some() && !source.can_reopen() {
            return Err(Error::invalid_job(
                "a job with a restart policy needs sources that can be read again, and this cannot",
            ));
        }
        let splits = source.splits()?;
        let width = if source.discovers() { workers } else { splits.len().clamp(1, workers) };
        Ok((width, splits))
    }

    /// Each node's splits for a new run. A source that discovers splits is asked again.
    pub(crate) fn current_splits(&self) -> Result<Vec<Vec<String>>> {
        let splits = |planned: &PlannedNode| match &planned.node.body {
            Body::Source(source) if source.discovers() => source.splits(),
            _ => Ok(planned.splits.clone()),
        };
        self.nodes.iter().map(splits).collect()
    }

    /// Tells the sources that the job is over.
    pub(crate) fn close_sources(&self) {
        for planned in &self.nodes {
            if let Body::Source(source) = &planned.node.body {
                source.close();
            }
        }
    }

    pub(crate) fn operator_reports(&self) -> Vec<OperatorReport> {
        let report = |planned: &PlannedNode| OperatorReport {
            id: planned.id.clone(),
            role: planned.node.spec.role,
            metrics: planned.metrics.read(),
        };
        self.nodes.iter().map(report).collect()
    }
}

fn feeding_source(graph: &Graph, place: usize) -> Option<usize> {
    let edge = match graph.nodes[place].spec.inputs.as_slice() {
        [] => return Some(place),
        [edge] => edge,
        _ => return None,
    };
    let origin = graph.origin(edge.from.node);
    let is_source = matches!(graph.nodes[origin].body, Body::Source(_));
    (is_source && matches!(edge.route, Route::Forward)).then_some(origin)
}

/// A node's id is its `uid`, or else its name, numbered from the second of that name on. So adding
/// an operator of another kind leaves every id as it was.
pub(super) fn operator_ids(graph: &Graph) -> Vec<String> {
    let mut seen = HashMap::new();
    let mut ids = Vec::new();
    for Node { spec, uid, .. } in &graph.nodes {
        let count = seen.entry(&spec.name).and_modify(|count| *count += 1).or_insert(1);
        let id = match (uid, *count) {
            (Some(uid), _) => uid.clone(),
            (None, 1) => spec.name.clone(),
            (None, count) => format!("{}#{count}", spec.name),
        };
        ids.push(id);
    }
    ids
}
