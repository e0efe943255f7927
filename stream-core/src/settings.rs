//! What an [`Env`](crate::Env) has been told about how to run.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crate::checkpoint::{Checkpoints, RestartPolicy};
use crate::state::key_group::KEY_GROUPS;
use crate::time::{Clock, SystemClock};
use crate::{Cluster, Error, Result};

#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) name: String,
    /// Workers in each process.
    pub(crate) parallelism: usize,
    pub(crate) cluster: Option<Cluster>,
    pub(crate) batch: bool,
    pub(crate) buffer_timeout: Duration,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) checkpoints: Option<Checkpoints>,
    pub(crate) savepoint: Option<PathBuf>,
    pub(crate) drop_state: Vec<String>,
    pub(crate) restart: Option<RestartPolicy>,
    #[cfg(feature = "dashboard")]
    pub(crate) dashboard: crate::dashboard::Endpoint,
    /// Set by the plan where streams or splits meet on a single worker. The order of its output
    /// then depends on where batches end, so their size must not follow the clock.
    pub(crate) fixed_batches: bool,
    /// For tests: stop with a checkpoint once each source, by node, has read this many records.
    pub(crate) halt_after: Option<Vec<u64>>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            name: "job".to_owned(),
            parallelism: 1,
            cluster: None,
            batch: false,
            buffer_timeout: Duration::from_millis(10),
            clock: Arc::new(SystemClock),
            checkpoints: None,
            savepoint: None,
            drop_state: Vec::new(),
            restart: None,
            #[cfg(feature = "dashboard")]
            dashboard: crate::dashboard::Endpoint::default(),
            fixed_batches: false,
            halt_after: None,
        }
    }
}

impl Settings {
    /// Workers in all processes.
    pub(crate) fn workers(&self) -> usize {
        let processes = self.cluster.as_ref().map_or(1, |cluster| cluster.addresses.len());
        self.parallelism.saturating_mul(processes)
    }

    pub(crate) fn process(&self) -> usize {
        self.cluster.as_ref().map_or(0, |cluster| cluster.index)
    }

    /// Fills in what the environment variables say, and refuses what cannot run.
    pub(crate) fn complete(&mut self) -> Result<()> {
        if self.cluster.is_none() {
            self.cluster = Cluster::from_environment()?;
        }
        self.cluster.as_ref().map_or(Ok(()), Cluster::check)?;
        match self.workers() {
            1..=KEY_GROUPS => Ok(()),
            workers => Err(Error::invalid_job(format!(
                "a job runs on 1 to {KEY_GROUPS} workers, not on {workers}"
            ))),
        }
    }
}
