//! What decides when a window emits.

use super::Window;
use crate::Storable;
use crate::stream::Timer;
use crate::time::{TimeDomain, Timestamp};

/// Decides when a window fires. It does not decide when the window closes: that is when time
/// passes its end and any allowed lateness, and what has not been emitted by then never is.
pub trait Trigger<T>: Clone + Send + 'static {
    /// What it remembers for each window.
    type State: Default + Storable;

    /// Called for each record that the window takes. A firing includes the record.
    fn on_record(
        &self,
        state: &mut Self::State,
        record: &T,
        cx: &mut TriggerContext,
    ) -> TriggerResult;

    /// Called when time reaches the window's end, or the input ends. Fires unless overridden.
    fn on_window_end(&self, _state: &mut Self::State, _cx: &mut TriggerContext) -> TriggerResult {
        TriggerResult::Fire
    }

    /// Called when the window's timer in `domain` is due. Fires unless overridden.
    fn on_timer(
        &self,
        _state: &mut Self::State,
        _domain: TimeDomain,
        _cx: &mut TriggerContext,
    ) -> TriggerResult {
        TriggerResult::Fire
    }

    /// Takes in the state of a later session that joins this one, which is dropped unless
    /// overridden. The joined session keeps the earlier of their timers.
    fn merge(&self, _state: &mut Self::State, _later: Self::State) {}

    /// Whether it sets event-time timers, so that a job without watermarks is refused before it
    /// runs. Otherwise that job fails at the first such timer.
    fn uses_event_time(&self) -> bool {
        false
    }

    /// What is wrong with its settings, if anything.
    #[doc(hidden)]
    fn fault(&self) -> Option<&'static str> {
        None
    }
}

/// What a [`Trigger`] wants done with its window. A window that holds nothing never fires.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TriggerResult {
    /// Nothing.
    Continue,
    /// Emit its result, and keep its contents.
    Fire,
    /// Drop its contents.
    Purge,
    /// Emit its result, then drop its contents.
    FireAndPurge,
}

impl TriggerResult {
    /// [`Fire`](Self::Fire) if `condition` holds, or else [`Continue`](Self::Continue).
    #[inline]
    pub fn fire_if(condition: bool) -> Self {
        if condition { Self::Fire } else { Self::Continue }
    }
}

/// A [`Trigger`]'s view of its window and of time. A window has one timer in each time domain.
#[derive(Debug)]
pub struct TriggerContext {
    pub(super) window: Window,
    pub(super) domain: TimeDomain,
    pub(super) has_ended: bool,
    pub(super) time: Timestamp,
    pub(super) watermark: Timestamp,
    pub(super) processing_time: Timestamp,
    /// Indexed by `TimeDomain`.
    pub(super) timers: [Option<Timestamp>; 2],
}

impl TriggerContext {
    /// The window.
    pub fn window(&self) -> Window {
        self.window
    }

    /// Whether time has reached the window's end, so that only allowed lateness keeps it open.
    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// The event time of the record, or the time of the timer, that the call is about.
    pub fn time(&self) -> Timestamp {
        self.time
    }

    /// The input's watermark.
    pub fn watermark(&self) -> Timestamp {
        self.watermark
    }

    /// The time on the job's clock.
    pub fn processing_time(&self) -> Timestamp {
        self.processing_time
    }

    /// When the window's timer in `domain` is due, if it is set.
    pub fn timer(&self, domain: TimeDomain) -> Option<Timestamp> {
        self.timers[domain as usize]
    }

    /// Sets a timer for the window, in place of any that it has in the same domain.
    pub fn set_timer(&mut self, timer: Timer) {
        self.timers[timer.domain as usize] = Some(timer.time);
    }

    /// Unsets the window's timer in `domain`.
    pub fn clear_timer(&mut self, domain: TimeDomain) {
        self.timers[domain as usize] = None;
    }
}
