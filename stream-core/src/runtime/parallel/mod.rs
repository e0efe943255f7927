//! Workers on threads and processes, joined by timely dataflow's communication layer.

mod handshake;
mod link;
mod transport;

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use timely_communication::Hooks;
use timely_communication::allocator::ProcessBuilder;
use timely_communication::allocator::zero_copy::initialize::{
    CommsGuard, initialize_networking_from_sockets,
};

use self::link::Link;
use self::transport::{Builder, Timely};
use super::post::Post;
use super::supervisor::Ending;
use super::{JobControl, Worker, catch_panic, spawn};
use crate::graph::Plan;
use crate::{Error, Result};

/// After a failure, how long to wait for a worker that is inside user code before leaving it behind.
const GRACE: Duration = Duration::from_secs(5);

pub(super) fn run(plan: &Arc<Plan>, control: &Arc<JobControl>, attempt: u32) -> Result<Ending> {
    let Some((builders, network)) = connect(plan, control)? else { return Ok(Ending::Done(None)) };
    let (done, summaries) = mpsc::channel();
    for (thread, builder) in builders.into_iter().enumerate() {
        let (plan, shared, done) = (Arc::clone(plan), Arc::clone(control), done.clone());
        let started = spawn(&format!("worker {thread}"), move || {
            let summary = catch_panic(|| {
                let post = Post::new(
                    &plan.settings,
                    thread,
                    Some(Box::new(Timely::new(builder, plan.settings.parallelism))),
                );
                // Peers must hear of a failure before they see the transport close, and timely
                // aborts if that is dropped during a panic. So `post` outlives the worker.
                let run = catch_panic(|| Worker::new(&plan, &shared, post.clone(), attempt)?.run());
                Ok(run.map_err(|error| shared.fail(error)).ok().flatten())
            });
            let _ = done.send(summary.map_err(|error| shared.fail(error)).ok().flatten());
            shared.wake_all();
        });
        if let Err(error) = started {
            control.fail(error);
        }
    }
    let (mut ended, mut failed_at) = (Vec::new(), None);
    while ended.len() < plan.settings.parallelism {
        let patience = match control.has_failed() {
            true => GRACE.saturating_sub(failed_at.get_or_insert_with(Instant::now).elapsed()),
            false => Duration::MAX,
        };
        if patience.is_zero() {
            // Dropping it would wait for the network threads, which wait for the stuck worker.
            std::mem::forget(network);
            return Ok(Ending::Stuck);
        }
        std::thread::park_timeout(patience);
        ended.extend(summaries.try_iter());
    }
    drop(network);
    let summaries: Option<Vec<_>> = ended.into_iter().collect();
    Ok(summaries.map_or(Ending::Failed, |mut summaries| Ending::Done(summaries.pop())))
}

/// A builder for each of this process's workers, and the network threads if it has peers.
type Mesh = (Vec<Builder>, Option<CommsGuard>);

/// Gives nothing if the job is cancelled while it waits for its peers.
fn connect(plan: &Plan, control: &Arc<JobControl>) -> Result<Option<Mesh>> {
    let (threads, hooks) = (plan.settings.parallelism, Hooks::default());
    let local = ProcessBuilder::new_typed_vector(threads, hooks.refill.clone(), None);
    let Some(cluster) = plan.settings.cluster.as_ref().filter(|c| c.addresses.len() > 1) else {
        return Ok(Some((local.into_iter().map(Builder::Threads).collect(), None)));
    };
    let Some(peers) = handshake::meet(plan, cluster, control)? else { return Ok(None) };
    let link = |peer| Link::new(peer, cluster.silence_timeout, control);
    let links = peers.into_iter().map(|peer| peer.map(link).transpose()).collect::<Result<_>>()?;
    let (builders, network) =
        initialize_networking_from_sockets(local, links, cluster.index, threads, hooks)
            .map_err(|cause| Error::io("cannot start the network threads", cause))?;
    Ok(Some((builders.into_iter().map(Builder::Processes).collect(), Some(network))))
}
