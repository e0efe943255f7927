//! Moving records between workers other than by key.

use super::combine::pass_on;
use super::{Chain, Stream};
use crate::Storable;
use crate::engine::{Input, NodeBuilder};
use crate::graph::route::Route;

impl<T: Storable, C: Chain<T>> Stream<T, C> {
    /// Deals the records out to all workers in turn.
    pub fn rebalance(self) -> Stream<T> {
        pass_on(NodeBuilder::new("rebalance", self.routed(Route::rebalance::<T>())))
    }

    /// Sends every record to every worker.
    pub fn broadcast(self) -> Stream<T>
    where
        T: Clone,
    {
        pass_on(NodeBuilder::new("broadcast", self.broadcast_input()))
    }

    /// Sends every record to the first worker.
    pub fn global(self) -> Stream<T> {
        pass_on(NodeBuilder::new("global", self.routed(Route::global::<T>())))
    }

    /// The stream as an input of which each of an operator's workers gets all.
    #[doc(hidden)]
    pub fn broadcast_input(self) -> Input<T>
    where
        T: Clone,
    {
        self.routed(Route::broadcast::<T>())
    }
}
