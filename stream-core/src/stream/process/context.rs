//! What a process function can see and do while it handles a record or a timer.

use std::fmt;
use std::ops::{Deref, DerefMut};

use crate::engine::Output;
use crate::stream::OutputTag;
use crate::stream::timers::Timers;
use crate::time::{TimeDomain, Timestamp};
use crate::{Data, WorkerContext};

/// The time, the worker and the outputs of a function that emits `T`.
pub struct Context<'a, T> {
    pub(in crate::stream) out: &'a mut Output<T>,
    pub(in crate::stream) worker: &'a WorkerContext,
    pub(in crate::stream) time: Timestamp,
    pub(in crate::stream) watermark: Timestamp,
}

impl<T: Data> Context<'_, T> {
    /// Emits a record, whose event time is [`time`](Self::time).
    #[inline]
    pub fn emit(&mut self, record: T) {
        self.out.emit(record, self.time);
    }

    /// Emits a record on the side output that [`side_output`](crate::stream::Stream::side_output)
    /// gives for `tag`. If the job does not read that, the record goes nowhere.
    #[inline]
    pub fn emit_side<U: Data>(&mut self, tag: &OutputTag<U>, record: U) {
        self.out.emit_side(tag, record, self.time);
    }

    /// The event time of the record or event-time timer in hand. In a processing-time timer, it is
    /// the first instant after the watermark. A record without a timestamp has [`Timestamp::MIN`].
    #[inline]
    pub fn time(&self) -> Timestamp {
        self.time
    }

    /// The input's watermark, which is [`Timestamp::MAX`] once the input has ended.
    #[inline]
    pub fn watermark(&self) -> Timestamp {
        self.watermark
    }

    /// The time on the job's clock, which is read once for each batch of records.
    #[inline]
    pub fn processing_time(&self) -> Timestamp {
        self.out.processing_time()
    }

    /// The worker that the function runs on.
    pub fn worker(&self) -> &WorkerContext {
        self.worker
    }
}

impl<T> fmt::Debug for Context<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("Context");
        shown.field("time", &self.time).field("watermark", &self.watermark).finish_non_exhaustive()
    }
}

/// A point in event time or on the job's clock at which a key wants to be called.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Timer {
    /// The time that it follows.
    pub domain: TimeDomain,
    /// When it is due.
    pub time: Timestamp,
}

impl Timer {
    /// Due at `time` in either domain.
    pub fn new(domain: TimeDomain, time: Timestamp) -> Self {
        Self { domain, time }
    }

    /// Due when the watermark reaches `time`, or the input ends.
    pub fn event_time(time: Timestamp) -> Self {
        Self { domain: TimeDomain::Event, time }
    }

    /// Due when the clock reaches `time`, unless the input has ended by then.
    pub fn processing_time(time: Timestamp) -> Self {
        Self { domain: TimeDomain::Processing, time }
    }
}

/// A [`Context`], with the current key and its timers.
pub struct KeyedContext<'a, K, T> {
    pub(super) context: Context<'a, T>,
    pub(super) key: &'a K,
    pub(super) timers: &'a mut Option<Box<Timers<()>>>,
}

impl<'a, K, T> KeyedContext<'a, K, T> {
    /// The key of the record or timer in hand.
    #[inline]
    pub fn key(&self) -> &'a K {
        self.key
    }

    /// [`Context::emit`]. Through `Deref`, the record could not be made from the context.
    #[inline]
    pub fn emit(&mut self, record: T)
    where
        T: Data,
    {
        self.context.emit(record);
    }

    /// Sets a timer for the key. Setting one twice sets it once, and one that is due already
    /// fires when time next advances.
    pub fn set_timer(&mut self, timer: Timer) {
        self.timers.get_or_insert_default().insert(timer.domain, timer.time, ());
    }

    /// Deletes a timer of the key, if it is set.
    pub fn delete_timer(&mut self, timer: Timer) {
        if let Some(timers) = self.timers {
            timers.remove(timer.domain, timer.time, ());
        }
    }
}

impl<'a, K, T> Deref for KeyedContext<'a, K, T> {
    type Target = Context<'a, T>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        &self.context
    }
}

impl<K, T> DerefMut for KeyedContext<'_, K, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.context
    }
}

impl<K: fmt::Debug, T> fmt::Debug for KeyedContext<'_, K, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("KeyedContext").field(self.key).field(&self.context).finish()
    }
}
