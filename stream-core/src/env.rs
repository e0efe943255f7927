//! Where a job is defined, configured and run.

use std::any::Any;
use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use crate::checkpoint::{Checkpoints, RestartPolicy};
use crate::event::TimeField;
use crate::graph::{Body, Factory, Graph, NodeSpec, Plan, Port, Role, Timing};
use crate::runtime::{self, lock};
use crate::settings::Settings;
use crate::source::Source;
use crate::stream::Stream;
use crate::time::Clock;
use crate::{Cluster, Error, Report, Result};

/// A job under definition. Nothing runs until [`execute`](Self::execute).
///
/// ```
/// # use stream_core::prelude::*;
/// let env = Env::new();
/// let squares = env.from_iter(1..=3).map(|n| n * n).collect();
/// let report = env.execute()?;
/// assert_eq!(squares.into_vec(), [1, 4, 9]);
/// assert_eq!(report.events_in(), 3);
/// # Ok::<(), stream_core::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Env(Arc<Mutex<Definition>>);

#[derive(Default)]
pub(crate) struct Definition {
    pub(crate) graph: Graph,
    pub(crate) settings: Settings,
}

/// Without this, a program that forgets `execute` would end with no output and no error.
impl Drop for Definition {
    fn drop(&mut self) {
        if !std::thread::panicking() && self.graph.nodes.iter().any(|n| n.spec.role == Role::Sink) {
            runtime::log_warning("a job was defined but never run: call `Env::execute`");
        }
    }
}

impl Env {
    /// A streaming job on one worker: the thread that calls [`execute`](Self::execute).
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs the job on this many worker threads in each process.
    #[must_use]
    pub fn parallelism(self, workers: usize) -> Self {
        self.definition().settings.parallelism = workers;
        self
    }

    /// Names the job. Checkpoint folders and cluster peers refuse a job of another name.
    #[must_use]
    pub fn name(self, name: impl Into<String>) -> Self {
        self.definition().settings.name = name.into();
        self
    }

    /// Runs the job as one of several processes.
    #[must_use]
    pub fn cluster(self, cluster: Cluster) -> Self {
        self.definition().settings.cluster = Some(cluster);
        self
    }

    /// Takes checkpoints, and resumes from the newest that is there already.
    #[must_use]
    pub fn checkpoints(self, checkpoints: Checkpoints) -> Self {
        self.definition().settings.checkpoints = Some(checkpoints);
        self
    }

    /// Starts from a savepoint. Once the job has checkpoints of its own, it resumes from those.
    #[must_use]
    pub fn resume_from(self, savepoint: impl Into<PathBuf>) -> Self {
        self.definition().settings.savepoint = Some(savepoint.into());
        self
    }

    /// Resumes without the saved state of this one operator or accumulator.
    ///
    /// State that the operator gathers from then on is kept, even if the call stays in the program.
    #[must_use]
    pub fn drop_state(self, id: impl Into<String>) -> Self {
        self.definition().settings.drop_state.push(id.into());
        self
    }

    /// Restarts the job when it fails. By default the first failure ends it.
    #[must_use]
    pub fn restart_policy(self, policy: RestartPolicy) -> Self {
        self.definition().settings.restart = Some(policy);
        self
    }

    /// Runs the job over bounded input for its complete answer: no watermarks are needed, nothing
    /// is late, and tables emit their final rows only. Call it before defining any stream.
    #[must_use]
    pub fn batch(self) -> Self {
        if !self.definition().graph.nodes.is_empty() {
            self.refuse("call `Env::batch` before defining any stream");
        }
        self.definition().settings.batch = true;
        self
    }

    /// The longest that a record waits for others to fill its batch. The default is 10 ms.
    #[must_use]
    pub fn buffer_timeout(self, timeout: Duration) -> Self {
        self.definition().settings.buffer_timeout = timeout;
        self
    }

    /// Takes processing time from `clock` rather than from the machine.
    #[must_use]
    pub fn clock(self, clock: impl Clock) -> Self {
        self.definition().settings.clock = Arc::new(clock);
        self
    }

    /// Whether this is a [`batch`](Self::batch) job.
    pub fn is_batch(&self) -> bool {
        self.definition().settings.batch
    }

    /// The stream of a [`Source`]'s records.
    pub fn from_source<S: Source>(&self, source: S) -> Stream<S::Item> {
        let mut spec = NodeSpec::new(source.name().to_owned(), Role::Source);
        spec.detail = source.detail();
        let port = self.add(spec, Body::Source(Box::new(Arc::new(source))));
        Stream::from_port(self.clone(), port)
    }

    /// Runs the job until its input ends.
    ///
    /// # Errors
    ///
    /// If the definition has a mistake, before anything runs; or if an operator fails or panics.
    pub fn execute(&self) -> Result<Report> {
        runtime::supervise(&self.plan()?, &Arc::default())
    }

    /// Records a mistake in the job's definition, for `execute` to return before anything runs.
    #[doc(hidden)]
    pub fn refuse(&self, message: impl Into<String>) {
        self.definition().graph.refuse(Error::invalid_job(message));
    }

    /// Takes the graph for running. Streams defined so far belong to it, and can no longer be used.
    pub(crate) fn plan(&self) -> Result<Arc<Plan>> {
        let (graph, settings) = {
            let mut definition = self.definition();
            (std::mem::take(&mut definition.graph), definition.settings.clone())
        };
        let plan = Plan::new(graph, settings)?;
        #[cfg(feature = "dashboard")]
        let plan = self.bind_dashboard(plan)?;
        Ok(Arc::new(plan))
    }

    pub(crate) fn definition(&self) -> MutexGuard<'_, Definition> {
        lock(&self.0)
    }

    pub(crate) fn add_node(&self, spec: NodeSpec, factory: Factory) -> Port {
        self.add(spec, Body::Operator(factory))
    }

    fn add(&self, spec: NodeSpec, body: Body) -> Port {
        let Definition { graph, settings } = &mut *self.definition();
        graph.add(spec, body, settings.batch)
    }

    /// In a batch job, gives a port that has no timestamps those of `T`'s `#[event(time)]` field.
    pub(crate) fn stamp_in_batch<T: Any>(&self, port: Port) {
        let Definition { graph, settings } = &mut *self.definition();
        if let Some(port) = graph.port(port).filter(|port| port.timing == Timing::None)
            && settings.batch
            && let Some(stamp) = TimeField::stamp_for::<T>()
        {
            (port.stamp, port.timing) = (Some(stamp), Timing::Timestamps);
        }
    }
}

impl fmt::Debug for Env {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Definition { graph, settings } = &*self.definition();
        f.debug_struct("Env")
            .field("parallelism", &settings.parallelism)
            .field("batch", &settings.batch)
            .field("operators", &graph.nodes.len())
            .finish_non_exhaustive()
    }
}
