//! Adds an operator to a job's graph.

use std::marker::PhantomData;
use std::sync::Mutex;

use super::{Operator, OperatorContext};
use crate::graph::{Edge, Factory, NodeSpec, Role, Timing};
use crate::runtime::lock;
use crate::runtime::task::OperatorTask;
use crate::stream::Stream;
use crate::{Data, Env, Result};

/// A stream of `T` and the route by which an operator's workers receive it.
///
/// It comes from `Stream::into_input` (each worker keeps its own records), `Stream::broadcast_input`
/// or `KeyedStream::into_parts`.
pub struct Input<T> {
    pub(crate) env: Env,
    pub(crate) edge: Edge,
    pub(crate) records: PhantomData<fn(T)>,
}

/// Describes an operator that takes records of type `T`.
#[must_use]
pub struct NodeBuilder<T> {
    env: Env,
    spec: NodeSpec,
    records: PhantomData<fn(T)>,
}

impl<T: Data> NodeBuilder<T> {
    /// An operator with one input. Its name is also its default id, which checkpoints refer to.
    pub fn new(name: impl Into<String>, input: Input<T>) -> Self {
        let mut spec = NodeSpec::new(name.into(), Role::Operator);
        spec.inputs.push(input.edge);
        Self { env: input.env, spec, records: PhantomData }
    }

    /// Adds an input. The operator sees the records of all, and the lowest of their watermarks.
    pub fn input(mut self, input: Input<T>) -> Self {
        self.spec.inputs.push(input.edge);
        self
    }

    /// Says what the operator's state means, such as a window's size or a digest of a pattern.
    /// State saved under another signature is refused, so it must stay the same across releases.
    pub fn signature(mut self, signature: impl Into<String>) -> Self {
        self.spec.signature = signature.into();
        self
    }

    /// Adds a remark to the operator's line in the plan.
    pub fn detail(mut self, detail: impl Into<String>) -> Self {
        self.spec.detail = detail.into();
        self
    }

    /// Refuses the job unless every input has timestamps and watermarks.
    pub fn needs_event_time(mut self) -> Self {
        self.spec.needs_event_time = true;
        self
    }

    /// Says that the operator gives its output timestamps and watermarks whatever its input has.
    pub fn assigns_event_time(mut self) -> Self {
        self.spec.timing = Timing::Watermarks;
        self
    }

    /// Says that the operator emits at once and keeps nothing. Then `uid` passes over it, and
    /// watermarks assigned after it still follow the source's splits.
    pub fn stateless(mut self) -> Self {
        self.spec.stateless = true;
        self
    }

    /// Counts the operator's input as the job's output.
    pub fn sink(mut self) -> Self {
        self.spec.role = Role::Sink;
        self
    }

    /// Adds the operator. `make` runs on each worker, and again after each restart.
    pub fn build<O: Operator<In = T>>(
        self,
        make: impl FnMut(&OperatorContext) -> Result<O> + Send + 'static,
    ) -> Stream<O::Out> {
        let make = Mutex::new(make);
        self.build_task(Box::new(move |cx, outlets| {
            lock(&make)(cx).map(|operator| OperatorTask::boxed(operator, outlets))
        }))
    }

    /// Adds the head of a loop, whose second input is not an edge of the graph.
    pub(crate) fn build_loop_head(mut self, factory: Factory) -> Stream<T> {
        self.spec.is_loop_head = true;
        self.build_task(factory)
    }

    fn build_task<U: Data>(self, factory: Factory) -> Stream<U> {
        let port = self.env.add_node(self.spec, factory);
        Stream::from_port(self.env, port)
    }
}

/// A value that each worker gets a clone of, shareable even if the value is not `Sync`.
pub struct PerWorker<T>(Mutex<T>);

impl<T: Clone> PerWorker<T> {
    /// Keeps the original.
    pub fn new(original: T) -> Self {
        Self(Mutex::new(original))
    }

    /// One more clone.
    pub fn get(&self) -> T {
        lock(&self.0).clone()
    }
}
