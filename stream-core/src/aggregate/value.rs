//! The types that an aggregate can keep.

use std::borrow::Borrow;

use crate::Storable;

/// What an aggregate can keep: any storable type, which it takes by value, or `str`.
///
/// An aggregate of `str` takes a `&str` and gives `String`s, and copies only the text it keeps.
#[diagnostic::on_unimplemented(
    message = "an aggregate cannot keep a `{Self}`",
    note = "add `#[derive(Clone, Serialize, Deserialize)]` to `{Self}`"
)]
pub trait Value: 'static {
    /// How it is passed in.
    type Input<'a>: Borrow<Self>;
    /// How it is kept and given back.
    type Owned: Borrow<Self> + Clone + Storable;

    /// Makes an input into a value that can be kept.
    fn keep(input: Self::Input<'_>) -> Self::Owned;

    /// [`keep`](Self::keep), reusing what `kept` has allocated.
    #[doc(hidden)]
    #[inline]
    fn replace(kept: &mut Self::Owned, input: Self::Input<'_>) {
        *kept = Self::keep(input);
    }
}

#[diagnostic::do_not_recommend]
impl<T: Clone + Storable> Value for T {
    type Input<'a> = T;
    type Owned = T;

    #[inline]
    fn keep(input: T) -> T {
        input
    }
}

impl Value for str {
    type Input<'a> = &'a str;
    type Owned = String;

    #[inline]
    fn keep(input: &str) -> String {
        input.to_owned()
    }

    #[inline]
    fn replace(kept: &mut String, input: &str) {
        input.clone_into(kept);
    }
}
