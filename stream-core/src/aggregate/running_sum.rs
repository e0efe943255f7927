//! Sums that terms can leave again.

use serde::{Deserialize, Serialize};

use super::Number;
use super::contract::count_down;
use crate::{Error, ErrorKind, Result, Storable};

/// A sum of `T`s with an inverse.
pub trait RunningSum<T>: Default + Clone + Storable {
    fn add_term(&mut self, term: T) -> Result<()>;
    fn remove_term(&mut self, term: T) -> Result<()>;
    fn total(&self) -> T;
}

/// Exact types only have to subtract.
impl<T: Number> RunningSum<T> for T {
    #[inline]
    fn add_term(&mut self, term: T) -> Result<()> {
        self.try_add(term).map(|sum| *self = sum)
    }

    #[inline]
    fn remove_term(&mut self, term: T) -> Result<()> {
        self.try_sub(term).map(|sum| *self = sum)
    }

    #[inline]
    fn total(&self) -> T {
        *self
    }
}

/// Subtraction does not undo the addition of a float: a large term rounds the small ones away, and
/// an infinity or a NaN stays for good. So this keeps twice the precision, and counts those apart.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FloatSum {
    finite: Precise,
    finite_terms: u64,
    infinities: u64,
    negative_infinities: u64,
    nans: u64,
}

impl FloatSum {
    pub(super) fn add(&mut self, term: Precise) -> Result<()> {
        *self.count_for(term.high) += 1;
        self.shift(term)
    }

    pub(super) fn remove(&mut self, term: Precise) -> Result<()> {
        count_down(self.count_for(term.high))?;
        if self.finite_terms == 0 {
            self.finite = Precise::default();
            return Ok(());
        }
        self.shift(term.negated())
    }

    pub(super) fn precise(&self) -> Precise {
        match (self.nans, self.infinities, self.negative_infinities) {
            (0, 0, 0) => self.finite,
            (0, _, 0) => f64::INFINITY.into(),
            (0, 0, _) => f64::NEG_INFINITY.into(),
            _ => f64::NAN.into(),
        }
    }

    fn count_for(&mut self, term: f64) -> &mut u64 {
        match term {
            f64::INFINITY => &mut self.infinities,
            f64::NEG_INFINITY => &mut self.negative_infinities,
            _ if term.is_nan() => &mut self.nans,
            _ => &mut self.finite_terms,
        }
    }

    fn shift(&mut self, by: Precise) -> Result<()> {
        if by.high.is_finite() {
            let sum = self.finite.plus(by);
            if !sum.high.is_finite() {
                let message = format!("{:e} + {:e} overflows f64", self.finite.high, by.high);
                return Err(Error::new(ErrorKind::Data, message));
            }
            self.finite = sum;
        }
        Ok(())
    }
}

macro_rules! float_sums {
    ($($float:ty),*) => {$(
        impl RunningSum<$float> for FloatSum {
            fn add_term(&mut self, term: $float) -> Result<()> {
                self.add(term.as_f64().into())
            }

            fn remove_term(&mut self, term: $float) -> Result<()> {
                self.remove(term.as_f64().into())
            }

            fn total(&self) -> $float {
                self.precise().rounded() as $float
            }
        }
    )*};
}

float_sums!(f32, f64);

/// A number held as a float and that float's rounding error: about 32 decimal digits.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Precise {
    high: f64,
    low: f64,
}

impl Precise {
    pub(super) fn rounded(self) -> f64 {
        self.high
    }

    pub(super) fn negated(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }

    pub(super) fn plus(self, other: Self) -> Self {
        let (highs, lows) = (Self::sum(self.high, other.high), Self::sum(self.low, other.low));
        let rough = Self::sum(highs.high, highs.low + lows.high);
        Self::sum(rough.high, rough.low + lows.low)
    }

    pub(super) fn times(self, other: Self) -> Self {
        let high = self.high * other.high;
        let error = self.high.mul_add(other.high, -high);
        Self { high, low: error + (self.high * other.low + self.low * other.high) }
    }

    /// `a + b` exactly, by Knuth's two-sum.
    fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let from_b = high - a;
        Self { high, low: (a - (high - from_b)) + (b - from_b) }
    }
}

impl From<f64> for Precise {
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}
