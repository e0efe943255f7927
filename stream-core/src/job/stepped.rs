//! A job that its caller drives.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::graph::Plan;
use crate::runtime::task::Turn;
use crate::runtime::{JobControl, StoreLease, Worker, catch_panic};
use crate::{Env, Error, Report, Result};

impl Env {
    /// Readies the job to be driven a step at a time on the calling thread.
    ///
    /// # Errors
    ///
    /// If the definition has a mistake, or asks for more than one worker or for restarts.
    pub fn execute_stepped(&self) -> Result<SteppedJob> {
        let plan = self.plan()?;
        if plan.settings.workers() > 1 || plan.settings.restart.is_some() {
            return Err(Error::invalid_job("a stepped job has one worker and no restart policy"));
        }
        let (lease, control) = (StoreLease::take(&plan)?, Arc::default());
        let worker = Some(Worker::alone(&plan, &control, 0)?);
        Ok(SteppedJob { worker, report: None, plan, control, _lease: lease })
    }
}

/// A job that works only inside calls to its methods.
///
/// ```
/// # use stream_core::prelude::*;
/// let env = Env::new();
/// let (input, numbers) = env.channel::<u32>(100);
/// let doubled = numbers.map(|n| n * 2).collect();
/// let mut job = env.execute_stepped()?;
/// input.push(21)?;
/// job.run_until_idle()?;
/// assert_eq!(doubled.take(), [42]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "a stepped job does nothing until it is stepped"]
pub struct SteppedJob {
    /// Gone once the job has ended or failed.
    worker: Option<Worker>,
    report: Option<Report>,
    plan: Arc<Plan>,
    control: Arc<JobControl>,
    _lease: StoreLease,
}

/// Where a [`SteppedJob`] stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// Another step may do more at once.
    Busy,
    /// Nothing is due for this long, unless more input arrives. Input unparks the thread.
    Idle(Duration),
    /// The input has ended, and all output is written.
    Finished,
}

impl SteppedJob {
    /// Reads about one batch from each source, and handles all that follows from it.
    pub fn step(&mut self) -> Result<Progress> {
        let Some(mut worker) = self.worker.take() else {
            let failed = || Error::invalid_job("the job has already failed");
            return self.report.as_ref().map(|_| Progress::Finished).ok_or_else(failed);
        };
        let turn = catch_panic(|| worker.step());
        if !matches!(turn, Ok(Turn::Busy | Turn::Waiting(_))) {
            self.plan.close_sources();
        }
        let progress = match turn? {
            Turn::Busy => Progress::Busy,
            Turn::Waiting(pause) => Progress::Idle(pause),
            Turn::Halted | Turn::Finished => {
                self.report = Some(self.control.report(&self.plan, worker.into_summary()));
                return Ok(Progress::Finished);
            }
        };
        self.worker = Some(worker);
        Ok(progress)
    }

    /// Steps until all the input so far has been handled.
    pub fn run_until_idle(&mut self) -> Result<Progress> {
        loop {
            match self.step()? {
                Progress::Busy => {}
                Progress::Idle(pause)
                    if self.worker.as_ref().is_some_and(Worker::is_winding_up) =>
                {
                    std::thread::park_timeout(pause);
                }
                progress => return Ok(progress),
            }
        }
    }

    /// The job's counts so far, or its final report once it has finished.
    pub fn report(&self) -> Report {
        self.report.clone().unwrap_or_else(|| self.control.report(&self.plan, None))
    }

    /// Runs the job until its input ends.
    pub fn finish(mut self) -> Result<Report> {
        while let Progress::Idle(pause) = self.run_until_idle()? {
            std::thread::park_timeout(pause);
        }
        Ok(self.report())
    }
}

impl fmt::Debug for SteppedJob {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SteppedJob").field("job", &self.plan.settings.name).finish_non_exhaustive()
    }
}
