//! The job as the page reads it. docs/monitoring.md defines the fields.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::graph::{Edge, Plan, PlannedNode, Role};
use crate::time::Timestamp;
use crate::{CheckpointReport, OperatorReport, Report};

const RECENT_WARNINGS: usize = 20;

pub(super) fn job(plan: &Plan, report: &Report) -> String {
    let (settings, warnings) = (&plan.settings, report.warnings());
    let operators: Value = plan.nodes.iter().map(|planned| operator(plan, planned)).collect();
    json!({
        "name": settings.name,
        "running": report.history.is_running,
        "workers": settings.workers(),
        "processes": settings.workers() / settings.parallelism,
        "process": settings.process(),
        "operators": operators,
        "checkpoints": {
            "enabled": settings.checkpoints.is_some(),
            "completed": report.completed_checkpoints(),
            "failed": report.failed_checkpoints(),
            "resumed_from": report.resumed_from(),
            "recent": report.recent_checkpoints().iter().map(checkpoint).collect::<Value>(),
        },
        "warnings": warnings[warnings.len().saturating_sub(RECENT_WARNINGS)..],
        "sample": sample(plan, report),
    })
    .to_string()
}

fn operator(plan: &Plan, planned: &PlannedNode) -> Value {
    let (spec, threads) = (&planned.node.spec, plan.settings.parallelism);
    let input = |edge: &Edge| json!({ "from": edge.from.node, "label": edge.label() });
    json!({
        "id": planned.id,
        "role": match spec.role {
            Role::Source => "source",
            Role::Operator => "operator",
            Role::Sink => "sink",
        },
        "detail": if spec.detail.is_empty() { &spec.signature } else { &spec.detail },
        "workers": planned.width.saturating_sub(plan.settings.process() * threads).min(threads),
        "inputs": spec.inputs.iter().map(input).collect::<Value>(),
    })
}

fn checkpoint(checkpoint: &CheckpointReport) -> Value {
    json!({
        "number": checkpoint.number(),
        "began_ms": checkpoint.began().as_millis(),
        "duration_seconds": checkpoint.duration().as_secs_f64(),
        "pause_seconds": checkpoint.pause().as_secs_f64(),
        "bytes": checkpoint.bytes(),
        "failure": checkpoint.failure(),
    })
}

/// All that is charted over time.
pub(super) fn sample(plan: &Plan, report: &Report) -> Value {
    json!({
        "time_ms": plan.settings.clock.now().as_millis(),
        "uptime_seconds": report.elapsed().as_secs_f64(),
        "restarts": report.restarts(),
        "operators": report.operators().iter().map(reading).collect::<Value>(),
    })
}

fn reading(operator: &OperatorReport) -> Value {
    json!({
        "status": operator.metrics.position.map(|position| position.flow),
        "watermark_ms": operator.watermark().map(Timestamp::as_millis),
        "busy_seconds": operator.busy_time().unwrap_or_default().as_secs_f64(),
        "backpressured_seconds": operator.backpressured_time().as_secs_f64(),
        "state_bytes": operator.state_bytes(),
        "metrics": operator.metrics().collect::<BTreeMap<_, _>>(),
    })
}
