//! Further outputs of an operator, each of its own type.

use std::fmt;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicU64, Ordering};

use super::Stream;
use crate::Data;
use crate::engine::Batch;

/// Names a side output whose records are of type `T`. Copies of a tag name the same output.
pub struct OutputTag<T> {
    id: TagId,
    records: PhantomData<fn() -> T>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TagId(u64);

impl<T> OutputTag<T> {
    /// A tag unlike any other.
    pub fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self { id: TagId(NEXT.fetch_add(1, Ordering::Relaxed)), records: PhantomData }
    }

    #[inline]
    pub(crate) fn id(&self) -> TagId {
        self.id
    }
}

impl<T> Default for OutputTag<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Clone for OutputTag<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for OutputTag<T> {}

impl<T> fmt::Debug for OutputTag<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "OutputTag<{}>", std::any::type_name::<T>())
    }
}

impl<T: Data> Stream<T> {
    /// The records that the operator behind this stream emits under `tag`.
    pub fn side_output<U: Data + Clone>(&self, tag: &OutputTag<U>) -> Stream<U> {
        let main = self.port();
        if self.env.definition().graph.is_stateless(main) {
            self.env.refuse(
                "`side_output` must be called on the stream of the operator that writes to the tag, \
                 before any `map`, `filter` or `union`",
            );
        }
        // It may be asked for again, which is a fan-out like any other.
        self.side_port(tag).clone()
    }

    /// Like `side_output`, for a tag that is asked for only once.
    #[doc(hidden)]
    pub fn side_port<U: Data>(&self, tag: &OutputTag<U>) -> Stream<U> {
        let main = self.port();
        let port = self.env.definition().graph.side_port(main, tag.id, Batch::<U>::boxed);
        Stream::from_port(self.env.clone(), port)
    }
}
