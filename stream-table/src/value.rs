//! The small helpers of generated expressions.

use std::cmp::Ordering;
use std::fmt::Debug;
use std::hash::{Hash, Hasher};
use std::sync::OnceLock;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use stream_core::{Decimal, Error, ErrorKind, Result};

/// A value of the user's own type in a kept row. It need not have `Eq` or `Hash`: to find the row
/// that a retraction means, two values are equal if they serialize alike.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Opaque<T>(pub T);

impl<T: Serialize + Debug> Opaque<T> {
    fn contents(&self) -> serde_json::Value {
        serde_json::to_value(&self.0).unwrap_or_else(|_| format!("{:?}", self.0).into())
    }
}

impl<T: Serialize + Debug> PartialEq for Opaque<T> {
    fn eq(&self, other: &Self) -> bool {
        self.contents() == other.contents()
    }
}

impl<T: Serialize + Debug> Eq for Opaque<T> {}

impl<T: Serialize + Debug> Hash for Opaque<T> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        // Key groups depend on this, so it must not depend on how serde_json orders or hashes maps.
        let mut contents = self.contents();
        contents.sort_all_objects();
        contents.to_string().hash(hasher);
    }
}

/// Names what an `Option`, a `Vec` or a slice holds.
pub trait Container {
    /// What it holds.
    type Item;
}

impl<T> Container for Option<T> {
    type Item = T;
}

impl<T> Container for Vec<T> {
    type Item = T;
}

impl<T> Container for [T] {
    type Item = T;
}

/// Names a member of a tuple.
pub trait Member<const INDEX: usize> {
    /// Its type.
    type Type;
}

macro_rules! members {
    ($($all:tt: $($index:literal $member:ident)*;)*) => {$($(members!(@one $all $index $member);)*)*};
    (@one ($($all:ident)*) $index:literal $member:ident) => {
        impl<$($all),*> Member<$index> for ($($all,)*) {
            type Type = $member;
        }
    };
}

members! {
    (A B): 0 A 1 B;
    (A B C): 0 A 1 B 2 C;
    (A B C D): 0 A 1 B 2 C 3 D;
    (A B C D E): 0 A 1 B 2 C 3 D 4 E;
    (A B C D E F): 0 A 1 B 2 C 3 D 4 E 5 F;
}

#[cold]
pub(crate) fn fault(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Data, message)
}

/// Makes an error say which expression it came from.
#[inline(always)]
pub fn quoting<T>(outcome: Result<T>, expression: &'static str) -> Result<T> {
    #[cold]
    #[inline(never)]
    fn quote(error: Error, expression: &str) -> Error {
        error.context(format_args!("cannot compute `{expression}`"))
    }
    outcome.map_err(|error| quote(error, expression))
}

/// A value that the planner has shown not to be NULL.
#[inline(always)]
pub fn present<T>(value: Option<T>) -> Result<T> {
    value.ok_or_else(|| fault("it has no value, so a row was retracted that had not been added"))
}

/// What `make` made the first time.
#[inline]
pub fn once<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}

/// One more operand of an `AND` or `OR` that `decisive` has not decided yet.
#[inline]
pub fn connect(so_far: Option<bool>, operand: Option<bool>, decisive: bool) -> Option<bool> {
    if operand == Some(decisive) { operand } else { so_far.and(operand) }
}

/// An interval as Rust has it.
pub fn duration(millis: i64) -> Result<Duration> {
    let negative =
        |_| fault(format!("a `Duration` cannot hold the negative interval of {millis} ms"));
    u64::try_from(millis).map(Duration::from_millis).map_err(negative)
}

/// The length of a window. One that is not positive is refused where it is used.
pub fn length(millis: i64) -> Duration {
    duration(millis).unwrap_or_default()
}

/// A parameter that counts something. It saturates.
pub fn amount<T: TryInto<i64> + Default + PartialOrd>(count: T) -> i64 {
    if count < T::default() { 0 } else { count.try_into().unwrap_or(i64::MAX) }
}

/// An integer that orders as the float does, with NaN above all.
#[inline]
pub fn total_order(float: impl Into<f64>) -> i64 {
    let float = float.into();
    // Adding zero turns -0 into 0.
    let bits = if float.is_nan() { i64::MAX } else { (float + 0.0).to_bits().cast_signed() };
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

/// A literal, whose digits the compiler has checked to fit.
pub const fn decimal(digits: i128, scale: u32) -> Decimal {
    let bits = digits.unsigned_abs();
    Decimal::from_parts(bits as u32, (bits >> 32) as u32, (bits >> 64) as u32, digits < 0, scale)
}

/// `a.cmp(&b)`, inlined for scales that lie close together.
#[inline]
pub fn decimal_order(a: Decimal, b: Decimal) -> Ordering {
    // The 96 bits of a mantissa leave room for nine more digits.
    const UNITS: [i32; 10] =
        [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000, 1_000_000_000];
    match UNITS.get(a.scale().abs_diff(b.scale()) as usize).copied().map(i128::from) {
        Some(unit) if a.scale() < b.scale() => (a.mantissa() * unit).cmp(&b.mantissa()),
        Some(unit) => a.mantissa().cmp(&(b.mantissa() * unit)),
        None => a.cmp(&b),
    }
}

/// A value that orders with NULL above all.
#[inline]
pub fn nulls_greatest<T>(value: Option<T>) -> (bool, Option<T>) {
    (value.is_none(), value)
}

/// The items, or one `None` if there are none.
pub fn or_null<I: IntoIterator>(items: I) -> impl Iterator<Item = Option<I::Item>> {
    let mut items = items.into_iter().fuse();
    std::iter::once(items.next()).chain(items.map(Some))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_made_and_ordered_as_by_their_own_methods() {
        let most = Decimal::MAX.mantissa();
        let digits = [-most, -1 << 40, -15, 0, 1, 15, 1_500_000_000, 1 << 70, most];
        let all = digits.map(|digits| [0, 1, 9, 10, 28].map(|scale| (digits, scale))).concat();
        for &(digits, scale) in &all {
            let a = decimal(digits, scale);
            assert_eq!((a.mantissa(), a.scale()), (digits, scale));
            for b in all.iter().map(|&(digits, scale)| decimal(digits, scale)) {
                assert_eq!(decimal_order(a, b), a.cmp(&b), "{a} {b}");
            }
        }
    }

    #[test]
    fn floats_keep_their_order() {
        let floats = [f64::NEG_INFINITY, -2.5, -1e-300, 0.0, 1e-300, 3.0, f64::INFINITY, f64::NAN];
        assert!(floats.map(total_order).is_sorted_by(|a, b| a < b));
        assert_eq!(total_order(-0.0), total_order(0.0));
    }
}
