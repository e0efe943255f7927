//! The count.

use std::marker::PhantomData;

use super::contract::{count_down, merges};
use super::{Aggregate, FromRecord, Merge, Retract};
use crate::Result;

/// How many inputs there are. A plain `Count` takes the records of any stream.
#[derive(Debug)]
pub struct Count<T = AnyRecord>(PhantomData<fn(T)>);

/// The input of an aggregate that does not look at its records.
// Not `Clone`, or the `FromRecord` below would overlap the one that clones a record.
#[derive(Debug)]
pub struct AnyRecord;

impl<T> FromRecord<'_, T> for AnyRecord {
    #[inline]
    fn from_record(_: &T) -> Self {
        Self
    }
}

impl<T: 'static> Aggregate for Count<T> {
    type Input<'a> = T;
    type Accumulator = u64;
    type Output = u64;
    merges!();

    #[inline]
    fn accumulate(count: &mut u64, _: T) -> Result<()> {
        *count += 1;
        Ok(())
    }

    #[inline]
    fn value(count: &u64) -> u64 {
        *count
    }
}

impl<T: 'static> Merge for Count<T> {
    #[inline]
    fn merge(count: &mut u64, later: &u64) -> Result<()> {
        *count += later;
        Ok(())
    }
}

impl<T: 'static> Retract for Count<T> {
    type Retractable = u64;

    #[inline]
    fn insert(count: &mut u64, input: T) -> Result<()> {
        Self::accumulate(count, input)
    }

    #[inline]
    fn retract(count: &mut u64, _: T) -> Result<()> {
        count_down(count)
    }

    #[inline]
    fn current(count: &u64) -> u64 {
        *count
    }
}
