//! What an aggregate must and may be able to do.

use crate::{Data, Error, Result, Storable};

/// Folds inputs into an accumulator, from which a result can be read at any point.
///
/// `#[aggregate]` implements it, and [`Merge`] and [`Retract`] where it can.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an aggregate",
    note = "put `#[aggregate]` on its `impl` block, or `#[aggregate(EventType)]` on the struct"
)]
pub trait Aggregate: 'static {
    /// What it takes: a value, a reference, or a tuple of those for several arguments.
    type Input<'a>;
    /// What it remembers. The default has seen nothing.
    type Accumulator: Default + Clone + Storable;
    /// Its result.
    type Output: Data;

    /// Whether it implements [`Merge`]. Sliding windows then share work between windows.
    #[doc(hidden)]
    const MERGES: bool = false;

    /// Takes one more input.
    fn accumulate(accumulator: &mut Self::Accumulator, input: Self::Input<'_>) -> Result<()>;

    /// The result for the inputs so far.
    fn value(accumulator: &Self::Accumulator) -> Self::Output;

    /// [`Merge::merge`], for code that works either way and looks at `MERGES` first.
    #[doc(hidden)]
    fn try_merge(_accumulator: &mut Self::Accumulator, _later: &Self::Accumulator) -> Result<()> {
        Err(Error::invalid_job(format!("`{}` has no `merge`", std::any::type_name::<Self>())))
    }
}

/// An aggregate whose accumulators can be combined.
#[diagnostic::on_unimplemented(
    message = "the aggregate `{Self}` has no `merge`",
    label = "this joins windows that grow together, so it must merge their accumulators",
    note = "add `fn merge(&mut self, other: &Self)` to its `#[aggregate]` block"
)]
pub trait Merge: Aggregate {
    /// Adds the inputs of `later`, as if they had come after those of `accumulator`.
    fn merge(accumulator: &mut Self::Accumulator, later: &Self::Accumulator) -> Result<()>;
}

/// An aggregate that can take an input back.
#[diagnostic::on_unimplemented(
    message = "the aggregate `{Self}` has no `retract`",
    label = "rows can leave this aggregate, so it must be able to take them back",
    note = "add `fn retract(&mut self, ...)`, with the parameters of `accumulate`, to its `#[aggregate]` block"
)]
pub trait Retract: Aggregate {
    /// What it remembers where inputs can be taken back. That may be more than
    /// [`Aggregate::Accumulator`]: a maximum then has to keep every value.
    type Retractable: Default + Clone + Storable;

    /// Takes one more input.
    fn insert(accumulator: &mut Self::Retractable, input: Self::Input<'_>) -> Result<()>;

    /// Takes back an input that was inserted before.
    fn retract(accumulator: &mut Self::Retractable, input: Self::Input<'_>) -> Result<()>;

    /// The result for the inputs that remain.
    fn current(accumulator: &Self::Retractable) -> Self::Output;
}

/// An aggregate's input that is a whole record of type `T`: a reference to it, or a clone.
#[diagnostic::on_unimplemented(
    message = "this aggregate takes `{Self}`, but the stream's records are `{T}`",
    note = "use `aggregate_by` to pick the input out of each record"
)]
pub trait FromRecord<'a, T> {
    /// The input for `record`.
    fn from_record(record: &'a T) -> Self;
}

impl<'a, T> FromRecord<'a, T> for &'a T {
    #[inline]
    fn from_record(record: &'a T) -> Self {
        record
    }
}

impl<T: Clone> FromRecord<'_, T> for T {
    #[inline]
    fn from_record(record: &T) -> Self {
        record.clone()
    }
}

/// The items by which an `impl Aggregate` says that the type also implements [`Merge`].
macro_rules! merges {
    () => {
        const MERGES: bool = true;

        #[inline]
        fn try_merge(earlier: &mut Self::Accumulator, later: &Self::Accumulator) -> Result<()> {
            <Self as Merge>::merge(earlier, later)
        }
    };
}
pub(super) use merges;

/// The error for a [`Retract::retract`] that no insertion matches.
#[cold]
pub(super) fn never_inserted() -> Error {
    Error::new(
        crate::ErrorKind::Data,
        "a value was retracted from an aggregate that does not hold it",
    )
}

/// Lowers a count of inputs for a retraction.
#[inline]
pub(super) fn count_down(count: &mut u64) -> Result<()> {
    *count = count.checked_sub(1).ok_or_else(never_inserted)?;
    Ok(())
}
