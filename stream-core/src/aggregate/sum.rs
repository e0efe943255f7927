//! The sum and the average.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::contract::{count_down, merges};
use super::running_sum::RunningSum;
use super::{Aggregate, Merge, Number, Retract};
use crate::Result;

/// The sum of the inputs, which is zero if there are none. Overflow is an error.
#[derive(Debug)]
pub struct Sum<T>(PhantomData<fn(T)>);

impl<T: Number> Aggregate for Sum<T> {
    type Input<'a> = T;
    type Accumulator = T;
    type Output = T;
    merges!();

    #[inline]
    fn accumulate(sum: &mut T, input: T) -> Result<()> {
        sum.add_term(input)
    }

    #[inline]
    fn value(sum: &T) -> T {
        *sum
    }
}

impl<T: Number> Merge for Sum<T> {
    #[inline]
    fn merge(sum: &mut T, later: &T) -> Result<()> {
        sum.add_term(*later)
    }
}

impl<T: Number> Retract for Sum<T> {
    type Retractable = T::Running;

    #[inline]
    fn insert(sum: &mut T::Running, input: T) -> Result<()> {
        sum.add_term(input)
    }

    #[inline]
    fn retract(sum: &mut T::Running, input: T) -> Result<()> {
        sum.remove_term(input)
    }

    #[inline]
    fn current(sum: &T::Running) -> T {
        sum.total()
    }
}

/// The mean of the inputs, or `None` if there are none: a `Decimal` for decimals, else an `f64`.
#[derive(Debug)]
pub struct Avg<T>(PhantomData<fn(T)>);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SumAndCount<S> {
    sum: S,
    count: u64,
}

impl<T: Number> Aggregate for Avg<T> {
    type Input<'a> = T;
    type Accumulator = SumAndCount<T::Wide>;
    type Output = Option<T::Mean>;
    merges!();

    #[inline]
    fn accumulate(so_far: &mut Self::Accumulator, input: T) -> Result<()> {
        Self::merge(so_far, &SumAndCount { sum: input.widen(), count: 1 })
    }

    #[inline]
    fn value(so_far: &Self::Accumulator) -> Self::Output {
        (so_far.count > 0).then(|| T::mean(so_far.sum, so_far.count))
    }
}

impl<T: Number> Merge for Avg<T> {
    #[inline]
    fn merge(so_far: &mut Self::Accumulator, later: &Self::Accumulator) -> Result<()> {
        so_far.sum.add_term(later.sum)?;
        so_far.count += later.count;
        Ok(())
    }
}

impl<T: Number> Retract for Avg<T> {
    type Retractable = SumAndCount<<T::Wide as Number>::Running>;

    #[inline]
    fn insert(so_far: &mut Self::Retractable, input: T) -> Result<()> {
        so_far.sum.add_term(input.widen())?;
        so_far.count += 1;
        Ok(())
    }

    #[inline]
    fn retract(so_far: &mut Self::Retractable, input: T) -> Result<()> {
        count_down(&mut so_far.count)?;
        so_far.sum.remove_term(input.widen())
    }

    #[inline]
    fn current(so_far: &Self::Retractable) -> Self::Output {
        Self::value(&SumAndCount { sum: so_far.sum.total(), count: so_far.count })
    }
}
