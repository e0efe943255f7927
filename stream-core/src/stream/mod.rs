//! Streams, and what can be done with them.

mod broadcast;
pub(crate) mod chain;
mod combine;
mod connect;
pub(crate) mod extreme;
mod interval_join;
mod key_selector;
mod keyed;
pub(crate) mod late;
mod offset;
mod partition;
mod process;
mod side_output;
pub(crate) mod timers;
mod transform;

use std::fmt;
use std::marker::PhantomData;
use std::sync::Mutex;

pub use broadcast::{
    BroadcastConnectedStream, BroadcastProcessFunction, KeyedBroadcastConnectedStream,
    KeyedBroadcastProcessFunction,
};
pub use chain::{Chain, Plain};
pub use combine::Either;
pub use connect::{
    CoProcessFunction, ConnectedStreams, EitherKey, KeyedCoProcessFunction, KeyedConnectedStreams,
};
pub use interval_join::IntervalJoin;
pub use key_selector::{ByRef, ByValue, KeySelector, Unkeyed};
pub use keyed::KeyedStream;
pub use offset::Offset;
pub use process::{
    Context, KeyedContext, KeyedProcessFunction, KeyedState, ProcessFunction, TimeToLive, Timer,
};
pub use side_output::OutputTag;
pub(crate) use side_output::TagId;

use self::chain::{Fused, Step};
use crate::engine::{AnyBatch, Batch, Input};
use crate::graph::route::Route;
use crate::graph::{Edge, Port, Timing};
use crate::runtime::lock;
use crate::{Data, Env};

/// A stream of records of type `T`.
///
/// Stateless steps such as [`map`](Self::map) and [`filter`](Self::filter) are fused into one loop,
/// which `C` names. A function can take any stream as `Stream<T, impl Chain<T>>`, and
/// [`boxed`](Self::boxed) turns any into a plain `Stream<T>`.
///
/// Clone a stream to read it more than once. What comes before the clone still runs once.
#[must_use = "a stream does nothing until it reaches a sink such as `collect` or `for_each`"]
pub struct Stream<T, C = Plain> {
    env: Env,
    origin: Mutex<Origin<C>>,
    records: PhantomData<fn() -> T>,
}

enum Origin<C> {
    /// The output of a node in the graph.
    Port(Port),
    /// Steps that are not in the graph yet, since more may be fused onto them.
    Chain(C),
    /// Seen only if sealing a chain has panicked.
    Taken,
}

impl<T: Data> Stream<T> {
    pub(crate) fn from_port(env: Env, port: Port) -> Self {
        env.stamp_in_batch::<T>(port);
        Self::new(env, Origin::Port(port))
    }
}

impl<T: Data, C: Chain<T>> Stream<T, C> {
    fn new(env: Env, origin: Origin<C>) -> Self {
        Self { env, origin: Mutex::new(origin), records: PhantomData }
    }

    /// The job that the stream belongs to.
    pub fn env(&self) -> &Env {
        &self.env
    }

    /// Ends the fused chain, to give a type that is easy to name. Records then pass one more buffer.
    pub fn boxed(self) -> Stream<T> {
        let (env, port) = self.into_port();
        Stream::new(env, Origin::Port(port))
    }

    /// Sets the id under which checkpoints and reports know the source or stateful operator that
    /// produces this stream.
    ///
    /// Without one, an operator is known by its kind and its place among those of that kind, so
    /// adding another before it hands it the wrong state.
    pub fn uid(self, id: impl Into<String>) -> Stream<T> {
        let port = self.port();
        self.env.definition().graph.set_uid(port, id.into());
        self.boxed()
    }

    /// Fuses a stateless step onto the chain.
    #[doc(hidden)]
    pub fn then<S: Step<T> + Clone + Send>(self, step: S) -> Stream<S::Out, Fused<T, C, S>> {
        Stream::new(self.env.clone(), Origin::Chain(Fused { upstream: self, step }))
    }

    /// The stream as the input of an operator that runs on the same workers.
    #[doc(hidden)]
    pub fn into_input(self) -> Input<T> {
        self.routed(Route::Forward)
    }

    pub(crate) fn routed(self, route: Route) -> Input<T> {
        let (env, from) = self.into_port();
        Input { env, edge: Edge { from, route }, records: PhantomData }
    }

    pub(crate) fn into_port(self) -> (Env, Port) {
        let port = self.port();
        (self.env, port)
    }

    /// Whether event time passes on this stream, so that an event-time timer can fire.
    pub(crate) fn has_event_time(&self) -> bool {
        let needed = if self.env.is_batch() { Timing::Timestamps } else { Timing::Watermarks };
        let port = self.port();
        self.env.definition().graph.port(port).is_some_and(|port| port.timing >= needed)
    }

    /// Puts the chain into the graph, if it is not there yet.
    fn port(&self) -> Port {
        let mut origin = lock(&self.origin);
        let port = match std::mem::replace(&mut *origin, Origin::Taken) {
            Origin::Port(port) => port,
            Origin::Chain(chain) => chain.seal(),
            Origin::Taken => unreachable!("sealing a chain does not panic"),
        };
        *origin = Origin::Port(port);
        port
    }
}

impl<T: Data + Clone, C: Chain<T>> Clone for Stream<T, C> {
    fn clone(&self) -> Self {
        let port = self.port();
        if let Some(spec) = self.env.definition().graph.port(port) {
            spec.copy = Some(copy_batch::<T>);
        }
        Self::new(self.env.clone(), Origin::Port(port))
    }
}

fn copy_batch<T: Data + Clone>(from: &mut dyn AnyBatch, to: &mut Option<Box<dyn AnyBatch>>) {
    let from = Batch::<T>::downcast(from);
    let to = Batch::<T>::downcast(&mut **to.get_or_insert_with(Batch::<T>::boxed));
    to.records.clone_from(&from.records);
    to.marks.clone_from(&from.marks);
}

impl<T, C> fmt::Debug for Stream<T, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Stream<{}>", std::any::type_name::<T>())
    }
}

/// The names that the prelude exports.
pub(crate) mod prelude {
    pub use super::{
        BroadcastProcessFunction, Chain, CoProcessFunction, Context, KeySelector,
        KeyedBroadcastProcessFunction, KeyedCoProcessFunction, KeyedContext, KeyedProcessFunction,
        KeyedStream, Offset, OutputTag, ProcessFunction, Stream, TimeToLive, Timer,
    };
    pub use crate::{BoxError, WorkerContext};
}
