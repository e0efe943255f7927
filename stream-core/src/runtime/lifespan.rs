//! A job's whole life, across restarts: it is logged, and its dashboard is served.

use std::sync::Arc;

use super::JobControl;
use crate::graph::Plan;
use crate::{Error, Result};

/// The job ends when this is dropped.
pub(super) struct Lifespan {
    plan: Arc<Plan>,
    control: Arc<JobControl>,
    has_failed: bool,
    #[cfg(feature = "dashboard")]
    _dashboard: Option<crate::dashboard::Server>,
}

impl Lifespan {
    pub(super) fn begin(plan: &Arc<Plan>, control: &Arc<JobControl>) -> Result<Self> {
        let settings = &plan.settings;
        let (job, workers, process) = (&settings.name, settings.workers(), settings.process());
        tracing::info!(job, workers, process, "job started");
        Ok(Self {
            plan: Arc::clone(plan),
            control: Arc::clone(control),
            has_failed: false,
            #[cfg(feature = "dashboard")]
            _dashboard: crate::dashboard::serve(plan, control)?,
        })
    }

    pub(super) fn fail(&mut self, error: &Error) {
        tracing::error!(job = self.plan.settings.name, %error, "job failed");
        self.has_failed = true;
    }
}

impl Drop for Lifespan {
    fn drop(&mut self) {
        if !self.has_failed {
            let (job, cancelled) = (&self.plan.settings.name, self.control.is_cancelled());
            tracing::info!(job, cancelled, report = %self.control.report(&self.plan, None), "job ended");
        }
    }
}
