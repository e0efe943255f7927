//! The operators in the fields of `#[aggregate(Event)]`, which must not wrap in silence.

use std::ops;

use super::Number;
use crate::Result;

/// The two sides of an operator. Its inherent methods serve numbers, and are found before those of
/// [`Unchecked`], which serve whatever else has the operator.
#[derive(Debug)]
pub struct Operands<L, R>(pub L, pub R);

macro_rules! operators {
    ($($method:ident $checked:ident $operator:ident $apply:ident),*) => {
        impl<T: Number> Operands<T, T> {$(
            #[doc = concat!("[`Number::", stringify!($checked), "`].")]
            #[inline]
            pub fn $method(self) -> Result<T> {
                self.0.$checked(self.1)
            }
        )*}

        /// The operators of types that are not numbers.
        pub trait Unchecked<L, R>: Into<Operands<L, R>> {$(
            #[doc = concat!("[`ops::", stringify!($operator), "`].")]
            #[inline]
            fn $method(self) -> Result<L::Output> where L: ops::$operator<R> {
                let Operands(left, right) = self.into();
                Ok(left.$apply(right))
            }
        )*}
    };
}

operators! {
    sum try_add Add add,
    difference try_sub Sub sub,
    product try_mul Mul mul,
    quotient try_div Div div,
    remainder try_rem Rem rem
}

impl<L, R> Unchecked<L, R> for Operands<L, R> {}
