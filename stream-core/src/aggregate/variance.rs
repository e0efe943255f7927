//! The variance and the standard deviation.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::contract::{count_down, merges};
use super::running_sum::{FloatSum, Precise};
use super::{Aggregate, Merge, Number, Retract};
use crate::Result;

/// Welford's running moments, which stay accurate when the mean dwarfs the spread.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Moments {
    count: u64,
    mean: f64,
    squared_deviations: f64,
}

impl Moments {
    #[inline]
    fn add(&mut self, value: f64) {
        let from_old_mean = value - self.mean;
        self.count += 1;
        self.mean += from_old_mean / self.count as f64;
        self.squared_deviations += from_old_mean * (value - self.mean);
    }

    fn merge(&mut self, other: &Self) {
        if self.count == 0 {
            self.clone_from(other);
        } else if other.count > 0 {
            let gap = other.mean - self.mean;
            let share = other.count as f64 / (self.count + other.count) as f64;
            let between = gap * gap * self.count as f64 * share;
            self.squared_deviations += other.squared_deviations + between;
            self.mean += gap * share;
            self.count += other.count;
        }
    }
}

/// Run backwards, Welford's method keeps the rounding error of every outlier that has left.
/// Sums of powers in doubled precision do not.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct PowerSums {
    count: u64,
    values: FloatSum,
    squares: FloatSum,
}

impl PowerSums {
    fn add(&mut self, value: Precise) -> Result<()> {
        self.count += 1;
        self.values.add(value)?;
        self.squares.add(value.times(value))
    }

    fn remove(&mut self, value: Precise) -> Result<()> {
        count_down(&mut self.count)?;
        self.values.remove(value)?;
        self.squares.remove(value.times(value))
    }

    fn squared_deviations(&self) -> f64 {
        let (count, sum) = (self.count as f64, self.values.precise());
        let scaled = self.squares.precise().times(count.into()).plus(sum.times(sum).negated());
        // Unlike `max`, this keeps a NaN.
        (scaled.rounded() / count).clamp(0.0, f64::INFINITY)
    }
}

fn sample(squared_deviations: f64, count: u64) -> Option<f64> {
    (count > 1).then(|| squared_deviations / (count - 1) as f64)
}

fn population(squared_deviations: f64, count: u64) -> Option<f64> {
    (count > 0).then(|| squared_deviations / count as f64)
}

macro_rules! spread {
    ($(#[$doc:meta])* $name:ident = $variance:ident $(then $finish:path)?) => {
        $(#[$doc])*
        #[derive(Debug)]
        pub struct $name<T>(PhantomData<fn(T)>);

        impl<T: Number> Aggregate for $name<T> {
            type Input<'a> = T;
            type Accumulator = Moments;
            type Output = Option<f64>;
            merges!();

            #[inline]
            fn accumulate(moments: &mut Moments, input: T) -> Result<()> {
                moments.add(input.as_f64());
                Ok(())
            }

            fn value(moments: &Moments) -> Option<f64> {
                $variance(moments.squared_deviations, moments.count)$(.map($finish))?
            }
        }

        impl<T: Number> Merge for $name<T> {
            fn merge(moments: &mut Moments, later: &Moments) -> Result<()> {
                moments.merge(later);
                Ok(())
            }
        }

        impl<T: Number> Retract for $name<T> {
            type Retractable = PowerSums;

            fn insert(sums: &mut PowerSums, input: T) -> Result<()> {
                sums.add(input.as_f64().into())
            }

            fn retract(sums: &mut PowerSums, input: T) -> Result<()> {
                sums.remove(input.as_f64().into())
            }

            fn current(sums: &PowerSums) -> Option<f64> {
                $variance(sums.squared_deviations(), sums.count)$(.map($finish))?
            }
        }
    };
}

spread! {
    /// The variance of a sample, or `None` for fewer than two inputs.
    Variance = sample
}
spread! {
    /// The variance of a whole population, or `None` if there are no inputs.
    VariancePop = population
}
spread! {
    /// The standard deviation of a sample, or `None` for fewer than two inputs.
    StdDev = sample then f64::sqrt
}
spread! {
    /// The standard deviation of a whole population, or `None` if there are no inputs.
    StdDevPop = population then f64::sqrt
}
