//! Keyed state for a closure, and the rolling aggregations that stand on it.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::{KeyedContext, KeyedProcessFunction, KeyedState};
use crate::aggregate::{Aggregate, FromRecord, Number};
use crate::stream::extreme::{greatest_by, is_below, least_by};
use crate::stream::{KeySelector, KeyedStream, Stream};
use crate::{BoxError, Data, Result, Storable};

impl<T: Storable, S: KeySelector<T>> KeyedStream<T, S> {
    /// Turns each record into another, with the state of its key at hand.
    pub fn map_with_state<State: KeyedState, U: Data>(
        self,
        mut transform: impl FnMut(&mut State, T) -> U + Clone + Send + 'static,
    ) -> Stream<U> {
        self.stateful("map_with_state", move |_, state, record| Ok([transform(state, record)]))
    }

    /// Turns each record into any number of others, with the state of its key at hand.
    pub fn flat_map_with_state<State: KeyedState, I: IntoIterator<Item: Data>>(
        self,
        mut transform: impl FnMut(&mut State, T) -> I + Clone + Send + 'static,
    ) -> Stream<I::Item> {
        self.stateful("flat_map_with_state", move |_, state, record| Ok(transform(state, record)))
    }

    /// For each record, emits the key's records so far, combined in order of arrival.
    pub fn reduce(self, combine: impl FnMut(T, T) -> T + Clone + Send + 'static) -> Stream<T>
    where
        T: Clone,
    {
        self.reduce_as("reduce", combine)
    }

    /// For each record, emits its key and the aggregate of the key's records so far.
    pub fn aggregate<A>(self) -> Stream<(S::Key, A::Output)>
    where
        A: Aggregate,
        for<'a> A::Input<'a>: FromRecord<'a, T>,
    {
        self.aggregate_by::<A>(|record| FromRecord::from_record(record))
    }

    /// Like [`aggregate`](Self::aggregate), of what `input` picks out of each record.
    pub fn aggregate_by<A: Aggregate>(
        self,
        input: impl for<'a> Fn(&'a T) -> A::Input<'a> + Clone + Send + 'static,
    ) -> Stream<(S::Key, A::Output)> {
        self.stateful("aggregate", move |key, kept: &mut Kept<A::Accumulator>, record| {
            let accumulator = kept.0.get_or_insert_default();
            A::accumulate(accumulator, input(&record))?;
            Ok([(key.clone(), A::value(accumulator))])
        })
    }

    /// For each record, emits its key and the key's sum so far. Overflow fails the job.
    pub fn sum<N: Number>(
        self,
        value: impl Fn(&T) -> N + Clone + Send + 'static,
    ) -> Stream<(S::Key, N)> {
        self.rolling("sum", value, N::try_add)
    }

    /// For each record, emits its key and the key's least value so far. NaN is the greatest.
    pub fn min<V: PartialOrd + Clone + Storable>(
        self,
        value: impl Fn(&T) -> V + Clone + Send + 'static,
    ) -> Stream<(S::Key, V)> {
        self.rolling("min", value, |old, new| Ok(if is_below(&new, &old) { new } else { old }))
    }

    /// For each record, emits its key and the key's greatest value so far. NaN is the greatest.
    pub fn max<V: PartialOrd + Clone + Storable>(
        self,
        value: impl Fn(&T) -> V + Clone + Send + 'static,
    ) -> Stream<(S::Key, V)> {
        self.rolling("max", value, |old, new| Ok(if is_below(&old, &new) { new } else { old }))
    }

    /// For each record, emits the key's record with the least value so far, the first among equals.
    pub fn min_by<V: PartialOrd + 'static>(
        self,
        value: impl Fn(&T) -> V + Clone + Send + 'static,
    ) -> Stream<T>
    where
        T: Clone,
    {
        self.reduce_as("min_by", least_by(value))
    }

    /// For each record, emits the key's record with the greatest value so far, the first among equals.
    pub fn max_by<V: PartialOrd + 'static>(
        self,
        value: impl Fn(&T) -> V + Clone + Send + 'static,
    ) -> Stream<T>
    where
        T: Clone,
    {
        self.reduce_as("max_by", greatest_by(value))
    }

    fn reduce_as(
        self,
        name: &str,
        mut combine: impl FnMut(T, T) -> T + Clone + Send + 'static,
    ) -> Stream<T>
    where
        T: Clone,
    {
        self.stateful(name, move |_, kept: &mut Kept<T>, record| {
            Ok([kept.combine(record, |old, new| Ok(combine(old, new)))?])
        })
    }

    fn rolling<V: Clone + Storable>(
        self,
        name: &str,
        value: impl Fn(&T) -> V + Clone + Send + 'static,
        combine: impl Fn(V, V) -> Result<V> + Clone + Send + 'static,
    ) -> Stream<(S::Key, V)> {
        self.stateful(name, move |key, kept: &mut Kept<V>, record| {
            Ok([(key.clone(), kept.combine(value(&record), &combine)?)])
        })
    }

    fn stateful<State: KeyedState, I: IntoIterator<Item: Data>>(
        self,
        name: &str,
        step: impl FnMut(&S::Key, &mut State, T) -> Result<I> + Clone + Send + 'static,
    ) -> Stream<I::Item> {
        self.process_as(name, Stateful(step, PhantomData))
    }
}

/// State of a type that need have no default and no equality.
#[derive(Serialize, Deserialize)]
struct Kept<V>(Option<V>);

impl<V: Clone> Kept<V> {
    #[inline]
    fn combine(&mut self, new: V, combine: impl FnOnce(V, V) -> Result<V>) -> Result<V> {
        let combined = match self.0.take() {
            Some(old) => combine(old, new)?,
            None => new,
        };
        Ok(self.0.insert(combined).clone())
    }
}

impl<V> Default for Kept<V> {
    fn default() -> Self {
        Self(None)
    }
}

/// All that is asked of it is whether it is the default.
impl<V> PartialEq for Kept<V> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0.is_none() && other.0.is_none()
    }
}

struct Stateful<F, State>(F, PhantomData<fn(State)>);

impl<F: Clone, State> Clone for Stateful<F, State> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<K, T, State: KeyedState, I, F> KeyedProcessFunction<K, T> for Stateful<F, State>
where
    I: IntoIterator<Item: Data>,
    F: FnMut(&K, &mut State, T) -> Result<I> + Clone + Send + 'static,
{
    type State = State;
    type Out = I::Item;

    #[inline(always)]
    fn process(
        &mut self,
        state: &mut State,
        record: T,
        cx: &mut KeyedContext<'_, K, I::Item>,
    ) -> Result<(), BoxError> {
        for item in self.0(cx.key(), state, record)? {
            cx.emit(item);
            cx.out.check()?;
        }
        Ok(())
    }
}
