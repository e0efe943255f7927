//! How a column's value becomes an aggregate's argument.

use super::AnyRecord;
use crate::Decimal;

/// A parameter's type that a value of type `S` can be passed as.
#[diagnostic::on_unimplemented(
    message = "this is `{S}`, but `{Self}` is needed",
    label = "expected `{Self}`",
    note = "numbers are widened only where nothing can be lost; convert others with `as`"
)]
pub trait Argument<'a, S>: Sized {
    /// The argument, or `None` if `source` is NULL and the parameter is not an `Option`.
    fn pass(source: &'a S) -> Option<Self>;
}

macro_rules! argument {
    ([$($generics:tt)*] $from:ty => $to:ty, |$source:ident| $argument:expr) => {
        #[diagnostic::do_not_recommend]
        impl<'a, $($generics)*> Argument<'a, $from> for $to {
            #[inline]
            fn pass($source: &'a $from) -> Option<Self> {
                $argument
            }
        }
    };
}

argument!([T: Clone] T => T, |source| Some(source.clone()));
argument!([T: Clone] T => Option<T>, |source| Some(Some(source.clone())));
argument!([T: Clone] Option<T> => T, |source| source.clone());

/// A conversion, with and without an `Option` on either side.
macro_rules! conversion {
    ($generics:tt $from:ty => $to:ty, |$source:ident| $argument:expr) => {
        argument!($generics $from => $to, |$source| Some($argument));
        argument!($generics $from => Option<$to>, |$source| Some(Some($argument)));
        argument!($generics Option<$from> => $to, |source| {
            source.as_ref().and_then(<$to as Argument<'a, $from>>::pass)
        });
        argument!($generics Option<$from> => Option<$to>, |source| {
            Some(<$to as Argument<'a, Option<$from>>>::pass(source))
        });
    };
}

conversion!([T] T => &'a T, |source| source);
conversion!(['b, T: Clone] &'b T => T, |source| T::clone(source));
conversion!([] String => &'a str, |source| source);
conversion!(['b] &'b String => &'b str, |source| source);
conversion!(['b] &'b str => String, |source| String::from(*source));
conversion!([T] Vec<T> => &'a [T], |source| source);

conversion!([] usize => u64, |source| *source as u64);

macro_rules! widenings {
    ($($to:ty: $($from:ty),*;)*) => {$($(
        conversion!([] $from => $to, |source| <$to>::from(*source));
    )*)*};
}

widenings! {
    i32: i8, i16, u8, u16;
    i64: i8, i16, i32, u8, u16, u32;
    i128: i32, i64, u32, u64;
    u32: u8, u16;
    u64: u8, u16, u32;
    u128: u32, u64;
    f64: f32, i8, i16, i32, u8, u16, u32;
    Decimal: i32, i64, u32, u64;
}

#[diagnostic::do_not_recommend]
impl<S> Argument<'_, S> for AnyRecord {
    #[inline]
    fn pass(_: &S) -> Option<Self> {
        Some(Self)
    }
}

/// Tells whether a value of any type is NULL, even if an alias hides its `Option` from a macro.
/// The inherent method is found before [`NotNullable`]'s.
#[derive(Debug)]
pub struct Cell<'a, T>(pub &'a T);

impl<T> Cell<'_, Option<T>> {
    /// Whether the value is `None`.
    #[inline]
    pub fn is_null(&self) -> bool {
        self.0.is_none()
    }
}

/// [`Cell::is_null`] for what is not an `Option`.
pub trait NotNullable {
    /// Never.
    #[inline]
    fn is_null(&self) -> bool {
        false
    }
}

impl<T> NotNullable for Cell<'_, T> {}
