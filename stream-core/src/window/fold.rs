//! What a window keeps of its records, and what it makes of that.

use std::marker::PhantomData;

use super::plan::Accepts;
use super::{Window, Windowed};
use crate::aggregate::Aggregate;
use crate::{Data, Key, Result, Storable};

/// The contents of windows, apart from where they lie and when they fire.
///
/// A window that fires has taken at least one record.
#[doc(hidden)]
pub trait Fold<K, T>: Clone + Send + 'static {
    /// What a window keeps. The default has seen nothing.
    type Accumulator: Default + Clone + Storable;
    /// What a window emits.
    type Out: Data;

    /// Whether overlapping windows should share slices and [`merge`](Self::merge) them.
    /// Sessions merge whatever this says.
    const SHARES_SLICES: bool;

    /// What the accumulator means, for the operator's signature.
    fn signature(&self) -> String;

    /// Takes a record.
    fn add(&mut self, accumulator: &mut Self::Accumulator, record: &T) -> Result<()>;

    /// Takes a record that no other window needs.
    #[inline]
    fn add_owned(&mut self, accumulator: &mut Self::Accumulator, record: T) -> Result<()> {
        self.add(accumulator, &record)
    }

    /// Takes the records of `later`.
    fn merge(
        &mut self,
        accumulator: &mut Self::Accumulator,
        later: &Self::Accumulator,
    ) -> Result<()>;

    /// Takes the records of an accumulator that is no longer needed.
    #[inline]
    fn merge_owned(
        &mut self,
        accumulator: &mut Self::Accumulator,
        later: Self::Accumulator,
    ) -> Result<()> {
        self.merge(accumulator, &later)
    }

    /// Hands `emit` the results of a window, which may be none.
    fn fire(
        &mut self,
        key: &K,
        window: Window,
        accumulator: &Self::Accumulator,
        emit: impl FnMut(Self::Out),
    ) -> Result<()>;
}

/// Runs an [`Aggregate`] in the windows `W`. The closure feeds it a record.
pub(super) struct Aggregating<A, W, F>(pub(super) F, pub(super) PhantomData<fn(A, W)>);

impl<A, W, F: Clone> Clone for Aggregating<A, W, F> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<K: Key, T, A: Aggregate, W: Accepts<A>, F> Fold<K, T> for Aggregating<A, W, F>
where
    F: Fn(&mut A::Accumulator, &T) -> Result<()> + Clone + Send + 'static,
{
    type Accumulator = A::Accumulator;
    type Out = Windowed<K, A::Output>;

    const SHARES_SLICES: bool = A::MERGES;

    fn signature(&self) -> String {
        "aggregate".to_owned()
    }

    #[inline(always)]
    fn add(&mut self, accumulator: &mut A::Accumulator, record: &T) -> Result<()> {
        self.0(accumulator, record)
    }

    #[inline]
    fn merge(&mut self, accumulator: &mut A::Accumulator, later: &A::Accumulator) -> Result<()> {
        W::merge(accumulator, later)
    }

    #[inline]
    fn fire(
        &mut self,
        key: &K,
        window: Window,
        accumulator: &A::Accumulator,
        mut emit: impl FnMut(Self::Out),
    ) -> Result<()> {
        emit(window.with(key, A::value(accumulator)));
        Ok(())
    }
}

/// Combines records two at a time.
#[derive(Clone)]
pub(super) struct Reducing<F>(pub(super) F);

impl<K: Key, T: Storable + Clone, F> Fold<K, T> for Reducing<F>
where
    F: FnMut(T, T) -> T + Clone + Send + 'static,
{
    type Accumulator = Option<T>;
    type Out = Windowed<K, T>;

    const SHARES_SLICES: bool = true;

    fn signature(&self) -> String {
        "reduce".to_owned()
    }

    #[inline]
    fn add(&mut self, reduced: &mut Option<T>, record: &T) -> Result<()> {
        Fold::<K, T>::add_owned(self, reduced, record.clone())
    }

    #[inline]
    fn add_owned(&mut self, reduced: &mut Option<T>, record: T) -> Result<()> {
        *reduced = Some(match reduced.take() {
            Some(earlier) => self.0(earlier, record),
            None => record,
        });
        Ok(())
    }

    fn merge(&mut self, reduced: &mut Option<T>, later: &Option<T>) -> Result<()> {
        later.iter().try_for_each(|later| Fold::<K, T>::add(self, reduced, later))
    }

    fn fire(
        &mut self,
        key: &K,
        window: Window,
        reduced: &Option<T>,
        emit: impl FnMut(Self::Out),
    ) -> Result<()> {
        reduced.iter().map(|value| window.with(key, value.clone())).for_each(emit);
        Ok(())
    }
}

/// Keeps every record for a function over the whole window.
#[derive(Clone)]
pub(super) struct Applying<F>(pub(super) F);

impl<K: Key, T: Storable + Clone, V: Data, F> Fold<K, T> for Applying<F>
where
    F: FnMut(&K, Window, &[T]) -> V + Clone + Send + 'static,
{
    type Accumulator = Vec<T>;
    type Out = Windowed<K, V>;

    // Joining slices would copy each record once per window too, and lose the order of arrival.
    const SHARES_SLICES: bool = false;

    fn signature(&self) -> String {
        "records".to_owned()
    }

    fn add(&mut self, records: &mut Vec<T>, record: &T) -> Result<()> {
        self.add_owned(records, record.clone())
    }

    #[inline]
    fn add_owned(&mut self, records: &mut Vec<T>, record: T) -> Result<()> {
        records.push(record);
        Ok(())
    }

    fn merge(&mut self, records: &mut Vec<T>, later: &Vec<T>) -> Result<()> {
        self.merge_owned(records, later.clone())
    }

    fn merge_owned(&mut self, records: &mut Vec<T>, later: Vec<T>) -> Result<()> {
        records.extend(later);
        Ok(())
    }

    fn fire(
        &mut self,
        key: &K,
        window: Window,
        records: &Vec<T>,
        mut emit: impl FnMut(Self::Out),
    ) -> Result<()> {
        emit(window.with(key, self.0(key, window, records)));
        Ok(())
    }
}
