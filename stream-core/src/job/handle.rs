//! A job that runs in the background.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::thread::JoinHandle;

use crate::graph::Plan;
use crate::runtime::{JobControl, Request, spawn, supervise};
use crate::{Env, Error, Report, Result};

impl Env {
    /// Starts the job on threads of its own.
    ///
    /// # Errors
    ///
    /// If the definition has a mistake. Later failures come from [`JobHandle::wait`].
    pub fn execute_async(&self) -> Result<JobHandle> {
        JobHandle::start(self.plan()?, || {})
    }
}

/// A running job. Dropping the handle leaves the job running.
pub struct JobHandle {
    plan: Arc<Plan>,
    control: Arc<JobControl>,
    thread: JoinHandle<Result<Report>>,
}

impl JobHandle {
    pub(super) fn start(plan: Arc<Plan>, at_end: impl FnOnce() + Send + 'static) -> Result<Self> {
        let control = Arc::new(JobControl::default());
        let shared = (Arc::clone(&plan), Arc::clone(&control));
        let thread = spawn("job", move || {
            let outcome = supervise(&shared.0, &shared.1);
            at_end();
            outcome
        })?;
        Ok(Self { plan, control, thread })
    }

    /// Waits for the job to end, and gives what [`Env::execute`] would.
    pub fn wait(self) -> Result<Report> {
        self.thread.join().unwrap_or_else(|payload| Err(Error::from_panic(&*payload)))
    }

    /// Whether [`wait`](Self::wait) would return at once.
    pub fn is_finished(&self) -> bool {
        self.thread.is_finished()
    }

    /// Stops the job in every process, and waits for that. Open windows do not fire, and no
    /// checkpoint is taken: the next run resumes from the last one.
    pub fn cancel(self) -> Result<Report> {
        self.cancel_in_background();
        self.wait()
    }

    pub(super) fn cancel_in_background(&self) {
        self.control.cancel();
    }

    /// The counts of this process's workers so far. Accumulators are known only at the end.
    pub fn report(&self) -> Report {
        self.control.report(&self.plan, None)
    }

    /// Takes a checkpoint now, and returns its number once it is complete.
    pub fn checkpoint(&self) -> Result<u64> {
        if self.plan.settings.checkpoints.is_none() {
            return Err(Error::invalid_job(
                "the job has nowhere to keep it: call `Env::checkpoints`",
            ));
        }
        self.request(Request::default())
    }

    /// Writes a snapshot to a file for [`Env::resume_from`], while the job goes on. In a cluster,
    /// the first process writes it. If that fails, the job is unharmed.
    pub fn savepoint(&self, file: impl Into<PathBuf>) -> Result<()> {
        self.request(Request { savepoint: Some(file.into()), then_stop: false }).map(drop)
    }

    /// Writes a savepoint and ends the job exactly there, with its output up to then committed.
    /// If the file cannot be written, the job goes on. Otherwise [`wait`](Self::wait) for its report.
    pub fn stop_with_savepoint(&self, file: impl Into<PathBuf>) -> Result<()> {
        self.request(Request { savepoint: Some(file.into()), then_stop: true }).map(drop)
    }

    fn request(&self, request: Request) -> Result<u64> {
        let too_late =
            |_| Error::checkpoint("the job ended or failed before the snapshot was taken");
        self.control.request(request).recv().map_err(too_late)?
    }
}

impl fmt::Debug for JobHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JobHandle").field("job", &self.plan.settings.name).finish_non_exhaustive()
    }
}
