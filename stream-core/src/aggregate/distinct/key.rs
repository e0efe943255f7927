//! How an input, which may borrow or be a float, is remembered in a set.

use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

use crate::aggregate::Number;
use crate::time::{Date, Timestamp};
use crate::{Decimal, Key};

/// An input that a set remembers as a `K`.
#[diagnostic::on_unimplemented(
    message = "`distinct` cannot remember a `{Self}`",
    note = "a distinct value needs `Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize`"
)]
pub trait DistinctInput<'a, K> {
    /// Hashes as its key would.
    fn hash_as_key(&self, hasher: &mut impl Hasher);
    /// Whether `key` is its key.
    fn has_key(&self, key: &K) -> bool;
    /// Its key.
    fn to_key(&self) -> K;
    /// The input that a key stands for.
    fn from_key(key: &'a K) -> Self;
}

/// The key that an input has unless another is named.
#[diagnostic::on_unimplemented(
    message = "`Distinct` does not know how to remember a `{Self}`",
    note = "name the type: `Distinct<_, {Self}>`"
)]
pub trait DefaultKey {
    type Key;
}

/// Inputs that hash and compare as `view` of them does.
macro_rules! distinct_inputs {
    ($([$($generics:tt)*] $input:ty => $key:ty, |$this:ident| $view:expr, |$stored:ident| $back:expr;)*) => {$(
        impl<'a, $($generics)*> DistinctInput<'a, $key> for $input {
            #[inline]
            fn hash_as_key(&self, hasher: &mut impl Hasher) {
                let $this = self;
                Hash::hash($view, hasher);
            }

            #[inline]
            fn has_key(&self, key: &$key) -> bool {
                let $this = self;
                *key == *$view
            }

            #[inline]
            fn to_key(&self) -> $key {
                let $this = self;
                ToOwned::to_owned($view)
            }

            #[inline]
            fn from_key($stored: &'a $key) -> Self {
                $back
            }
        }
    )*};
}

distinct_inputs! {
    [K: Key] K => K, |input| input, |key| key.clone();
    [K: Key] &'a K => K, |input| *input, |key| key;
    [] &'a str => String, |input| *input, |key| key;
    [] f32 => Float<f32>, |input| &Float(*input), |key| key.0;
    [] f64 => Float<f64>, |input| &Float(*input), |key| key.0;
    [] &'a f32 => Float<f32>, |input| &Float(**input), |key| &key.0;
    [] &'a f64 => Float<f64>, |input| &Float(**input), |key| &key.0;
}

macro_rules! default_keys {
    ($($input:ty),*) => {$(
        impl DefaultKey for $input {
            type Key = Self;
        }
    )*};
}

default_keys!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);
default_keys!(bool, char, String, Decimal, Timestamp, Date);

impl DefaultKey for f32 {
    type Key = Float<f32>;
}

impl DefaultKey for f64 {
    type Key = Float<f64>;
}

impl<T: ToOwned + ?Sized> DefaultKey for &T {
    type Key = T::Owned;
}

/// A float as a key. The two zeros are one value, and so are all NaNs.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Float<F>(pub F);

impl<F: Number> Float<F> {
    #[inline]
    fn bits(self) -> u64 {
        let value = self.0.as_f64();
        // Adding zero turns -0 into 0.
        if value.is_nan() { u64::MAX } else { (value + 0.0).to_bits() }
    }
}

impl<F: Number> Hash for Float<F> {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.bits());
    }
}

impl<F: Number> PartialEq for Float<F> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.bits() == other.bits()
    }
}

impl<F: Number> Eq for Float<F> {}

/// The key of a tuple of inputs, or of an optional one, made of the parts' own keys.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Columns<K>(K);

impl<K: Hash> Hash for Columns<Option<K>> {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.iter().for_each(|key| key.hash(hasher));
    }
}

impl<'a, K, I: DistinctInput<'a, K>> DistinctInput<'a, Columns<Option<K>>> for Option<I> {
    #[inline]
    fn hash_as_key(&self, hasher: &mut impl Hasher) {
        self.iter().for_each(|input| input.hash_as_key(hasher));
    }

    #[inline]
    fn has_key(&self, key: &Columns<Option<K>>) -> bool {
        match (self, &key.0) {
            (Some(input), Some(key)) => input.has_key(key),
            (input, key) => input.is_none() && key.is_none(),
        }
    }

    #[inline]
    fn to_key(&self) -> Columns<Option<K>> {
        Columns(self.as_ref().map(I::to_key))
    }

    #[inline]
    fn from_key(key: &'a Columns<Option<K>>) -> Self {
        key.0.as_ref().map(I::from_key)
    }
}

impl<I: DefaultKey> DefaultKey for Option<I> {
    type Key = Columns<Option<I::Key>>;
}

macro_rules! tuples {
    ($(($($place:tt $input:ident $key:ident),*))*) => {$(
        impl<$($key: Hash),*> Hash for Columns<($($key,)*)> {
            #[inline]
            fn hash<H: Hasher>(&self, hasher: &mut H) {
                $(self.0.$place.hash(hasher);)*
            }
        }

        impl<'a, $($key, $input: DistinctInput<'a, $key>),*>
            DistinctInput<'a, Columns<($($key,)*)>> for ($($input,)*)
        {
            #[inline]
            fn hash_as_key(&self, hasher: &mut impl Hasher) {
                $(self.$place.hash_as_key(hasher);)*
            }

            #[inline]
            fn has_key(&self, key: &Columns<($($key,)*)>) -> bool {
                $(self.$place.has_key(&key.0.$place))&&*
            }

            #[inline]
            fn to_key(&self) -> Columns<($($key,)*)> {
                Columns(($(self.$place.to_key(),)*))
            }

            #[inline]
            fn from_key(key: &'a Columns<($($key,)*)>) -> Self {
                ($($input::from_key(&key.0.$place),)*)
            }
        }

        impl<$($input: DefaultKey),*> DefaultKey for ($($input,)*) {
            type Key = Columns<($($input::Key,)*)>;
        }
    )*};
}

tuples! {
    (0 I0 K0, 1 I1 K1)
    (0 I0 K0, 1 I1 K1, 2 I2 K2)
    (0 I0 K0, 1 I1 K1, 2 I2 K2, 3 I3 K3)
    (0 I0 K0, 1 I1 K1, 2 I2 K2, 3 I3 K3, 4 I4 K4)
    (0 I0 K0, 1 I1 K1, 2 I2 K2, 3 I3 K3, 4 I4 K4, 5 I5 K5)
}
