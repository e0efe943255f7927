//! The bounds on the aggregates of a struct's fields. It merges or retracts exactly when they do.
//!
//! A bound of `A: Retract` would imply `A: Aggregate`, and so hide a generic `A`'s own `Input`
//! from the code under it. `Merges` and `Retracts` ask the same without implying anything.

use super::{Aggregate, Merge, Retract};
use crate::{Result, Storable};

/// Compiles only if `A` is an aggregate.
pub const fn is_aggregate<A: Aggregate>() -> bool {
    true
}

/// Names `Self`, once the constant has been computed.
pub trait Checked<const PASSED: bool> {
    /// `Self`.
    type Type;
}

impl<A> Checked<true> for A {
    type Type = A;
}

/// [`Merge`], for `Self` equal to `A`.
pub trait Merges<A: Aggregate> {
    /// [`Merge::merge`].
    fn merge(accumulator: &mut A::Accumulator, later: &A::Accumulator) -> Result<()>;
}

impl<A: Merge> Merges<A> for A {
    #[inline]
    fn merge(accumulator: &mut A::Accumulator, later: &A::Accumulator) -> Result<()> {
        <A as Merge>::merge(accumulator, later)
    }
}

/// [`Retract`], for `Self` equal to `A`.
pub trait Retracts<A: Aggregate> {
    /// [`Retract::Retractable`].
    type Retractable: Default + Clone + Storable;
    /// [`Retract::insert`].
    fn insert(accumulator: &mut Self::Retractable, input: A::Input<'_>) -> Result<()>;
    /// [`Retract::retract`].
    fn retract(accumulator: &mut Self::Retractable, input: A::Input<'_>) -> Result<()>;
    /// [`Retract::current`].
    fn current(accumulator: &Self::Retractable) -> A::Output;
}

impl<A: Retract> Retracts<A> for A {
    type Retractable = A::Retractable;

    #[inline]
    fn insert(accumulator: &mut A::Retractable, input: A::Input<'_>) -> Result<()> {
        <A as Retract>::insert(accumulator, input)
    }

    #[inline]
    fn retract(accumulator: &mut A::Retractable, input: A::Input<'_>) -> Result<()> {
        <A as Retract>::retract(accumulator, input)
    }

    #[inline]
    fn current(accumulator: &A::Retractable) -> A::Output {
        <A as Retract>::current(accumulator)
    }
}
