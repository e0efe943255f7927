//! How generated code names and uses the types in a signature that was written elsewhere.

use crate::{BoxError, Error, Result};

/// Names the type of parameter number `INDEX` of an aggregate or function.
pub trait Parameter<const INDEX: usize> {
    /// The type, without any `Option` or `&` around it.
    type Type: ?Sized;
}

/// Names the type that an aggregate or function gives, or a table function's rows.
pub trait Returns {
    /// The type, without any `Result`, `Option` or `&` around it.
    type Type: ?Sized;
}

/// Names what an `Option` holds.
pub trait Nullable {
    /// The type that it holds.
    type Value;
}

impl<T> Nullable for Option<T> {
    type Value = T;
}

/// Lets a public impl name a private type. `type Type = Private` is refused, but `type Type = T`
/// with `where Private: Same<Type = T>` is not.
pub trait Same {
    /// `Self`.
    type Type: ?Sized;
}

impl<T: ?Sized> Same for T {
    type Type = T;
}

/// What `accumulate`, `retract` and `merge` may return.
#[diagnostic::on_unimplemented(
    message = "this method of an aggregate cannot return `{Self}`",
    note = "return nothing, or a `Result<(), E>` whose `E` is text or an error"
)]
pub trait Outcome {
    /// Its error, if any, as the job's.
    fn into_result(self) -> Result<()>;
}

impl Outcome for () {
    #[inline]
    fn into_result(self) -> Result<()> {
        Ok(())
    }
}

impl<E: Into<BoxError>> Outcome for Result<(), E> {
    #[inline]
    fn into_result(self) -> Result<()> {
        self.map_err(Error::user)
    }
}
