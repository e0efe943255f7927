//! Arrays, and the functions of any number of values.

use stream_core::Result;

use super::int;
use crate::value::fault;

pub fn element<T: Clone>(items: &[T], place: i64) -> Option<T> {
    items.get(usize::try_from(place).ok()?.checked_sub(1)?).cloned()
}

pub fn cardinality<T>(items: &[T]) -> Result<i32> {
    int(items.len())
}

/// The place that `ELEMENT` reads.
pub fn only_place<T>(items: &[T]) -> Result<i64> {
    if items.len() > 1 {
        Err(fault(format!("the array has {} elements", items.len())))
    } else {
        Ok(1)
    }
}

pub fn contains_all<T: PartialEq>(items: &[T], sought: &[T]) -> bool {
    sought.iter().all(|sought| items.contains(sought))
}

#[inline]
pub fn greatest<T: Copy + PartialOrd, const N: usize>(values: [T; N]) -> T {
    values.into_iter().fold(values[0], |best, value| if value > best { value } else { best })
}

#[inline]
pub fn least<T: Copy + PartialOrd, const N: usize>(values: [T; N]) -> T {
    values.into_iter().fold(values[0], |best, value| if value < best { value } else { best })
}
