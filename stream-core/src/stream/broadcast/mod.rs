//! Broadcast state: rules that every worker holds, and that change while the job runs.

mod keyed;
mod rule_stream;
mod unkeyed;
mod updates_first;

pub use keyed::KeyedBroadcastConnectedStream;
pub use unkeyed::BroadcastConnectedStream;

use super::{Context, KeyedContext, KeyedState, Timer};
use crate::{BoxError, Data, Storable, WorkerContext};

/// Processes records of type `T` under rules that a stream of `B` changes.
///
/// Every worker gets every `B`, and keeps its own copy of the rules. A checkpoint holds them, and
/// gives them to each worker of the job that resumes, however many that has.
pub trait BroadcastProcessFunction<T, B>: Clone + Send + 'static {
    /// The broadcast state.
    type Rules: Default + Storable;
    /// The records of its main output.
    type Out: Data;

    /// Runs on each worker before its first record, and again after a restart.
    fn open(&mut self, _worker: &WorkerContext) -> Result<(), BoxError> {
        Ok(())
    }

    /// Handles a broadcast record. It runs on every worker, and must change each copy alike.
    fn process_broadcast(
        &mut self,
        rules: &mut Self::Rules,
        update: B,
        cx: &mut Context<'_, Self::Out>,
    ) -> Result<(), BoxError>;

    /// Handles a record, under the rules that have arrived so far.
    fn process(
        &mut self,
        rules: &Self::Rules,
        record: T,
        cx: &mut Context<'_, Self::Out>,
    ) -> Result<(), BoxError>;

    /// Runs last, unless the job has failed.
    fn close(&mut self) -> Result<(), BoxError> {
        Ok(())
    }
}

/// A [`BroadcastProcessFunction`] with state and timers for each key.
pub trait KeyedBroadcastProcessFunction<K, T, B>: Clone + Send + 'static {
    /// The broadcast state.
    type Rules: Default + Storable;
    /// What it keeps for each key.
    type State: KeyedState;
    /// The records of its main output.
    type Out: Data;

    /// See [`KeyedProcessFunction::USES_EVENT_TIME`](super::KeyedProcessFunction::USES_EVENT_TIME).
    const USES_EVENT_TIME: bool = false;

    /// Runs on each worker before its first record, and again after a restart.
    fn open(&mut self, _worker: &WorkerContext) -> Result<(), BoxError> {
        Ok(())
    }

    /// Handles a broadcast record. It runs on every worker, and must change each copy alike.
    fn process_broadcast(
        &mut self,
        rules: &mut Self::Rules,
        update: B,
        cx: &mut Context<'_, Self::Out>,
    ) -> Result<(), BoxError>;

    /// Handles a record, with the state of its key, under the rules that have arrived so far.
    fn process(
        &mut self,
        rules: &Self::Rules,
        state: &mut Self::State,
        record: T,
        cx: &mut KeyedContext<'_, K, Self::Out>,
    ) -> Result<(), BoxError>;

    /// Handles a timer, with the state of the key that set it.
    fn on_timer(
        &mut self,
        _rules: &Self::Rules,
        _state: &mut Self::State,
        _timer: Timer,
        _cx: &mut KeyedContext<'_, K, Self::Out>,
    ) -> Result<(), BoxError> {
        Ok(())
    }

    /// Runs last, unless the job has failed.
    fn close(&mut self) -> Result<(), BoxError> {
        Ok(())
    }
}
