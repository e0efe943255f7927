//! Brings a stream of updates to every worker, and keeps the rules that they make.

use std::marker::PhantomData;

use super::updates_first::updates_first;
use crate::engine::{NodeBuilder, Operator, Output, StateReader, StateWriter};
use crate::runtime::outlet::Signal;
use crate::stream::{Either, KeySelector, Stream};
use crate::time::Timestamp;
use crate::{Data, Result, Storable, WorkerContext};

/// Each worker's own records, and all of the updates.
pub(super) fn with_updates<T: Storable, B: Storable + Clone>(
    records: Stream<T>,
    selector: Option<impl KeySelector<T>>,
    updates: Stream<B>,
) -> Stream<Either<T, B>> {
    let updates = if updates.has_event_time() {
        updates.broadcast()
    } else {
        let node = NodeBuilder::new("broadcast", updates.broadcast_input()).assigns_event_time();
        node.stateless().build(|_| Ok(Timeless(PhantomData)))
    };
    let both = records.either(updates);
    if both.env().is_batch() { updates_first(both, selector) } else { both }
}

/// Passes on updates that have no watermarks, and tells its reader not to wait for any.
struct Timeless<B>(PhantomData<fn(B)>);

impl<B: Data> Operator for Timeless<B> {
    type In = B;
    type Out = B;

    fn on_record(&mut self, update: B, time: Timestamp, out: &mut Output<B>) -> Result<()> {
        out.emit(update, time);
        Ok(())
    }

    fn after_batch(&mut self, out: &mut Output<B>) -> Result<()> {
        out.signal(Signal::Idle)
    }
}

const RULES: &str = "rules";

pub(super) fn save_rules<R: Storable>(state: &mut StateWriter, rules: &R) -> Result<()> {
    state.put_local(RULES, rules)
}

/// A worker gets its own copy back, and a new worker gets that of another.
pub(super) fn saved_rules<R: Default + Storable>(
    state: &StateReader<'_>,
    worker: &WorkerContext,
) -> Result<R> {
    let mut copies = state.locals::<R>(RULES)?;
    let own = worker.index().checked_rem(copies.len());
    Ok(own.map_or_else(R::default, |own| copies.swap_remove(own)))
}
