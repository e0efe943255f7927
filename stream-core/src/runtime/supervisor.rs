//! Runs a job to its end, restarting it as its policy allows.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::lifespan::Lifespan;
use super::message::Summary;
use super::post::Post;
use super::{JobControl, Worker, catch_panic};
use crate::checkpoint::{CheckpointStore, RestartPolicy};
use crate::graph::Plan;
use crate::{Error, ErrorKind, Report, Result};

/// How one run of the workers ended.
pub(super) enum Ending {
    /// Without a summary, it was cancelled before it had begun.
    Done(Option<Summary>),
    Failed,
    /// It failed, and a worker is still inside user code, so a restart could repeat its output.
    #[cfg(feature = "parallel")]
    Stuck,
}

pub(crate) fn supervise(plan: &Arc<Plan>, control: &Arc<JobControl>) -> Result<Report> {
    let summary = Lifespan::begin(plan, control).and_then(|mut lifespan| {
        let summary = StoreLease::take(plan).and_then(|_lease| run_with_restarts(plan, control));
        summary.inspect_err(|error| lifespan.fail(error))
    });
    control.refuse_requests();
    plan.close_sources();
    Ok(control.report(plan, summary?))
}

fn run_with_restarts(plan: &Arc<Plan>, control: &Arc<JobControl>) -> Result<Option<Summary>> {
    let (mut attempt, mut recent_restarts) = (0, 0);
    loop {
        control.begin_run();
        let started = Instant::now();
        let ending = run(plan, control, attempt).unwrap_or_else(|error| {
            control.fail(error);
            Ending::Failed
        });
        let error = match (ending, control.take_failure()) {
            (Ending::Done(summary), _) => return Ok(summary),
            (_, None) => return Ok(None),
            (Ending::Failed, Some(error)) => error,
            #[cfg(feature = "parallel")]
            (Ending::Stuck, Some(error)) => return Err(error),
        };
        if started.elapsed() >= RestartPolicy::HEALTHY_RUN {
            recent_restarts = 0;
        }
        let may_pass = !matches!(error.kind(), ErrorKind::InvalidJob | ErrorKind::Checkpoint);
        let delay = plan.settings.restart.and_then(|policy| policy.delay(recent_restarts));
        let Some(delay) = delay.filter(|_| may_pass) else { return Err(error) };
        control.record(|history| history.is_running = false);
        control.warn(format!("restarting in {delay:?} after a failure: {error}"));
        if !sleep_unless_cancelled(delay, control) {
            return Err(error);
        }
        (attempt, recent_restarts) = (attempt + 1, recent_restarts + 1);
        control.record(|history| history.restarts = attempt);
        plan.accumulators.discard();
        plan.nodes.iter().for_each(|planned| planned.metrics.reset());
    }
}

fn run(plan: &Arc<Plan>, control: &Arc<JobControl>, attempt: u32) -> Result<Ending> {
    if plan.settings.workers() == 1 {
        let post = Post::new(&plan.settings, 0, None);
        return catch_panic(|| Worker::new(plan, control, post, attempt)?.run()).map(Ending::Done);
    }
    #[cfg(feature = "parallel")]
    return super::parallel::run(plan, control, attempt);
    #[cfg(not(feature = "parallel"))]
    Err(Error::invalid_job("more than one worker needs the feature `parallel`"))
}

fn sleep_unless_cancelled(delay: Duration, control: &JobControl) -> bool {
    let started = Instant::now();
    while !control.is_cancelled() && started.elapsed() < delay {
        std::thread::park_timeout(delay.saturating_sub(started.elapsed()));
    }
    !control.is_cancelled()
}

/// Holds the checkpoint store for a job, in its first process.
pub(crate) struct StoreLease(Option<Arc<dyn CheckpointStore>>);

impl StoreLease {
    pub(crate) fn take(plan: &Plan) -> Result<Self, Error> {
        let checkpoints =
            plan.settings.checkpoints.as_ref().filter(|_| plan.settings.process() == 0);
        checkpoints.map_or(Ok(()), |checkpoints| checkpoints.store.acquire())?;
        Ok(Self(checkpoints.map(|checkpoints| Arc::clone(&checkpoints.store))))
    }
}

impl Drop for StoreLease {
    fn drop(&mut self) {
        self.0.iter().for_each(|store| store.release());
    }
}
