//! A stream partitioned by key.

use std::fmt;
use std::hash::Hash;
use std::marker::PhantomData;

use super::combine::pass_on;
use super::{ByRef, ByValue, Chain, KeySelector, Stream, TimeToLive};
use crate::engine::{Input, NodeBuilder};
use crate::graph::route::Route;
use crate::{Data, Env, Key, Storable};

/// A stream whose records go to one worker per key, so that operators can keep state by key.
///
/// A function can take one as `KeyedStream<T, impl KeySelector<T, Key = K>>`.
#[must_use = "a stream does nothing until it reaches a sink such as `collect` or `for_each`"]
pub struct KeyedStream<T, S> {
    stream: Stream<T>,
    selector: S,
    time_to_live: Option<TimeToLive>,
}

// `T: Storable` is on each method, where rustc shows that trait's advice if it does not hold.
impl<T: Data, C: Chain<T>> Stream<T, C> {
    /// Partitions the stream by the key that `key` returns, which must depend on the record alone.
    pub fn key_by<K: Key, F>(self, key: F) -> KeyedStream<T, ByValue<F>>
    where
        T: Storable,
        F: Fn(&T) -> K + Clone + Send + 'static,
    {
        self.key_with(ByValue(key))
    }

    /// Like [`key_by`](Self::key_by), for a key that can be borrowed from the record, such as
    /// `|order| &order.name`. It is cloned only for a key that holds no state yet.
    pub fn key_by_ref<Q, F>(self, key: F) -> KeyedStream<T, ByRef<F, Q>>
    where
        T: Storable,
        Q: ToOwned<Owned: Key> + Hash + Eq + ?Sized + 'static,
        F: Fn(&T) -> &Q + Clone + Send + 'static,
    {
        self.key_with(ByRef(key, PhantomData))
    }

    /// Partitions the stream with a selector of any kind.
    #[doc(hidden)]
    pub fn key_with<S: KeySelector<T>>(self, selector: S) -> KeyedStream<T, S> {
        KeyedStream { stream: self.boxed(), selector, time_to_live: None }
    }
}

impl<T: Storable, S: KeySelector<T>> KeyedStream<T, S> {
    /// The job that the stream belongs to.
    pub fn env(&self) -> &Env {
        self.stream.env()
    }

    /// Makes the state of the next operator expire. That must be [`process`](Self::process), a
    /// stateful map or a rolling aggregation: windows, joins and patterns drop their own state.
    pub fn time_to_live(self, time_to_live: TimeToLive) -> Self {
        if time_to_live.millis == 0 {
            self.env().refuse("a time-to-live must be at least a millisecond");
        }
        Self { time_to_live: Some(time_to_live), ..self }
    }

    /// The records as a plain stream, each on the worker of its key. A sink after it gets all
    /// changes to one key in order.
    pub fn partitioned(self) -> Stream<T> {
        pass_on(NodeBuilder::new("key_by", self.into_parts().0))
    }

    /// [`Stream::map`], on the worker of each record's key. The result is no longer keyed.
    pub fn map<U: Data>(
        self,
        transform: impl FnMut(T) -> U + Clone + Send + 'static,
    ) -> Stream<U, impl Chain<U>> {
        self.partitioned().map(transform)
    }

    /// [`Stream::flat_map`], on the worker of each record's key. The result is no longer keyed.
    pub fn flat_map<I: IntoIterator<Item: Data>>(
        self,
        transform: impl FnMut(T) -> I + Clone + Send + 'static,
    ) -> Stream<I::Item, impl Chain<I::Item>> {
        self.partitioned().flat_map(transform)
    }

    /// Keeps the records that pass `test`, which runs before they move. The result is still keyed.
    pub fn filter(self, test: impl FnMut(&T) -> bool + Clone + Send + 'static) -> Self {
        Self { stream: self.stream.filter(test).boxed(), ..self }
    }

    pub(super) fn take_time_to_live(&mut self) -> Option<TimeToLive> {
        self.time_to_live.take()
    }

    pub(crate) fn has_event_time(&self) -> bool {
        self.stream.has_event_time()
    }

    /// The input of a keyed operator, and the selector for it to use.
    #[doc(hidden)]
    pub fn into_parts(self) -> (Input<T>, S) {
        let (stream, selector) = self.unkeyed();
        (stream.routed(Route::by_key(selector.clone())), selector)
    }

    /// The stream as it was before `key_by`, and the selector.
    #[doc(hidden)]
    pub fn unkeyed(self) -> (Stream<T>, S) {
        if self.time_to_live.is_some() {
            self.env().refuse(
                "`time_to_live` would have no effect here: call it just before `process`, a \
                 stateful map or a rolling aggregation, and after any `connect`",
            );
        }
        (self.stream, self.selector)
    }
}

impl<T: Data + Clone, S: Clone> Clone for KeyedStream<T, S> {
    fn clone(&self) -> Self {
        Self { stream: self.stream.clone(), selector: self.selector.clone(), ..*self }
    }
}

impl<T, S> fmt::Debug for KeyedStream<T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Keyed{:?}", self.stream)
    }
}
