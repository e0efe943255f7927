//! Watches a job: where its workers spend their time, and how its metrics change.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::json;
use crate::Report;
use crate::graph::Plan;
use crate::runtime::JobControl;

const ACTIVITY_INTERVAL: Duration = Duration::from_millis(10);
const HISTORY_INTERVAL: Duration = Duration::from_secs(1);
const HISTORY_LENGTH: usize = 300;

pub(super) struct Monitor {
    plan: Arc<Plan>,
    control: Arc<JobControl>,
    activity_sampled: Instant,
    history_due: Instant,
    /// Samples as JSON, oldest first.
    history: VecDeque<String>,
}

impl Monitor {
    pub(super) fn new(plan: &Arc<Plan>, control: &Arc<JobControl>) -> Self {
        // From now on, an operator that is never caught at work has a busy time of zero.
        plan.nodes.iter().for_each(|planned| planned.metrics.add_busy_time(Duration::ZERO));
        Self {
            plan: Arc::clone(plan),
            control: Arc::clone(control),
            activity_sampled: Instant::now(),
            history_due: Instant::now(),
            history: VecDeque::new(),
        }
    }

    pub(super) fn plan(&self) -> &Plan {
        &self.plan
    }

    pub(super) fn report(&self) -> Report {
        self.control.report(&self.plan, None)
    }

    /// A JSON array.
    pub(super) fn history(&self) -> String {
        let samples: Vec<_> = self.history.iter().map(String::as_str).collect();
        format!("[{}]", samples.join(","))
    }

    /// Takes the samples that are due, and says how soon the next is.
    pub(super) fn sample(&mut self) -> Duration {
        let now = Instant::now();
        let unsampled = now - self.activity_sampled;
        if unsampled < ACTIVITY_INTERVAL {
            return ACTIVITY_INTERVAL - unsampled;
        }
        self.activity_sampled = now;
        for place in self.control.busy_nodes() {
            self.plan.nodes[place].metrics.add_busy_time(unsampled);
        }
        if now >= self.history_due {
            self.history_due = now + HISTORY_INTERVAL;
            if self.history.len() == HISTORY_LENGTH {
                self.history.pop_front();
            }
            self.history.push_back(json::sample(&self.plan, &self.report()).to_string());
        }
        ACTIVITY_INTERVAL
    }
}
