//! How a record's key is found.

use std::borrow::Borrow;
use std::hash::Hash;
use std::marker::PhantomData;

use crate::Key;

/// Finds the key of a record. [`key_by`](super::Stream::key_by) and
/// [`key_by_ref`](super::Stream::key_by_ref) make one from a closure; it appears only in bounds.
pub trait KeySelector<T>: Clone + Send + 'static {
    /// The key.
    type Key: Key;

    /// The key, or a borrowed form of it that hashes the same.
    #[doc(hidden)]
    type View<'a>: Hash
    where
        T: 'a;

    #[doc(hidden)]
    fn view<'a>(&self, record: &'a T) -> Self::View<'a>;

    #[doc(hidden)]
    fn is_key(view: &Self::View<'_>, key: &Self::Key) -> bool;

    #[doc(hidden)]
    fn into_key(view: Self::View<'_>) -> Self::Key;
}

/// Selects the key that a closure returns.
#[derive(Clone, Debug)]
pub struct ByValue<F>(pub(super) F);

impl<T, K: Key, F: Fn(&T) -> K + Clone + Send + 'static> KeySelector<T> for ByValue<F> {
    type Key = K;
    type View<'a>
        = K
    where
        T: 'a;

    #[inline]
    fn view(&self, record: &T) -> K {
        self.0(record)
    }

    #[inline]
    fn is_key(view: &K, key: &K) -> bool {
        view == key
    }

    #[inline]
    fn into_key(view: K) -> K {
        view
    }
}

/// Selects the key that a closure borrows from the record.
#[derive(Debug)]
pub struct ByRef<F, Q: ?Sized>(pub(super) F, pub(super) PhantomData<fn(&Q)>);

impl<F: Clone, Q: ?Sized> Clone for ByRef<F, Q> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<T, Q, F> KeySelector<T> for ByRef<F, Q>
where
    Q: ToOwned<Owned: Key> + Hash + Eq + ?Sized + 'static,
    F: Fn(&T) -> &Q + Clone + Send + 'static,
{
    type Key = Q::Owned;
    type View<'a>
        = &'a Q
    where
        T: 'a;

    #[inline]
    fn view<'a>(&self, record: &'a T) -> &'a Q {
        self.0(record)
    }

    #[inline]
    fn is_key(view: &&Q, key: &Q::Owned) -> bool {
        *view == key.borrow()
    }

    #[inline]
    fn into_key(view: &Q) -> Q::Owned {
        view.to_owned()
    }
}

/// Gives every record the key `()`.
#[derive(Clone, Copy, Debug)]
pub struct Unkeyed;

impl<T> KeySelector<T> for Unkeyed {
    type Key = ();
    type View<'a>
        = ()
    where
        T: 'a;

    #[inline]
    fn view(&self, _: &T) {}

    #[inline]
    fn is_key((): &(), (): &()) -> bool {
        true
    }

    #[inline]
    fn into_key((): ()) {}
}
