//! The types that can be summed and averaged.

use std::fmt::Display;

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::running_sum::{FloatSum, RunningSum};
use crate::{Error, ErrorKind, Result, Storable};

/// An integer, a float or a [`Decimal`].
///
/// Its arithmetic fails where the result does not fit. Floats go to infinity instead.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a number",
    note = "integers, `f32`, `f64` and `Decimal` are numbers"
)]
pub trait Number: Copy + Default + PartialOrd + Display + Storable {
    /// The type of an average: `Decimal` for `Decimal`, and `f64` for the rest.
    type Mean: Number;
    /// Holds the total behind an average, which need not fit `Self`.
    #[doc(hidden)]
    type Wide: Number;
    /// A sum that terms can leave again.
    #[doc(hidden)]
    type Running: RunningSum<Self>;

    /// `self + other`.
    fn try_add(self, other: Self) -> Result<Self>;
    /// `self - other`.
    fn try_sub(self, other: Self) -> Result<Self>;
    /// `self * other`.
    fn try_mul(self, other: Self) -> Result<Self>;
    /// `self / other`.
    fn try_div(self, other: Self) -> Result<Self>;
    /// `self % other`.
    fn try_rem(self, other: Self) -> Result<Self>;
    /// The nearest `f64`.
    fn as_f64(self) -> f64;

    #[doc(hidden)]
    fn widen(self) -> Self::Wide;
    /// `count` is not zero.
    #[doc(hidden)]
    fn mean(total: Self::Wide, count: u64) -> Self::Mean;
}

#[cold]
fn no_result<T: Number>(left: T, operator: &str, right: T, type_name: &str) -> Error {
    let message = if right == T::default() {
        format!("{left} {operator} {right} divides by zero")
    } else {
        format!("{left} {operator} {right} overflows {type_name}")
    };
    Error::new(ErrorKind::Data, message)
}

macro_rules! checked_operators {
    ($number:ty) => {
        checked_operators!($number: try_add checked_add +, try_sub checked_sub -,
            try_mul checked_mul *, try_div checked_div /, try_rem checked_rem %);
    };
    ($number:ty: $($method:ident $checked:ident $operator:tt),*) => {$(
        #[inline]
        fn $method(self, other: Self) -> Result<Self> {
            self.$checked(other)
                .ok_or_else(|| no_result(self, stringify!($operator), other, stringify!($number)))
        }
    )*};
}

macro_rules! float_operators {
    ($($method:ident $operator:tt),*) => {$(
        #[inline]
        fn $method(self, other: Self) -> Result<Self> {
            Ok(self $operator other)
        }
    )*};
}

macro_rules! primitives {
    ($($number:ty: $wide:ty, $running:ty, { $($operators:tt)* })*) => {$(
        impl Number for $number {
            type Mean = f64;
            type Wide = $wide;
            type Running = $running;

            $($operators)*

            #[inline]
            fn as_f64(self) -> f64 {
                self as f64
            }

            #[inline]
            fn widen(self) -> $wide {
                self as $wide
            }

            #[inline]
            fn mean(total: $wide, count: u64) -> f64 {
                total.as_f64() / count as f64
            }
        }
    )*};
}

macro_rules! integers {
    ($wide:ty: $($integer:ty),*) => {
        primitives!($($integer: $wide, Self, { checked_operators!($integer); })*);
    };
}

macro_rules! floats {
    ($($float:ty),*) => {
        primitives!($($float: f64, FloatSum, {
            float_operators!(try_add +, try_sub -, try_mul *, try_div /, try_rem %);
        })*);
    };
}

integers!(i128: i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, usize);
integers!(Self: u128);
floats!(f32, f64);

/// The product, if it is not zero and needs no rounding, without a call.
#[inline(always)]
fn small_product(a: Decimal, b: Decimal) -> Option<Decimal> {
    let digits = |factor: Decimal| u64::try_from(factor.mantissa().unsigned_abs()).ok();
    let (digits, scale) = (digits(a)?.checked_mul(digits(b)?)?, a.scale() + b.scale());
    let is_negative = a.is_sign_negative() != b.is_sign_negative();
    (digits != 0 && scale <= Decimal::MAX_SCALE)
        .then(|| Decimal::from_parts(digits as u32, (digits >> 32) as u32, 0, is_negative, scale))
}

impl Number for Decimal {
    type Mean = Self;
    type Wide = Self;
    type Running = Self;

    checked_operators!(Decimal: try_add checked_add +, try_sub checked_sub -,
        try_div checked_div /, try_rem checked_rem %);

    #[inline(always)]
    fn try_mul(self, other: Self) -> Result<Self> {
        if let Some(product) = small_product(self, other) {
            return Ok(product);
        }
        self.checked_mul(other).ok_or_else(|| no_result(self, "*", other, "Decimal"))
    }

    #[inline]
    fn as_f64(self) -> f64 {
        self.to_f64().unwrap_or(f64::NAN)
    }

    #[inline]
    fn widen(self) -> Self {
        self
    }

    fn mean(total: Self, count: u64) -> Self {
        total / Self::from(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_multiply_as_by_their_own_method() {
        let digits = [0, 1, -15, 908, 1 << 32, -1 << 40, u64::MAX.into(), 1 << 70];
        let all = digits.map(|n| [0, 3, 14, 15, 28].map(|s| Decimal::from_i128_with_scale(n, s)));
        let exactly = |product: Decimal| (product.mantissa(), product.scale());
        for &a in all.as_flattened() {
            for &b in all.as_flattened() {
                assert_eq!(
                    a.try_mul(b).ok().map(exactly),
                    a.checked_mul(b).map(exactly),
                    "{a} {b}"
                );
            }
        }
    }
}
