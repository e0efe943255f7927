//! The stateless part of a query, as one step.

use stream_core::engine::Step;
use stream_core::stream::{Chain, Stream};
use stream_core::time::Timestamp;
use stream_core::{Data, Result};

/// Turns each record into at most one other, whose event time `compute` may set. If it
/// `IS_TOTAL`, it never fails and never drops a record.
pub fn calc<const IS_TOTAL: bool, T: Data, U: Data>(
    input: Stream<T, impl Chain<T>>,
    name: &'static str,
    compute: impl Fn(T, &mut Timestamp) -> Result<Option<U>> + Clone + Send + 'static,
) -> Stream<U> {
    input.then(Calc::<_, IS_TOTAL> { name, compute }).boxed()
}

/// Turns each record into as many as `compute` pushes.
pub fn expand<T: Data, U: Data>(
    input: Stream<T, impl Chain<T>>,
    name: &'static str,
    compute: impl Fn(T, &mut Timestamp, &mut Vec<(U, Timestamp)>) -> Result<()> + Clone + Send + 'static,
) -> Stream<U> {
    input.then(Expand { name, compute, rows: Vec::new() }).boxed()
}

#[derive(Clone)]
struct Calc<F, const IS_TOTAL: bool> {
    name: &'static str,
    compute: F,
}

impl<T, U: Data, F, const IS_TOTAL: bool> Step<T> for Calc<F, IS_TOTAL>
where
    F: Fn(T, &mut Timestamp) -> Result<Option<U>> + 'static,
{
    type Out = U;

    const IS_ONE_TO_ONE: bool = IS_TOTAL;

    fn name(&self) -> String {
        self.name.to_owned()
    }

    #[inline(always)]
    fn apply(
        &mut self,
        value: T,
        mut time: Timestamp,
        mut emit: impl FnMut(U, Timestamp) -> Result<()>,
    ) -> Result<()> {
        (self.compute)(value, &mut time)?.map_or(Ok(()), |row| emit(row, time))
    }
}

struct Expand<F, U> {
    name: &'static str,
    compute: F,
    /// Empty between records.
    rows: Vec<(U, Timestamp)>,
}

impl<F: Clone, U> Clone for Expand<F, U> {
    fn clone(&self) -> Self {
        Self { name: self.name, compute: self.compute.clone(), rows: Vec::new() }
    }
}

impl<T, U: Data, F> Step<T> for Expand<F, U>
where
    F: Fn(T, &mut Timestamp, &mut Vec<(U, Timestamp)>) -> Result<()> + 'static,
{
    type Out = U;

    fn name(&self) -> String {
        self.name.to_owned()
    }

    #[inline]
    fn apply(
        &mut self,
        value: T,
        mut time: Timestamp,
        mut emit: impl FnMut(U, Timestamp) -> Result<()>,
    ) -> Result<()> {
        (self.compute)(value, &mut time, &mut self.rows)?;
        self.rows.drain(..).try_for_each(|(row, time)| emit(row, time))
    }
}
