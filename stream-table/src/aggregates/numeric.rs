//! Averages and spreads, whose result in SQL has the type of their input.

use std::marker::PhantomData;

use rust_decimal::RoundingStrategy::MidpointAwayFromZero;
use serde::{Deserialize, Serialize};
use stream_core::aggregate::{Aggregate, Avg, Merge, Number, Retract};
use stream_core::{Data, Decimal, Result};

use crate::cast::CastFrom;

/// The aggregate `A`, with its result changed by `F`.
#[derive(Debug)]
pub struct Finished<A, F>(PhantomData<fn(A, F)>);

/// A change of an aggregate's result.
pub trait Finish<T>: 'static {
    /// The new result.
    type Output: Data;

    /// The change.
    fn finish(result: T) -> Self::Output;
}

impl<A: Aggregate, F: Finish<A::Output>> Aggregate for Finished<A, F> {
    type Input<'a> = A::Input<'a>;
    type Accumulator = A::Accumulator;
    type Output = F::Output;

    #[inline]
    fn accumulate(accumulator: &mut A::Accumulator, input: A::Input<'_>) -> Result<()> {
        A::accumulate(accumulator, input)
    }

    #[inline]
    fn value(accumulator: &A::Accumulator) -> F::Output {
        F::finish(A::value(accumulator))
    }
}

impl<A: Merge, F: Finish<A::Output>> Merge for Finished<A, F> {
    #[inline]
    fn merge(accumulator: &mut A::Accumulator, later: &A::Accumulator) -> Result<()> {
        A::merge(accumulator, later)
    }
}

impl<A: Retract, F: Finish<A::Output>> Retract for Finished<A, F> {
    type Retractable = A::Retractable;

    #[inline]
    fn insert(accumulator: &mut A::Retractable, input: A::Input<'_>) -> Result<()> {
        A::insert(accumulator, input)
    }

    #[inline]
    fn retract(accumulator: &mut A::Retractable, input: A::Input<'_>) -> Result<()> {
        A::retract(accumulator, input)
    }

    #[inline]
    fn current(accumulator: &A::Retractable) -> F::Output {
        F::finish(A::current(accumulator))
    }
}

/// Makes a mean or a spread a float or a decimal `T`. As in Flink, a decimal has six places.
#[derive(Debug)]
pub struct Narrow<T>(PhantomData<fn(T)>);

impl Finish<Option<f64>> for Narrow<f64> {
    type Output = Option<f64>;

    fn finish(result: Option<f64>) -> Option<f64> {
        result
    }
}

impl Finish<Option<f64>> for Narrow<f32> {
    type Output = Option<f32>;

    fn finish(result: Option<f64>) -> Option<f32> {
        result.map(|result| result as f32)
    }
}

impl<R> Finish<Option<R>> for Narrow<Decimal>
where
    Decimal: CastFrom<R>,
{
    type Output = Option<Decimal>;

    fn finish(result: Option<R>) -> Option<Decimal> {
        let mut result =
            Decimal::cast_from(result?).ok()?.round_dp_with_strategy(6, MidpointAwayFromZero);
        result.rescale(6);
        Some(result)
    }
}

/// `AVG` of floats or decimals.
pub type Average<T> = Finished<Avg<T>, Narrow<T>>;

/// `AVG` of integers, which drops the fraction.
#[derive(Debug)]
pub struct WholeAverage<T>(PhantomData<fn(T)>);

/// The variance of integers, or its root, as Flink computes it: each division drops the fraction.
#[derive(Debug)]
pub struct WholeSpread<T, const OF_SAMPLE: bool, const IS_ROOT: bool>(PhantomData<fn(T)>);

/// The sums of the inputs' powers, from the zeroth.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct PowerSums {
    count: i128,
    sum: i128,
    squares: i128,
}

impl PowerSums {
    #[inline]
    fn of(value: i128, weight: i128, with_squares: bool) -> Result<Self> {
        let sum = value.try_mul(weight)?;
        Ok(Self { count: weight, sum, squares: if with_squares { sum.try_mul(value)? } else { 0 } })
    }

    #[inline]
    fn add(&mut self, other: &Self) -> Result<()> {
        (self.sum, self.squares) =
            (self.sum.try_add(other.sum)?, self.squares.try_add(other.squares)?);
        self.count += other.count;
        Ok(())
    }

    fn variance(&self, of_sample: bool) -> Option<i128> {
        let correction = self.sum.checked_mul(self.sum)?.checked_div(self.count)?;
        (self.squares - correction).checked_div(self.count - i128::from(of_sample))
    }
}

macro_rules! from_power_sums {
    ([$($generics:tt)*] $aggregate:ty, $with_squares:literal, |$sums:ident| $result:expr) => {
        impl<T: Number + TryFrom<i128>, $($generics)*> Aggregate for $aggregate where i128: CastFrom<T> {
            type Input<'a> = T;
            type Accumulator = PowerSums;
            type Output = Option<T>;

            #[inline]
            fn accumulate(sums: &mut PowerSums, input: T) -> Result<()> {
                sums.add(&PowerSums::of(i128::cast_from(input)?, 1, $with_squares)?)
            }

            fn value($sums: &PowerSums) -> Option<T> {
                $result?.try_into().ok()
            }
        }

        impl<T: Number + TryFrom<i128>, $($generics)*> Merge for $aggregate where i128: CastFrom<T> {
            #[inline]
            fn merge(sums: &mut PowerSums, later: &PowerSums) -> Result<()> {
                sums.add(later)
            }
        }

        impl<T: Number + TryFrom<i128>, $($generics)*> Retract for $aggregate where i128: CastFrom<T> {
            type Retractable = PowerSums;

            fn insert(sums: &mut PowerSums, input: T) -> Result<()> {
                Self::accumulate(sums, input)
            }

            fn retract(sums: &mut PowerSums, input: T) -> Result<()> {
                sums.add(&PowerSums::of(i128::cast_from(input)?, -1, $with_squares)?)
            }

            fn current(sums: &PowerSums) -> Option<T> {
                Self::value(sums)
            }
        }
    };
}

from_power_sums!([] WholeAverage<T>, false, |sums| sums.sum.checked_div(sums.count));

from_power_sums!(
    [const OF_SAMPLE: bool, const IS_ROOT: bool] WholeSpread<T, OF_SAMPLE, IS_ROOT>,
    true,
    |sums| sums.variance(OF_SAMPLE).and_then(|variance| if IS_ROOT { variance.checked_isqrt() } else { Some(variance) })
);
