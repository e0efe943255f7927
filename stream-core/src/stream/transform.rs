//! The stateless steps. Each worker has its own clone of a step's closure.

use super::chain::Step;
use super::{Chain, Stream};
use crate::time::Timestamp;
use crate::{BoxError, Data, Error, Result};

impl<T: Data, C: Chain<T>> Stream<T, C> {
    /// Turns each record into another, which keeps its event time.
    pub fn map<U: Data>(
        self,
        transform: impl FnMut(T) -> U + Clone + Send + 'static,
    ) -> Stream<U, impl Chain<U>> {
        self.then(Map("map", transform))
    }

    /// Keeps the records that pass `test`.
    pub fn filter(
        self,
        mut test: impl FnMut(&T) -> bool + Clone + Send + 'static,
    ) -> Stream<T, impl Chain<T>> {
        self.then(Expand("filter", move |value| Ok(test(&value).then_some(value))))
    }

    /// Turns each record into another, or into none.
    pub fn filter_map<U: Data>(
        self,
        mut transform: impl FnMut(T) -> Option<U> + Clone + Send + 'static,
    ) -> Stream<U, impl Chain<U>> {
        self.then(Expand("filter_map", move |value| Ok(transform(value))))
    }

    /// Turns each record into any number of others.
    pub fn flat_map<I: IntoIterator<Item: Data>>(
        self,
        mut transform: impl FnMut(T) -> I + Clone + Send + 'static,
    ) -> Stream<I::Item, impl Chain<I::Item>> {
        self.then(Expand("flat_map", move |value| Ok(transform(value))))
    }

    /// Shows each record to `look`, and passes it on.
    pub fn inspect(
        self,
        mut look: impl FnMut(&T) + Clone + Send + 'static,
    ) -> Stream<T, impl Chain<T>> {
        self.then(Map("inspect", move |value| {
            look(&value);
            value
        }))
    }

    /// Like [`map`](Self::map), but an `Err` fails the job.
    pub fn try_map<U: Data, E: Into<BoxError>>(
        self,
        mut transform: impl FnMut(T) -> Result<U, E> + Clone + Send + 'static,
    ) -> Stream<U, impl Chain<U>> {
        self.then(Expand("map", move |value| transform(value).map(Some).map_err(Error::user)))
    }

    /// Like [`filter`](Self::filter), but an `Err` fails the job.
    pub fn try_filter<E: Into<BoxError>>(
        self,
        mut test: impl FnMut(&T) -> Result<bool, E> + Clone + Send + 'static,
    ) -> Stream<T, impl Chain<T>> {
        self.then(Expand("filter", move |value| {
            Ok(test(&value).map_err(Error::user)?.then_some(value))
        }))
    }

    /// Like [`filter_map`](Self::filter_map), but an `Err` fails the job.
    pub fn try_filter_map<U: Data, E: Into<BoxError>>(
        self,
        mut transform: impl FnMut(T) -> Result<Option<U>, E> + Clone + Send + 'static,
    ) -> Stream<U, impl Chain<U>> {
        self.then(Expand("filter_map", move |value| transform(value).map_err(Error::user)))
    }

    /// Like [`flat_map`](Self::flat_map), but an `Err` fails the job.
    pub fn try_flat_map<I: IntoIterator<Item: Data>, E: Into<BoxError>>(
        self,
        mut transform: impl FnMut(T) -> Result<I, E> + Clone + Send + 'static,
    ) -> Stream<I::Item, impl Chain<I::Item>> {
        self.then(Expand("flat_map", move |value| transform(value).map_err(Error::user)))
    }
}

#[derive(Clone)]
struct Map<F>(&'static str, F);

impl<T, U: Data, F: FnMut(T) -> U + 'static> Step<T> for Map<F> {
    type Out = U;

    const IS_ONE_TO_ONE: bool = true;

    fn name(&self) -> String {
        self.0.to_owned()
    }

    #[inline(always)]
    fn apply(
        &mut self,
        value: T,
        time: Timestamp,
        mut emit: impl FnMut(U, Timestamp) -> Result<()>,
    ) -> Result<()> {
        emit(self.1(value), time)
    }
}

/// Every other closure step is a fallible `flat_map` under its own name.
#[derive(Clone)]
struct Expand<F>(&'static str, F);

impl<T, I: IntoIterator<Item: Data>, F: FnMut(T) -> Result<I> + 'static> Step<T> for Expand<F> {
    type Out = I::Item;

    fn name(&self) -> String {
        self.0.to_owned()
    }

    #[inline(always)]
    fn apply(
        &mut self,
        value: T,
        time: Timestamp,
        mut emit: impl FnMut(I::Item, Timestamp) -> Result<()>,
    ) -> Result<()> {
        for item in self.1(value)? {
            emit(item, time)?;
        }
        Ok(())
    }
}
