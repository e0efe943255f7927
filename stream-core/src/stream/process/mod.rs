//! Functions that see each record with its time, and with state and timers if the stream is keyed.

mod context;
mod keyed;
mod short_forms;
mod time_to_live;
mod unkeyed;

pub use context::{Context, KeyedContext, Timer};
pub(super) use keyed::Processing;
pub use time_to_live::TimeToLive;

use crate::{BoxError, Data, Storable, WorkerContext};

/// Turns each record into any number of others, on the main output or on side outputs.
///
/// Each worker has its own clone, whose fields are not checkpointed. An `Err` fails the job.
#[diagnostic::on_unimplemented(
    note = "a `KeyedProcessFunction` needs `key_by` first, and a closure goes to `process_fn`"
)]
pub trait ProcessFunction<T>: Clone + Send + 'static {
    /// The records of its main output.
    type Out: Data;

    /// Runs on each worker before its first record, and again after a restart.
    fn open(&mut self, _worker: &WorkerContext) -> Result<(), BoxError> {
        Ok(())
    }

    /// Handles a record.
    fn process(&mut self, record: T, cx: &mut Context<'_, Self::Out>) -> Result<(), BoxError>;

    /// Runs last, unless the job has failed.
    fn close(&mut self) -> Result<(), BoxError> {
        Ok(())
    }
}

/// What a function can keep for each key.
///
/// A key starts with the default. One whose state equals the default again, and that has no
/// timers, is forgotten: `*state = Default::default()` is how to clear it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be keyed state",
    note = "add `#[derive(Default, PartialEq, Serialize, Deserialize)]` to `{Self}`"
)]
pub trait KeyedState: Default + PartialEq + Storable {}

#[diagnostic::do_not_recommend]
impl<S: Default + PartialEq + Storable> KeyedState for S {}

/// A [`ProcessFunction`] with state and timers for each key, which are checkpointed.
pub trait KeyedProcessFunction<K, T>: Clone + Send + 'static {
    /// What it keeps for each key.
    type State: KeyedState;
    /// The records of its main output.
    type Out: Data;

    /// Whether it sets event-time timers, so that a job without watermarks is refused before it
    /// runs. Otherwise that job fails at the first such timer.
    const USES_EVENT_TIME: bool = false;

    /// Runs on each worker before its first record, and again after a restart.
    fn open(&mut self, _worker: &WorkerContext) -> Result<(), BoxError> {
        Ok(())
    }

    /// Handles a record, with the state of its key.
    fn process(
        &mut self,
        state: &mut Self::State,
        record: T,
        cx: &mut KeyedContext<'_, K, Self::Out>,
    ) -> Result<(), BoxError>;

    /// Handles a timer, with the state of the key that set it.
    fn on_timer(
        &mut self,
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
