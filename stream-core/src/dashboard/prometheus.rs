//! The job's metrics in Prometheus's text format. docs/monitoring.md lists them.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};

use crate::graph::{Plan, Role};
use crate::metrics::Kind::{self, Counter, Gauge};
use crate::metrics::{Flow, KEYS, LATE_EVENTS, RECORDS_IN, RECORDS_OUT};
use crate::time::Timestamp;
use crate::{OperatorReport, Report};

const DEAD_LETTERS: &str = "dead_letters";

pub(super) fn render(plan: &Plan, report: &Report) -> String {
    // Prometheus keeps the label `job` for itself.
    let job = format!("job_name=\"{}\"", escape(&plan.settings.name));
    let (mut families, now) = (Families::new(), plan.settings.clock.now());
    Subject { families: &mut families, prefix: "", labels: &job }.add_job(plan, report);
    for operator in report.operators() {
        let labels = &format!("{job},operator=\"{}\"", escape(operator.id()));
        Subject { families: &mut families, prefix: "operator_", labels }
            .add_operator(operator, now);
    }
    families.into_values().collect()
}

/// The text of each metric by its name, since all of its lines must stand together.
type Families = BTreeMap<String, String>;

/// The job, or one operator.
struct Subject<'a> {
    families: &'a mut Families,
    prefix: &'static str,
    labels: &'a str,
}

impl Subject<'_> {
    fn add_job(&mut self, plan: &Plan, report: &Report) {
        let (running, uptime) = (u8::from(report.history.is_running), report.elapsed());
        self.add(Gauge, "running", "0 while the job starts or restarts, and otherwise 1.", running);
        self.add(Gauge, "uptime_seconds", "Time since the job started.", uptime.as_secs_f64());
        self.add(Gauge, "workers", "Workers in this process.", plan.settings.parallelism);
        self.add(Counter, "restarts", "Restarts after a failure.", report.restarts());
        self.add(
            Counter,
            "checkpoints_completed",
            "Checkpoints completed.",
            report.completed_checkpoints(),
        );
        self.add(Counter, "checkpoints_failed", "Checkpoints failed.", report.failed_checkpoints());
        let Some(last) = report.recent_checkpoints().iter().rfind(|c| c.failure().is_none()) else {
            return;
        };
        for (name, what, value) in [
            ("number", "Number", last.number() as f64),
            ("timestamp_seconds", "Start", seconds(last.began())),
            ("duration_seconds", "Duration", last.duration().as_secs_f64()),
            ("pause_seconds", "Pause of the sources", last.pause().as_secs_f64()),
            ("size_bytes", "Size", last.bytes() as f64),
        ] {
            let help = format!("{what} of the last completed checkpoint.");
            self.add(Gauge, &format!("last_checkpoint_{name}"), &help, value);
        }
    }

    fn add_operator(&mut self, operator: &OperatorReport, now: Timestamp) {
        for (name, &(kind, value)) in &operator.metrics.named {
            self.add(kind, name, help(name), value);
        }
        // An alert on an increase would miss the first, if the series began with it.
        if operator.role == Role::Source && !operator.metrics.named.contains_key(DEAD_LETTERS) {
            self.add(Counter, DEAD_LETTERS, help(DEAD_LETTERS), 0);
        }
        let busy = operator.busy_time().unwrap_or_default().as_secs_f64();
        self.add(Counter, "busy_seconds", "Time that workers spent in it, sampled.", busy);
        let blocked = operator.backpressured_time().as_secs_f64();
        self.add(Counter, "backpressured_seconds", "Time that its output had no room.", blocked);
        self.add(Gauge, "state_bytes", "Its state in the last checkpoint.", operator.state_bytes());
        let Some(watermark) = operator.watermark() else { return };
        self.add(Gauge, "watermark_timestamp_seconds", "Its watermark.", seconds(watermark));
        if operator.metrics.position.is_some_and(|position| position.flow != Flow::Ended) {
            let lag = now.as_millis().saturating_sub(watermark.as_millis()) as f64 / 1000.0;
            self.add(Gauge, "watermark_lag_seconds", "Processing time less its watermark.", lag);
        }
    }

    fn add(&mut self, kind: Kind, name: &str, help: &str, value: impl Display) {
        let (kind, suffix) = match kind {
            Counter => ("counter", "_total"),
            Gauge => ("gauge", ""),
        };
        let name = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        let name = format!("stream_dsl_{}{name}{suffix}", self.prefix);
        let heading = || format!("# HELP {name} {help}\n# TYPE {name} {kind}\n");
        let family = self.families.entry(name.clone()).or_insert_with(heading);
        let _ = writeln!(family, "{name}{{{}}} {value}", self.labels);
    }
}

fn help(metric: &str) -> &'static str {
    match metric {
        RECORDS_IN => "Records received.",
        RECORDS_OUT => "Records emitted.",
        LATE_EVENTS => "Events that came too late to be used.",
        DEAD_LETTERS => "Records that could not be read, and were set aside.",
        KEYS => "Keys that hold state.",
        "partial_matches" => "Partial matches that are open.",
        "dropped_partial_matches" => "Partial matches dropped at the pattern's limit.",
        _ => "A metric of the operator's own.",
    }
}

fn seconds(time: Timestamp) -> f64 {
    time.as_millis() as f64 / 1000.0
}

fn escape(label: &str) -> String {
    label.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n")
}
