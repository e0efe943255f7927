//! Wakes a sleeping thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Wake;
use std::thread::Thread;

/// Unparks a thread, and remembers that it did. The thread's own park token is not enough: user
/// code that blocks on a channel or a lock may use it up.
pub(super) struct Doorbell {
    thread: Thread,
    rung: AtomicBool,
}

impl Doorbell {
    /// For the calling thread.
    pub(super) fn new() -> Arc<Self> {
        Arc::new(Self { thread: std::thread::current(), rung: AtomicBool::new(false) })
    }

    /// Whether it has rung since this was last asked. Ask just before parking.
    pub(super) fn has_rung(&self) -> bool {
        self.rung.swap(false, Ordering::AcqRel)
    }
}

impl Wake for Doorbell {
    fn wake(self: Arc<Self>) {
        self.rung.store(true, Ordering::Release);
        self.thread.unpark();
    }
}
