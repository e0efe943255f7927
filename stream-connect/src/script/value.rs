//! Columns' values, as Flink writes them.

use serde_json::value::RawValue;
use stream_core::time::{Date, Timestamp};
use stream_core::{Decimal, Error, ErrorKind, Result};
use stream_table::__private::CastFrom;
use stream_table::RowKind;

/// How a text format writes a column's times.
#[derive(Clone, Copy)]
pub struct Times {
    /// With `T` between the date and the time, and not a space.
    pub is_iso: bool,
    /// With `Z` at the end.
    pub is_instant: bool,
}

/// The type of a column.
pub trait Value {
    /// What CSV and JSON are given in its place.
    type Spelt;

    fn spelt(self, times: Times) -> Result<Self::Spelt>;

    /// As Java's `toString` gives it.
    fn printed(&self, is_instant: bool) -> String;
}

macro_rules! spelt_as_they_are {
    ($($($kind:ty),* => |$value:ident| $printed:expr;)*) => {$($(
        impl Value for $kind {
            type Spelt = Self;

            #[inline]
            fn spelt(self, _: Times) -> Result<Self> {
                Ok(self)
            }

            fn printed(&self, _: bool) -> String {
                let $value = self;
                $printed
            }
        }
    )*)*};
}

spelt_as_they_are! {
    bool, String, Date => |value| value.to_string();
    i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize => |value| value.to_string();
    f32, f64 => |value| String::cast_from(*value).unwrap_or_else(|_| value.to_string());
}

impl Value for Decimal {
    /// A number with all its digits, and not text.
    type Spelt = Box<RawValue>;

    fn spelt(self, _: Times) -> Result<Box<RawValue>> {
        RawValue::from_string(self.to_string()).map_err(Error::user)
    }

    fn printed(&self, _: bool) -> String {
        self.to_string()
    }
}

impl Value for Timestamp {
    type Spelt = String;

    fn spelt(self, Times { is_iso, is_instant }: Times) -> Result<String> {
        let text = self.to_string();
        let mut time = text.trim_end_matches('Z');
        if time.contains('.') {
            time = time.trim_end_matches('0');
        }
        Ok(time.replace('T', if is_iso { "T" } else { " " }) + if is_instant { "Z" } else { "" })
    }

    fn printed(&self, is_instant: bool) -> String {
        let text = self.to_string();
        let local = text.strip_suffix(":00Z").or_else(|| text.strip_suffix('Z'));
        local.filter(|_| !is_instant).unwrap_or(&text).to_owned()
    }
}

impl<T: Value> Value for Option<T> {
    type Spelt = Option<T::Spelt>;

    fn spelt(self, times: Times) -> Result<Self::Spelt> {
        self.map(|value| value.spelt(times)).transpose()
    }

    fn printed(&self, is_instant: bool) -> String {
        self.as_ref().map_or_else(|| "null".to_owned(), |value| value.printed(is_instant))
    }
}

impl<T: Value> Value for Vec<T> {
    type Spelt = Vec<T::Spelt>;

    fn spelt(self, times: Times) -> Result<Self::Spelt> {
        self.into_iter().map(|item| item.spelt(times)).collect()
    }

    fn printed(&self, is_instant: bool) -> String {
        let items: Vec<String> = self.iter().map(|item| item.printed(is_instant)).collect();
        format!("[{}]", items.join(", "))
    }
}

/// A line such as `+I[a, b]`.
pub fn line(kind: RowKind, cells: &[String]) -> String {
    format!("{kind}[{}]", cells.join(", "))
}

/// `value` as a `DECIMAL(precision, scale)`, rounded half away from zero.
pub fn decimal(value: Decimal, precision: u32, scale: u32, column: &str) -> Result<Decimal> {
    let mut rounded = value;
    rounded.rescale(scale.min(Decimal::MAX_SCALE));
    if rounded.is_zero() {
        rounded.set_sign_positive(true);
    }
    let whole = rounded.mantissa().unsigned_abs() / 10_u128.pow(rounded.scale());
    if whole < 10_u128.pow(precision - scale) {
        return Ok(rounded);
    }
    let message = format!("{value} is too large for `{column}`, a DECIMAL({precision}, {scale})");
    Err(Error::new(ErrorKind::Data, message))
}

#[cold]
pub fn null_in(column: &str) -> Error {
    Error::new(ErrorKind::Data, format!("the column `{column}` cannot be NULL"))
}
