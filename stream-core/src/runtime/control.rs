//! What the threads of one process share about a running job.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::task::Waker;
use std::time::Instant;

use super::activity::Activity;
use super::doorbell::Doorbell;
use super::message::{Request, Summary};
use super::{History, lock, log_warning};
use crate::graph::Plan;
use crate::{Error, Report, Result};

pub(crate) struct JobControl {
    started: Instant,
    /// Threads to wake when anything here changes.
    threads: Mutex<Vec<Waker>>,
    /// Whether `failure` is set, for the workers to read without a lock.
    failed: AtomicBool,
    failure: Mutex<Option<Error>>,
    cancelled: AtomicBool,
    /// Requests that no worker has taken yet. `None` once the job is over.
    requests: Mutex<Option<Vec<(Request, Answer)>>>,
    history: Mutex<History>,
    /// One for each worker of the current run.
    activities: Mutex<Vec<Arc<Activity>>>,
}

/// Takes the number of the checkpoint that served a request.
pub(super) type Answer = mpsc::Sender<Result<u64>>;

impl Default for JobControl {
    fn default() -> Self {
        Self {
            started: Instant::now(),
            threads: Mutex::default(),
            failed: AtomicBool::new(false),
            failure: Mutex::default(),
            cancelled: AtomicBool::new(false),
            requests: Mutex::new(Some(Vec::new())),
            history: Mutex::default(),
            activities: Mutex::default(),
        }
    }
}

impl JobControl {
    pub(super) fn register(&self, thread: Waker) {
        lock(&self.threads).push(thread);
    }

    pub(super) fn new_activity(&self) -> Arc<Activity> {
        let activity = Arc::default();
        lock(&self.activities).push(Arc::clone(&activity));
        activity
    }

    /// The place of the node that each worker is in right now, for those that are in one.
    #[cfg(feature = "dashboard")]
    pub(crate) fn busy_nodes(&self) -> Vec<usize> {
        lock(&self.activities).iter().filter_map(|activity| activity.node()).collect()
    }

    pub(crate) fn wake_all(&self) {
        lock(&self.threads).iter().for_each(Waker::wake_by_ref);
    }

    /// Ends the current run. Later failures are usually effects of the first, and are dropped.
    pub(super) fn fail(&self, error: Error) {
        lock(&self.failure).get_or_insert(error);
        self.failed.store(true, Ordering::Release);
        self.wake_all();
    }

    pub(super) fn has_failed(&self) -> bool {
        self.failed.load(Ordering::Acquire)
    }

    /// A copy of the failure, for telling peers.
    #[cfg(feature = "parallel")]
    pub(super) fn describe_failure(&self) -> Option<super::message::Fault> {
        lock(&self.failure).as_ref().map(Into::into)
    }

    pub(super) fn take_failure(&self) -> Option<Error> {
        lock(&self.failure).take()
    }

    /// Readies for a run on the calling thread.
    pub(super) fn begin_run(&self) {
        self.failed.store(false, Ordering::Release);
        *lock(&self.threads) = vec![Doorbell::new().into()];
        lock(&self.activities).clear();
    }

    pub(crate) fn cancel(&self) {
        self.cancelled.store(true, Ordering::Release);
        self.wake_all();
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Acquire)
    }

    /// The answer's sender is dropped if the job ends first.
    pub(crate) fn request(&self, request: Request) -> mpsc::Receiver<Result<u64>> {
        let (answer, receiver) = mpsc::channel();
        if let Some(requests) = &mut *lock(&self.requests) {
            requests.push((request, answer));
        }
        self.wake_all();
        receiver
    }

    pub(super) fn take_requests(&self) -> Vec<(Request, Answer)> {
        lock(&self.requests).as_mut().map(std::mem::take).unwrap_or_default()
    }

    pub(super) fn refuse_requests(&self) {
        lock(&self.requests).take();
    }

    pub(super) fn record(&self, change: impl FnOnce(&mut History)) {
        change(&mut lock(&self.history));
    }

    /// Logs a warning and keeps it for the report.
    pub(crate) fn warn(&self, warning: String) {
        log_warning(&warning);
        self.record(|history| history.warnings.push(warning));
    }

    /// The report of the whole job, or without a summary that of this process so far.
    pub(crate) fn report(&self, plan: &Plan, summary: Option<Summary>) -> Report {
        let so_far = || Summary { operators: plan.operator_reports(), ..Summary::default() };
        let Summary { operators, accumulators: totals } = summary.unwrap_or_else(so_far);
        let (accumulators, history) = (plan.accumulators.clone(), lock(&self.history).clone());
        Report { elapsed: self.started.elapsed(), operators, accumulators, totals, history }
    }
}
