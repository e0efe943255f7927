//! Merging streams, and parting them again.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::{Chain, OutputTag, Stream};
use crate::engine::{Batch, NodeBuilder, Operator, Output};
use crate::time::Timestamp;
use crate::{Data, Result};

/// A record of one of two streams.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Either<L, R> {
    /// A record of the first.
    Left(L),
    /// A record of the second.
    Right(R),
}

impl<T: Data, C: Chain<T>> Stream<T, C> {
    /// The records of both streams. Its watermark is the lower of theirs.
    pub fn union(self, other: Stream<T, impl Chain<T>>) -> Stream<T> {
        pass_on(NodeBuilder::new("union", self.into_input()).input(other.into_input()))
    }

    /// The records of both streams, each marked with its side.
    #[doc(hidden)]
    pub fn either<U: Data>(self, other: Stream<U, impl Chain<U>>) -> Stream<Either<T, U>> {
        self.map(Either::Left).union(other.map(Either::Right))
    }
}

impl<L: Data, R: Data, C: Chain<Either<L, R>>> Stream<Either<L, R>, C> {
    /// Parts the two sides into streams of their own, without cloning a record.
    pub fn split(self) -> (Stream<L>, Stream<R>) {
        let tag = OutputTag::new();
        let node = NodeBuilder::new("split", self.into_input()).stateless();
        let left = node.build(move |_| Ok(Split(tag, PhantomData)));
        let right = left.side_port(&tag);
        (left, right)
    }
}

/// Builds a node that only gathers its inputs.
pub(super) fn pass_on<T: Data>(node: NodeBuilder<T>) -> Stream<T> {
    node.stateless().build(|_| Ok(PassOn(PhantomData)))
}

struct PassOn<T>(PhantomData<fn(T)>);

impl<T: Data> Operator for PassOn<T> {
    type In = T;
    type Out = T;

    fn on_record(&mut self, value: T, time: Timestamp, out: &mut Output<T>) -> Result<()> {
        out.emit(value, time);
        Ok(())
    }

    fn on_batch(&mut self, batch: &mut Batch<T>, out: &mut Output<T>) -> Result<()> {
        out.forward(batch);
        Ok(())
    }
}

struct Split<L, R>(OutputTag<R>, PhantomData<fn(L)>);

impl<L: Data, R: Data> Operator for Split<L, R> {
    type In = Either<L, R>;
    type Out = L;

    #[inline]
    fn on_record(
        &mut self,
        value: Either<L, R>,
        time: Timestamp,
        out: &mut Output<L>,
    ) -> Result<()> {
        match value {
            Either::Left(left) => out.emit(left, time),
            Either::Right(right) => out.emit_side(&self.0, right, time),
        }
        Ok(())
    }
}
