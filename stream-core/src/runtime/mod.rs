//! Runs a plan. Nothing here is generic over the user's types, so it is compiled once.
//!
//! The [`supervisor`] starts a [`worker`] per thread, and starts them again after a failure. A worker
//! steps its [`dataflow`], and trades batches with the others through its [`exchange`]s. The first
//! worker also hosts the [`coordinator`], which takes checkpoints and decides when the job is over.

mod activity;
mod control;
mod coordinator;
mod credit;
mod dataflow;
mod doorbell;
mod exchange;
mod gate;
mod history;
mod lifespan;
mod message;
mod node;
pub(crate) mod outlet;
#[cfg(feature = "parallel")]
mod parallel;
mod persist;
mod post;
mod supervisor;
pub(crate) mod task;
mod worker;
mod worker_context;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use control::JobControl;
pub(crate) use history::History;
pub(crate) use message::Request;
pub(crate) use supervisor::{StoreLease, supervise};
pub(crate) use worker::Worker;
pub use worker_context::WorkerContext;

use crate::{Error, Result};

/// A panic in user code fails the job by itself, so a poisoned lock has nothing to add.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// With nobody to log it, it goes to standard error.
pub(crate) fn log_warning(warning: &str) {
    if tracing::enabled!(tracing::Level::WARN) {
        tracing::warn!("{warning}");
    } else {
        eprintln!("warning: {warning}");
    }
}

/// Turns a panic into an error.
pub(crate) fn catch_panic<T>(run: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|payload| Err(Error::from_panic(&*payload)))
}

pub(crate) fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<std::thread::JoinHandle<T>> {
    // As much stack as a main thread has, so that user code behaves alike on one worker and on many.
    let thread = std::thread::Builder::new().name(name.to_owned()).stack_size(8 << 20).spawn(work);
    thread.map_err(|cause| Error::io(format!("cannot start the thread `{name}`"), cause))
}
