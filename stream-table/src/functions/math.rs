//! Arithmetic.

use rust_decimal::RoundingStrategy::{self, MidpointAwayFromZero, ToZero};
use stream_core::aggregate::Number;
use stream_core::{Decimal, Result};

use crate::cast::CastFrom;
use crate::value::fault;

#[inline(always)]
pub fn add<T: Number>(a: T, b: T) -> Result<T> {
    a.try_add(b)
}

#[inline(always)]
pub fn subtract<T: Number>(a: T, b: T) -> Result<T> {
    a.try_sub(b)
}

#[inline(always)]
pub fn multiply<T: Number>(a: T, b: T) -> Result<T> {
    a.try_mul(b)
}

#[inline(always)]
pub fn divide<T: Number>(a: T, b: T) -> Result<T> {
    a.try_div(divisor(b)?)
}

#[inline(always)]
pub fn remainder<T: Number>(a: T, b: T) -> Result<T> {
    a.try_rem(divisor(b)?)
}

/// Floats would go on to infinity.
#[inline(always)]
fn divisor<T: Number>(value: T) -> Result<T> {
    if value == T::default() { Err(fault("division by zero")) } else { Ok(value) }
}

#[inline]
pub fn negate<T: Number>(value: T) -> Result<T> {
    T::default().try_sub(value)
}

#[inline]
pub fn abs<T: Number>(value: T) -> Result<T> {
    if value < T::default() { negate(value) } else { Ok(value) }
}

/// A number that has digits to drop.
pub trait Rounding: Number {
    fn sign(self) -> Self;
    fn floor(self) -> Self;
    fn ceil(self) -> Self;
    /// Keeps `places` after the point, or if that is negative clears as many before it.
    fn to_places(self, places: i64, strategy: RoundingStrategy) -> Result<Self>;
}

macro_rules! whole_numbers {
    ($($integer:ty),*) => {$(
        impl Rounding for $integer {
            fn sign(self) -> Self {
                self.cmp(&0) as Self
            }

            fn floor(self) -> Self {
                self
            }

            fn ceil(self) -> Self {
                self
            }

            fn to_places(self, places: i64, strategy: RoundingStrategy) -> Result<Self> {
                if places >= 0 { Ok(self) } else { Self::cast_from(Decimal::cast_from(self)?.to_places(places, strategy)?) }
            }
        }
    )*};
}

whole_numbers!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);

macro_rules! floats {
    ($($float:ty),*) => {$(
        impl Rounding for $float {
            fn sign(self) -> Self {
                if self == 0.0 { self } else { self.signum() }
            }

            fn floor(self) -> Self {
                self.floor()
            }

            fn ceil(self) -> Self {
                self.ceil()
            }

            /// It rounds the digits that are printed, so that 2.675 goes up as a reader expects.
            fn to_places(self, places: i64, strategy: RoundingStrategy) -> Result<Self> {
                match Decimal::cast_from(self) {
                    Ok(digits) if places < 28 => Self::cast_from(digits.to_places(places, strategy)?),
                    _ => Ok(self),
                }
            }
        }
    )*};
}

floats!(f32, f64);

impl Rounding for Decimal {
    fn sign(self) -> Self {
        Self::from(self.cmp(&Self::ZERO) as i8)
    }

    fn floor(self) -> Self {
        Self::floor(&self)
    }

    fn ceil(self) -> Self {
        Self::ceil(&self)
    }

    fn to_places(self, places: i64, strategy: RoundingStrategy) -> Result<Self> {
        let digits = places.unsigned_abs().min(29) as u32;
        match places {
            0.. => Ok(self.round_dp_with_strategy(digits, strategy)),
            ..-28 => Ok(Self::ZERO),
            _ => {
                let unit = Self::from_i128_with_scale(10_i128.pow(digits), 0);
                self.try_div(unit)?.round_dp_with_strategy(0, strategy).try_mul(unit)
            }
        }
    }
}

#[inline]
pub fn sign<T: Rounding>(value: T) -> T {
    value.sign()
}

#[inline]
pub fn floor<T: Rounding>(value: T) -> T {
    value.floor()
}

#[inline]
pub fn ceil<T: Rounding>(value: T) -> T {
    value.ceil()
}

pub fn round<T: Rounding>(value: T, places: i64) -> Result<T> {
    value.to_places(places, MidpointAwayFromZero)
}

pub fn truncate<T: Rounding>(value: T, places: i64) -> Result<T> {
    value.to_places(places, ToZero)
}

/// The value as a `DECIMAL(precision, scale)`.
pub fn rescale(value: Decimal, precision: u32, scale: u32) -> Result<Decimal> {
    let mut rounded = value.round_dp_with_strategy(scale, MidpointAwayFromZero);
    rounded.rescale(scale);
    let whole_digits =
        rounded.trunc().mantissa().unsigned_abs().checked_ilog10().map_or(0, |log| log + 1);
    if whole_digits + scale > precision {
        return Err(fault(format!("{value} overflows DECIMAL({precision}, {scale})")));
    }
    Ok(rounded)
}

macro_rules! of_doubles {
    ($($name:ident($($argument:ident),*) = $value:expr;)*) => {$(
        #[inline]
        pub fn $name($($argument: f64),*) -> f64 {
            $value
        }
    )*};
}

of_doubles! {
    power(base, exponent) = base.powf(exponent);
    sqrt(x) = x.sqrt();
    exp(x) = x.exp();
    ln(x) = x.ln();
    log(base, x) = x.log(base);
    log2(x) = x.log2();
    log10(x) = x.log10();
    sin(x) = x.sin();
    cos(x) = x.cos();
    tan(x) = x.tan();
    cot(x) = x.tan().recip();
    asin(x) = x.asin();
    acos(x) = x.acos();
    atan(x) = x.atan();
    atan2(y, x) = y.atan2(x);
    sinh(x) = x.sinh();
    cosh(x) = x.cosh();
    tanh(x) = x.tanh();
    degrees(x) = x.to_degrees();
    radians(x) = x.to_radians();
    pi() = std::f64::consts::PI;
    e() = std::f64::consts::E;
}

pub fn bin(value: i64) -> String {
    format!("{value:b}")
}

pub fn hex(value: i64) -> String {
    format!("{value:X}")
}
