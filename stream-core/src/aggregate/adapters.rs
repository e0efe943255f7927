//! Wrappers that change how any aggregate treats missing inputs.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::contract::count_down;
use super::{Aggregate, Merge, Retract};
use crate::Result;

/// `A` over the inputs that are `Some`. This is both SQL's `FILTER` and its skipping of NULLs.
#[derive(Debug)]
pub struct Filtered<A>(PhantomData<fn(A)>);

impl<A: Aggregate> Aggregate for Filtered<A> {
    type Input<'a> = Option<A::Input<'a>>;
    type Accumulator = A::Accumulator;
    type Output = A::Output;
    const MERGES: bool = A::MERGES;

    #[inline]
    fn accumulate(inner: &mut A::Accumulator, input: Self::Input<'_>) -> Result<()> {
        input.map_or(Ok(()), |input| A::accumulate(inner, input))
    }

    #[inline]
    fn value(inner: &A::Accumulator) -> A::Output {
        A::value(inner)
    }

    #[inline]
    fn try_merge(inner: &mut A::Accumulator, later: &A::Accumulator) -> Result<()> {
        A::try_merge(inner, later)
    }
}

impl<A: Merge> Merge for Filtered<A> {
    #[inline]
    fn merge(inner: &mut A::Accumulator, later: &A::Accumulator) -> Result<()> {
        A::merge(inner, later)
    }
}

impl<A: Retract> Retract for Filtered<A> {
    type Retractable = A::Retractable;

    #[inline]
    fn insert(inner: &mut A::Retractable, input: Self::Input<'_>) -> Result<()> {
        input.map_or(Ok(()), |input| A::insert(inner, input))
    }

    #[inline]
    fn retract(inner: &mut A::Retractable, input: Self::Input<'_>) -> Result<()> {
        input.map_or(Ok(()), |input| A::retract(inner, input))
    }

    #[inline]
    fn current(inner: &A::Retractable) -> A::Output {
        A::current(inner)
    }
}

/// `A`, or `None` if there are no inputs. SQL's `SUM` is `NonEmpty<Sum<T>>`.
#[derive(Debug)]
pub struct NonEmpty<A>(PhantomData<fn(A)>);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Counted<S> {
    inner: S,
    count: u64,
}

impl<A: Aggregate> Aggregate for NonEmpty<A> {
    type Input<'a> = A::Input<'a>;
    type Accumulator = Counted<A::Accumulator>;
    type Output = Option<A::Output>;
    const MERGES: bool = A::MERGES;

    #[inline]
    fn accumulate(so_far: &mut Self::Accumulator, input: A::Input<'_>) -> Result<()> {
        so_far.count += 1;
        A::accumulate(&mut so_far.inner, input)
    }

    #[inline]
    fn value(so_far: &Self::Accumulator) -> Self::Output {
        (so_far.count > 0).then(|| A::value(&so_far.inner))
    }

    #[inline]
    fn try_merge(so_far: &mut Self::Accumulator, later: &Self::Accumulator) -> Result<()> {
        so_far.count += later.count;
        A::try_merge(&mut so_far.inner, &later.inner)
    }
}

impl<A: Merge> Merge for NonEmpty<A> {
    #[inline]
    fn merge(so_far: &mut Self::Accumulator, later: &Self::Accumulator) -> Result<()> {
        so_far.count += later.count;
        A::merge(&mut so_far.inner, &later.inner)
    }
}

impl<A: Retract> Retract for NonEmpty<A> {
    type Retractable = Counted<A::Retractable>;

    #[inline]
    fn insert(so_far: &mut Self::Retractable, input: A::Input<'_>) -> Result<()> {
        so_far.count += 1;
        A::insert(&mut so_far.inner, input)
    }

    #[inline]
    fn retract(so_far: &mut Self::Retractable, input: A::Input<'_>) -> Result<()> {
        count_down(&mut so_far.count)?;
        A::retract(&mut so_far.inner, input)
    }

    #[inline]
    fn current(so_far: &Self::Retractable) -> Self::Output {
        (so_far.count > 0).then(|| A::current(&so_far.inner))
    }
}
