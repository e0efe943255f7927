//! Aggregates that depend on the order in which inputs arrive.

use std::borrow::Borrow;
use std::collections::VecDeque;
use std::marker::PhantomData;

use super::contract::{merges, never_inserted};
use super::{Aggregate, Merge, Retract, Value};
use crate::Result;

/// The input that arrived first, or `None` if there are none.
#[derive(Debug)]
pub struct First<T: ?Sized>(PhantomData<fn(&T)>);

impl<T: Value + ?Sized> Aggregate for First<T> {
    type Input<'a> = T::Input<'a>;
    type Accumulator = Option<T::Owned>;
    type Output = Option<T::Owned>;
    merges!();

    #[inline]
    fn accumulate(first: &mut Self::Accumulator, input: T::Input<'_>) -> Result<()> {
        first.get_or_insert_with(|| T::keep(input));
        Ok(())
    }

    #[inline]
    fn value(first: &Self::Accumulator) -> Self::Output {
        first.clone()
    }
}

impl<T: Value + ?Sized> Merge for First<T> {
    #[inline]
    fn merge(first: &mut Self::Accumulator, later: &Self::Accumulator) -> Result<()> {
        if first.is_none() {
            first.clone_from(later);
        }
        Ok(())
    }
}

/// The input that arrived last, or `None` if there are none.
#[derive(Debug)]
pub struct Last<T: ?Sized>(PhantomData<fn(&T)>);

impl<T: Value + ?Sized> Aggregate for Last<T> {
    type Input<'a> = T::Input<'a>;
    type Accumulator = Option<T::Owned>;
    type Output = Option<T::Owned>;
    merges!();

    #[inline]
    fn accumulate(last: &mut Self::Accumulator, input: T::Input<'_>) -> Result<()> {
        match last {
            Some(last) => T::replace(last, input),
            None => *last = Some(T::keep(input)),
        }
        Ok(())
    }

    #[inline]
    fn value(last: &Self::Accumulator) -> Self::Output {
        last.clone()
    }
}

impl<T: Value + ?Sized> Merge for Last<T> {
    #[inline]
    fn merge(last: &mut Self::Accumulator, later: &Self::Accumulator) -> Result<()> {
        if later.is_some() {
            last.clone_from(later);
        }
        Ok(())
    }
}

/// Every input, in the order of arrival.
#[derive(Debug)]
pub struct Collect<T: ?Sized>(PhantomData<fn(&T)>);

impl<T: Value + ?Sized> Aggregate for Collect<T> {
    type Input<'a> = T::Input<'a>;
    type Accumulator = Vec<T::Owned>;
    type Output = Vec<T::Owned>;
    merges!();

    #[inline]
    fn accumulate(all: &mut Self::Accumulator, input: T::Input<'_>) -> Result<()> {
        all.push(T::keep(input));
        Ok(())
    }

    fn value(all: &Self::Accumulator) -> Self::Output {
        all.clone()
    }
}

impl<T: Value + ?Sized> Merge for Collect<T> {
    fn merge(all: &mut Self::Accumulator, later: &Self::Accumulator) -> Result<()> {
        all.extend_from_slice(later);
        Ok(())
    }
}

/// To retract, each keeps every input, and drops the oldest one that equals the retracted value.
macro_rules! retract_from_queue {
    ($name:ident, |$queue:ident| $current:expr) => {
        impl<T: Value + PartialEq + ?Sized> Retract for $name<T> {
            type Retractable = VecDeque<T::Owned>;

            fn insert(queue: &mut Self::Retractable, input: T::Input<'_>) -> Result<()> {
                queue.push_back(T::keep(input));
                Ok(())
            }

            fn retract(queue: &mut Self::Retractable, input: T::Input<'_>) -> Result<()> {
                remove_oldest::<T>(queue, input.borrow())
            }

            fn current($queue: &Self::Retractable) -> Self::Output {
                $current
            }
        }
    };
}

retract_from_queue!(First, |queue| queue.front().cloned());
retract_from_queue!(Last, |queue| queue.back().cloned());
retract_from_queue!(Collect, |queue| queue.iter().cloned().collect());

fn remove_oldest<T>(queue: &mut VecDeque<T::Owned>, value: &T) -> Result<()>
where
    T: Value + PartialEq + ?Sized,
{
    let is_nan = |value: &T| value.ne(value);
    let matches = |kept: &T| kept == value || (is_nan(kept) && is_nan(value));
    let place = queue.iter().position(|kept| matches(kept.borrow())).ok_or_else(never_inserted)?;
    queue.remove(place);
    Ok(())
}
