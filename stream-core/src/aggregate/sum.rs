//! The sum.

use std::marker::PhantomData;

use super::Aggregate;
use crate::{Error, ErrorKind, Result};

/// The sum of the inputs, which is zero if there are none. Overflow is an error.
#[derive(Debug)]
pub struct Sum<T>(PhantomData<fn(T)>);

macro_rules! integer_sums {
    ($($integer:ty),*) => {$(
        impl Aggregate for Sum<$integer> {
            type Input<'a> = $integer;
            type Accumulator = $integer;
            type Output = $integer;

            #[inline]
            fn accumulate(sum: &mut $integer, input: $integer) -> Result<()> {
                let overflow = || Error::new(ErrorKind::Data, "a sum overflows");
                *sum = sum.checked_add(input).ok_or_else(overflow)?;
                Ok(())
            }

            #[inline]
            fn value(sum: &$integer) -> $integer {
                *sum
            }
        }
    )*};
}

integer_sums!(i32, i64, u32, u64);
