//! Aggregates that see each value once.

mod key;
mod sets;

use std::marker::PhantomData;

use key::DefaultKey;
pub use key::{Columns, DistinctInput, Float};
use serde::{Deserialize, Serialize};
pub use sets::{Seen, Tally};

use super::contract::merges;
use super::{Aggregate, Merge, Retract, Value};
use crate::{Key, Result};

/// How many different inputs there are. For floats, use `Distinct<Count<f64>>`.
#[derive(Debug)]
pub struct CountDistinct<T: ?Sized>(PhantomData<fn(&T)>);

impl<T: Value<Owned: Key> + ?Sized> Aggregate for CountDistinct<T>
where
    for<'a> T::Input<'a>: DistinctInput<'a, T::Owned>,
{
    type Input<'a> = T::Input<'a>;
    type Accumulator = Seen<T::Owned, ()>;
    type Output = u64;
    merges!();

    #[inline]
    fn accumulate(seen: &mut Self::Accumulator, input: T::Input<'_>) -> Result<()> {
        seen.insert(&input);
        Ok(())
    }

    #[inline]
    fn value(seen: &Self::Accumulator) -> u64 {
        seen.count()
    }
}

impl<T: Value<Owned: Key> + ?Sized> Merge for CountDistinct<T>
where
    for<'a> T::Input<'a>: DistinctInput<'a, T::Owned>,
{
    fn merge(seen: &mut Self::Accumulator, later: &Self::Accumulator) -> Result<()> {
        seen.merge(later);
        Ok(())
    }
}

impl<T: Value<Owned: Key> + ?Sized> Retract for CountDistinct<T>
where
    for<'a> T::Input<'a>: DistinctInput<'a, T::Owned>,
{
    type Retractable = Tally<T::Owned>;

    #[inline]
    fn insert(tally: &mut Self::Retractable, input: T::Input<'_>) -> Result<()> {
        tally.insert(&input);
        Ok(())
    }

    #[inline]
    fn retract(tally: &mut Self::Retractable, input: T::Input<'_>) -> Result<()> {
        tally.remove(&input).map(drop)
    }

    #[inline]
    fn current(tally: &Self::Retractable) -> u64 {
        tally.count()
    }
}

/// `A` over the first occurrence of each input. It merges even if `A` does not.
///
/// `K` is how an input is remembered. It follows from `A` for numbers, text, times, references,
/// and `Option`s and tuples of those. If `A` takes any other type by value, name that type.
#[derive(Debug)]
pub struct Distinct<A, K = <<A as Aggregate>::Input<'static> as DefaultKey>::Key>(
    PhantomData<fn(A, K)>,
);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Deduplicated<Set, S> {
    values: Set,
    inner: S,
}

impl<A: Aggregate, K: Key> Aggregate for Distinct<A, K>
where
    for<'a> A::Input<'a>: DistinctInput<'a, K>,
{
    type Input<'a> = A::Input<'a>;
    type Accumulator = Deduplicated<Seen<K, usize>, A::Accumulator>;
    type Output = A::Output;
    merges!();

    #[inline]
    fn accumulate(so_far: &mut Self::Accumulator, input: A::Input<'_>) -> Result<()> {
        if so_far.values.insert(&input) { A::accumulate(&mut so_far.inner, input) } else { Ok(()) }
    }

    #[inline]
    fn value(so_far: &Self::Accumulator) -> A::Output {
        A::value(&so_far.inner)
    }
}

impl<A: Aggregate, K: Key> Merge for Distinct<A, K>
where
    for<'a> A::Input<'a>: DistinctInput<'a, K>,
{
    fn merge(so_far: &mut Self::Accumulator, later: &Self::Accumulator) -> Result<()> {
        let mut new = so_far.values.merge(&later.values).into_iter();
        new.try_for_each(|key| A::accumulate(&mut so_far.inner, DistinctInput::from_key(key)))
    }
}

impl<A: Retract, K: Key> Retract for Distinct<A, K>
where
    for<'a> A::Input<'a>: DistinctInput<'a, K>,
{
    type Retractable = Deduplicated<Tally<K>, A::Retractable>;

    #[inline]
    fn insert(so_far: &mut Self::Retractable, input: A::Input<'_>) -> Result<()> {
        if so_far.values.insert(&input) { A::insert(&mut so_far.inner, input) } else { Ok(()) }
    }

    #[inline]
    fn retract(so_far: &mut Self::Retractable, input: A::Input<'_>) -> Result<()> {
        if so_far.values.remove(&input)? { A::retract(&mut so_far.inner, input) } else { Ok(()) }
    }

    #[inline]
    fn current(so_far: &Self::Retractable) -> A::Output {
        A::current(&so_far.inner)
    }
}
