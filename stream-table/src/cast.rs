//! `CAST`. A value that the target cannot hold is an error.

use std::any::type_name;
use std::fmt::{Debug, Display, LowerExp};

use rust_decimal::prelude::{FromPrimitive, ToPrimitive};
use serde::Serialize;
use stream_core::time::{Date, Timestamp};
use stream_core::{Decimal, Error, Result};

use crate::functions::{calendar, date_of};
use crate::non_finite;
use crate::value::fault;

/// A type that SQL can cast a `T` to.
pub trait CastFrom<T>: Sized {
    /// The cast.
    fn cast_from(value: T) -> Result<Self>;
}

/// A value of the user's own type, cast as the text or number that it serializes to.
pub fn cast_serialized<T: for<'a> CastFrom<&'a str>>(value: &impl Serialize) -> Result<T> {
    let json = non_finite::to_json(value).map_err(|cause| fault(cause.to_string()))?;
    T::cast_from(&serde_json::from_str(&json).unwrap_or(json))
}

#[cold]
fn misfit<T>(value: impl Debug) -> Error {
    fault(format!(
        "{value:?} is not a value of type {}",
        type_name::<T>().rsplit("::").next().unwrap_or_default()
    ))
}

/// Each cast gives an `Option`, which is `None` if the value does not fit.
macro_rules! casts {
    ($([$($from:ty),*] => $to:tt |$value:ident| $cast:expr;)*) => {
        $($(casts!(@from $from => $to |$value| $cast);)*)*
    };
    (@from $from:ty => [$($to:ty),*] |$value:ident| $cast:expr) => {$(
        impl CastFrom<$from> for $to {
            #[inline]
            #[allow(clippy::unnecessary_cast, clippy::useless_conversion, clippy::unnecessary_fallible_conversions)]
            fn cast_from($value: $from) -> Result<Self> {
                let cast: Option<Self> = $cast;
                cast.ok_or_else(|| misfit::<Self>($value))
            }
        }
    )*};
}

macro_rules! number_casts {
    ($integers:tt) => {
        casts! {
            $integers => $integers |n| n.try_into().ok();
            $integers => [f32, f64] |n| Some(n as Self);
            $integers => [Decimal] |n| match i64::try_from(n) {
                Ok(small) => Some(whole_decimal(small)),
                Err(_) => i128::try_from(n).ok().and_then(Decimal::from_i128),
            };
            $integers => [bool] |n| Some(n != 0);
            $integers => [String] |n| Some(n.to_string());
            [f32, f64, Decimal] => $integers |x| x.to_i128().and_then(|whole| whole.try_into().ok());
            [bool] => $integers |truth| Some(truth.into());
            [&str] => $integers |text| whole_part(text).parse().ok();
        }
    };
}

number_casts!([i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize]);

casts! {
    [f32, f64] => [f32, f64] |x| Some(x as Self);
    [f32, f64] => [Decimal] |x| decimal(&x.to_string());
    [f32, f64] => [bool] |x| Some(x != 0.0);
    [f32, f64] => [String] |x| Some(float_text(x));
    [Decimal] => [f32, f64] |x| nearest_float(x).map(|x| x as Self);
    [Decimal] => [bool] |x| Some(!x.is_zero());
    [Decimal] => [Decimal] |x| Some(x);
    [bool] => [f32, f64, Decimal] |truth| Some(u8::from(truth).into());
    [bool] => [bool] |truth| Some(truth);
    [bool] => [String] |truth| Some(if truth { "TRUE" } else { "FALSE" }.to_owned());
    [Decimal, Date, &str] => [String] |value| Some(value.to_string());
    [&str] => [f32, f64] |text| text.trim().parse().ok();
    [&str] => [Decimal] |text| decimal(text.trim());
    [&str] => [bool] |text| truth(text);
    [&str] => [Timestamp] |text| time(text);
    [&str] => [Date] |text| time(text).and_then(Date::from_timestamp);
    [Timestamp] => [String] |time| calendar(time).ok().map(|time| format!("{} {:.3}", time.date(), time.time()));
    [Timestamp] => [Date] |time| date_of(time).ok();
    [Timestamp] => [Timestamp] |time| Some(time);
    [Date] => [Timestamp] |date| Some(date.midnight());
    [Date] => [Date] |date| Some(date);
}

/// As in Flink, text such as `1.7` casts to the integer 1.
fn whole_part(text: &str) -> &str {
    match text.trim().split_once('.') {
        Some((whole, fraction)) if fraction.bytes().all(|byte| byte.is_ascii_digit()) => whole,
        _ => text.trim(),
    }
}

#[inline]
fn whole_decimal(number: i64) -> Decimal {
    let digits = number.unsigned_abs();
    Decimal::from_parts(digits as u32, (digits >> 32) as u32, 0, number < 0, 0)
}

fn decimal(text: &str) -> Option<Decimal> {
    let is_plain = !text.contains('_');
    text.parse().or_else(|_| Decimal::from_scientific(text)).ok().filter(|_| is_plain)
}

/// Both operands of the division are exact, so its result is the nearest float.
fn nearest_float(value: Decimal) -> Option<f64> {
    match (value.mantissa(), value.scale()) {
        (digits, scale @ ..=22) if digits.unsigned_abs() < 1 << 53 => {
            Some(digits as f64 / 10_u128.pow(scale) as f64)
        }
        _ => value.to_string().parse().ok(),
    }
}

fn truth(text: &str) -> Option<bool> {
    match text.trim().to_ascii_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "1" => Some(true),
        "false" | "f" | "no" | "n" | "0" => Some(false),
        _ => None,
    }
}

/// A bare number would be read as milliseconds, which SQL does not mean.
pub(crate) fn time(text: &str) -> Option<Timestamp> {
    let text = text.trim();
    text.parse().ok().filter(|_| text.parse::<i64>().is_err())
}

/// As Java writes it: with a point always, and with an exponent outside 0.001 to 10 million.
fn float_text<F: Copy + Display + LowerExp + Into<f64>>(float: F) -> String {
    let value: f64 = float.into();
    if !value.is_finite() {
        return value.to_string().replace("inf", "Infinity");
    }
    let is_plain = value == 0.0 || (1e-3..1e7).contains(&value.abs());
    let text = if is_plain { float.to_string() } else { format!("{float:e}").replace('e', "E") };
    let (digits, exponent) = text.split_at(text.find('E').unwrap_or(text.len()));
    format!("{digits}{}{exponent}", if digits.contains('.') { "" } else { ".0" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_are_written_as_in_flink() {
        let written = [5.5e7, 40.0, 0.0, 1e-4, -2.5, f64::NEG_INFINITY].map(float_text);
        assert_eq!(written, ["5.5E7", "40.0", "0.0", "1.0E-4", "-2.5", "-Infinity"]);
    }

    #[test]
    fn what_does_not_fit_is_an_error() {
        assert_eq!(i32::cast_from(" 12.7 ").unwrap(), 12);
        assert_eq!(i32::cast_from(-2.9_f64).unwrap(), -2);
        assert_eq!(
            i32::cast_from("12a").unwrap_err().to_string(),
            "\"12a\" is not a value of type i32"
        );
        assert!(i8::cast_from(128_i64).is_err());
        assert!(i64::cast_from(f64::NAN).is_err());
        assert!(u32::cast_from(-1_i32).is_err());
        assert!(Timestamp::cast_from("2024").is_err());
    }
}
