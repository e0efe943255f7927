//! Which node a worker is in, for a sampler to look at.
//!
//! Reading a clock around each call would cost a fast job several percent. This costs two stores.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// One more than the node's place, or zero. It has a cache line to itself.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Activity(AtomicUsize);

impl Activity {
    /// Nodes call their readers, so the caller is put back afterwards.
    pub(super) fn within<T>(&self, place: usize, run: impl FnOnce() -> T) -> T {
        let caller = self.0.load(Relaxed);
        self.0.store(place + 1, Relaxed);
        let outcome = run();
        self.0.store(caller, Relaxed);
        outcome
    }

    #[cfg(feature = "dashboard")]
    pub(super) fn node(&self) -> Option<usize> {
        self.0.load(Relaxed).checked_sub(1)
    }
}
