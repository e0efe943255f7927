//! Fuses stateless steps into one operator.

use std::marker::PhantomData;
use std::sync::PoisonError;

use super::{Origin, Stream};
use crate::engine::{Batch, NodeBuilder, Operator, Output, Record};
use crate::graph::Port;
use crate::time::Timestamp;
use crate::{Data, Result};

/// The fused steps behind a [`Stream`] of `T`. It appears only in bounds: `Stream<T, impl Chain<T>>`.
pub trait Chain<T>: sealed::Sealed + Send + Sized + 'static {
    /// Adds the steps to the graph.
    #[doc(hidden)]
    fn seal(self) -> Port;

    /// Adds the steps to the graph, fused with `rest`, which comes after them.
    #[doc(hidden)]
    fn seal_with<R: Step<T> + Clone + Send>(self, rest: R) -> Port;
}

mod sealed {
    pub trait Sealed {}
}

/// The chain of a stream that has no fused steps pending.
#[derive(Debug)]
pub enum Plain {}

impl sealed::Sealed for Plain {}

impl<T> Chain<T> for Plain {
    fn seal(self) -> Port {
        match self {}
    }

    fn seal_with<R: Step<T> + Clone + Send>(self, _: R) -> Port {
        match self {}
    }
}

/// A stateless stage that turns one record into any number.
pub trait Step<T>: 'static {
    /// The records it emits.
    type Out: Data;

    /// Whether it never fails and emits exactly one record for each, which allows a tighter loop.
    const IS_ONE_TO_ONE: bool = false;

    /// Its name in plans and errors.
    fn name(&self) -> String;

    /// Hands `emit` what becomes of `value`, with the event time of each.
    fn apply(
        &mut self,
        value: T,
        time: Timestamp,
        emit: impl FnMut(Self::Out, Timestamp) -> Result<()>,
    ) -> Result<()>;
}

/// A stream of `T` followed by one step.
pub struct Fused<T, C, S> {
    pub(super) upstream: Stream<T, C>,
    pub(super) step: S,
}

impl<T, C, S> sealed::Sealed for Fused<T, C, S> {}

impl<T: Data, C: Chain<T>, S: Step<T> + Clone + Send> Chain<S::Out> for Fused<T, C, S> {
    fn seal(self) -> Port {
        let Stream { env, origin, .. } = self.upstream;
        let step = self.step;
        match origin.into_inner().unwrap_or_else(PoisonError::into_inner) {
            Origin::Chain(chain) => chain.seal_with(step),
            origin => {
                let input = Stream::<T, C>::new(env, origin).into_input();
                let node = NodeBuilder::new(step.name(), input).stateless();
                node.build(move |_| Ok(Steps(step.clone(), PhantomData))).port()
            }
        }
    }

    fn seal_with<R: Step<S::Out> + Clone + Send>(self, rest: R) -> Port {
        Fused { upstream: self.upstream, step: Then(self.step, rest) }.seal()
    }
}

#[derive(Clone)]
struct Then<A, B>(A, B);

impl<T, A: Step<T>, B: Step<A::Out>> Step<T> for Then<A, B> {
    type Out = B::Out;

    const IS_ONE_TO_ONE: bool = A::IS_ONE_TO_ONE && B::IS_ONE_TO_ONE;

    fn name(&self) -> String {
        format!("{}.{}", self.0.name(), self.1.name())
    }

    #[inline(always)]
    fn apply(
        &mut self,
        value: T,
        time: Timestamp,
        mut emit: impl FnMut(B::Out, Timestamp) -> Result<()>,
    ) -> Result<()> {
        self.0.apply(value, time, |between, time| self.1.apply(between, time, &mut emit))
    }
}

struct Steps<T, S>(S, PhantomData<fn(T)>);

impl<T: Data, S: Step<T>> Operator for Steps<T, S> {
    type In = T;
    type Out = S::Out;

    #[inline(always)]
    fn on_record(&mut self, value: T, time: Timestamp, out: &mut Output<S::Out>) -> Result<()> {
        self.0.apply(value, time, |value, time| out.try_emit(value, time))
    }

    fn on_batch(&mut self, batch: &mut Batch<T>, out: &mut Output<S::Out>) -> Result<()> {
        if !S::IS_ONE_TO_ONE {
            return batch.feed(self, out);
        }
        out.emit_each(batch, |Record { time, value }| {
            let mut result = None;
            let outcome = self.0.apply(value, time, |value, time| {
                result = Some(Record { time, value });
                Ok(())
            });
            outcome.ok().and(result).expect("the step is one to one")
        })
    }
}
