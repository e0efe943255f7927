//! The minimum and the maximum.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::contract::{merges, never_inserted};
use super::{Aggregate, Merge, Retract, Value};
use crate::Result;

/// The least input, or `None` if there are none. NaN is above every number.
#[derive(Debug)]
pub struct Min<T: ?Sized>(PhantomData<fn(&T)>);

/// The greatest input, or `None` if there are none. NaN is above every number.
#[derive(Debug)]
pub struct Max<T: ?Sized>(PhantomData<fn(&T)>);

/// Makes `PartialOrd` total by putting last what is not comparable to itself.
#[inline]
fn compare<T: PartialOrd + ?Sized>(a: &T, b: &T) -> Ordering {
    let is_nan = |value: &T| value.partial_cmp(value).is_none();
    a.partial_cmp(b).unwrap_or_else(|| is_nan(a).cmp(&is_nan(b)))
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Ordered<T>(T);

impl<T: PartialOrd> Ord for Ordered<T> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        compare(&self.0, &other.0)
    }
}

impl<T: PartialOrd> PartialOrd for Ordered<T> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T: PartialOrd> PartialEq for Ordered<T> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T: PartialOrd> Eq for Ordered<T> {}

macro_rules! extreme {
    ($name:ident, $beats:ident, $pick:ident) => {
        impl<T: Value + PartialOrd + ?Sized> Aggregate for $name<T> {
            type Input<'a> = T::Input<'a>;
            type Accumulator = Option<T::Owned>;
            type Output = Option<T::Owned>;
            merges!();

            #[inline]
            fn accumulate(best: &mut Self::Accumulator, input: T::Input<'_>) -> Result<()> {
                match best {
                    Some(best) if compare::<T>(input.borrow(), (*best).borrow()).$beats() => {
                        T::replace(best, input);
                    }
                    Some(_) => {}
                    None => *best = Some(T::keep(input)),
                }
                Ok(())
            }

            #[inline]
            fn value(best: &Self::Accumulator) -> Self::Output {
                best.clone()
            }
        }

        impl<T: Value + PartialOrd + ?Sized> Merge for $name<T> {
            #[inline]
            fn merge(best: &mut Self::Accumulator, later: &Self::Accumulator) -> Result<()> {
                if let Some(rival) = later
                    && best
                        .as_ref()
                        .is_none_or(|b| compare::<T>(rival.borrow(), b.borrow()).$beats())
                {
                    best.clone_from(later);
                }
                Ok(())
            }
        }

        impl<T: Value<Owned: PartialOrd> + PartialOrd + ?Sized> Retract for $name<T> {
            /// How often each value occurs.
            type Retractable = BTreeMap<Ordered<T::Owned>, u64>;

            fn insert(counts: &mut Self::Retractable, input: T::Input<'_>) -> Result<()> {
                *counts.entry(Ordered(T::keep(input))).or_default() += 1;
                Ok(())
            }

            fn retract(counts: &mut Self::Retractable, input: T::Input<'_>) -> Result<()> {
                remove_one(counts, Ordered(T::keep(input)))
            }

            fn current(counts: &Self::Retractable) -> Self::Output {
                counts.$pick().map(|(value, _)| value.0.clone())
            }
        }
    };
}

extreme!(Min, is_lt, first_key_value);
extreme!(Max, is_gt, last_key_value);

fn remove_one<K: Ord>(counts: &mut BTreeMap<K, u64>, value: K) -> Result<()> {
    let Entry::Occupied(mut count) = counts.entry(value) else { return Err(never_inserted()) };
    *count.get_mut() -= 1;
    if *count.get() == 0 {
        count.remove();
    }
    Ok(())
}
