//! Runs a plan. Nothing here is generic over the user's types, so it is compiled once.

mod dataflow;
mod gate;
pub(crate) mod outlet;
pub(crate) mod task;
mod worker_context;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

pub(crate) use dataflow::Dataflow;
pub use worker_context::WorkerContext;

use self::task::Turn;
use crate::graph::Plan;
use crate::{Report, Result};

pub(crate) fn execute(mut plan: Plan) -> Result<Report> {
    let started = Instant::now();
    plan.nodes.iter_mut().for_each(|node| node.width = 1);
    let mut dataflow = Dataflow::new(&plan, 0, 0)?;
    dataflow.open()?;
    while !dataflow.has_ended() {
        let turn = dataflow.read_sources(u64::MAX)?.and(dataflow.wake_operators()?);
        if let (Turn::Waiting(pause), false) = (turn, dataflow.has_ended()) {
            std::thread::park_timeout(pause);
        }
    }
    dataflow.close()?;
    Ok(Report { elapsed: started.elapsed(), operators: plan.operator_reports() })
}

/// A panic in user code fails the job by itself, so a poisoned lock has nothing to add.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
