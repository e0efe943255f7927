//! What `#[derive(Event)]` implements.

use std::any::{Any, TypeId};

use crate::Data;
use crate::engine::{AnyBatch, Batch};
use crate::time::Timestamp;

/// A type whose fields the macros can see. Derive it with `#[derive(Event)]`.
#[diagnostic::on_unimplemented(note = "add `#[derive(Event)]` to `{Self}`")]
pub trait Event: Data {}

/// An event that knows when it happened. `#[event(time)]` on a field implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no event time",
    note = "derive `Event` and mark its `Timestamp` field with `#[event(time)]`, or use `.watermarks_by(|e| ..., strategy)`"
)]
pub trait EventTime {
    /// When the event happened.
    fn event_time(&self) -> Timestamp;
}

impl EventTime for Timestamp {
    #[inline]
    fn event_time(&self) -> Timestamp {
        *self
    }
}

impl<T: EventTime + ?Sized> EventTime for Box<T> {
    #[inline]
    fn event_time(&self) -> Timestamp {
        T::event_time(self)
    }
}

/// The type of a struct's `#[event(time)]` field, which queries read as a column.
#[diagnostic::on_unimplemented(
    message = "an `#[event(time)]` field must be a `Timestamp`, not `{Self}`",
    label = "expected `Timestamp`",
    note = "a `Timestamp` is read from integer milliseconds and from text; to compute the time instead, use `.watermarks_by(|e| ..., strategy)`"
)]
pub trait TimeColumn {
    /// The time.
    fn time(&self) -> Timestamp;
}

#[diagnostic::do_not_recommend]
impl TimeColumn for Timestamp {
    #[inline]
    fn time(&self) -> Timestamp {
        *self
    }
}

/// Names the type of an event's field number `INDEX`, wherever the event itself can be named.
pub trait Field<const INDEX: usize> {
    /// The field's type.
    type Type: ?Sized;
}

/// Names the payload of the enum variant whose name hashes to `NAME`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no such variant with one unnamed field",
    note = "`as` needs an enum with `#[derive(Event)]`"
)]
pub trait Variant<const NAME: u64> {
    /// The payload's type.
    type Type: ?Sized;
}

/// Registers a type's `#[event(time)]` field.
///
/// A batch job needs no call to `watermarks`, and its sources and windows accept any type, so no
/// bound tells them whether that type has a time. They look it up here, once, when they are defined.
pub struct TimeField {
    event_type: TypeId,
    stamp: Stamp,
}

/// Sets the time of each record in a batch from its value.
pub(crate) type Stamp = fn(&mut dyn AnyBatch);

inventory::collect!(TimeField);

impl TimeField {
    /// The entry for `T`.
    pub const fn of<T: EventTime + Data>() -> Self {
        Self { event_type: TypeId::of::<T>(), stamp: stamp::<T> }
    }

    pub(crate) fn stamp_for<T: Any>() -> Option<Stamp> {
        let mut fields = inventory::iter::<Self>.into_iter();
        fields.find(|field| field.event_type == TypeId::of::<T>()).map(|field| field.stamp)
    }
}

fn stamp<T: EventTime + Data>(batch: &mut dyn AnyBatch) {
    for record in &mut Batch::<T>::downcast(batch).records {
        record.time = record.value.event_time();
    }
}
