//! The built-in triggers.

use std::time::Duration;

use super::{Trigger, TriggerContext, TriggerResult};
use crate::stream::Timer;
use crate::time::{TimeDomain, Timestamp, millis};

/// The default: fires when the window ends, and again for each record that comes after that.
#[derive(Clone, Copy, Debug, Default)]
pub struct EndTrigger;

impl<T> Trigger<T> for EndTrigger {
    type State = ();

    #[inline]
    fn on_record(&self, (): &mut (), _: &T, cx: &mut TriggerContext) -> TriggerResult {
        TriggerResult::fire_if(cx.has_ended())
    }
}

/// Fires each time that a window has taken a number of records.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct CountTrigger {
    count: u64,
    at_end: bool,
}

impl CountTrigger {
    /// Fires at every `count` records, and at no other time.
    pub fn of(count: u64) -> Self {
        Self { count, at_end: false }
    }

    /// Also fires whenever [`EndTrigger`] does, so that the last result is complete.
    pub fn and_at_end(self) -> Self {
        Self { at_end: true, ..self }
    }
}

impl<T> Trigger<T> for CountTrigger {
    type State = u64;

    fn on_record(&self, seen: &mut u64, _: &T, cx: &mut TriggerContext) -> TriggerResult {
        *seen += 1;
        let fires = *seen >= self.count || (self.at_end && cx.has_ended());
        if fires {
            *seen = 0;
        }
        TriggerResult::fire_if(fires)
    }

    fn on_window_end(&self, _: &mut u64, _: &mut TriggerContext) -> TriggerResult {
        TriggerResult::fire_if(self.at_end)
    }

    fn merge(&self, seen: &mut u64, later: u64) {
        *seen += later;
    }

    fn fault(&self) -> Option<&'static str> {
        (self.count == 0).then_some("a count trigger must count at least one record")
    }
}

/// Fires early, at each multiple of an interval, and also whenever [`EndTrigger`] does.
#[derive(Clone, Copy, Debug)]
pub struct ContinuousTrigger {
    domain: TimeDomain,
    interval: i64,
}

impl ContinuousTrigger {
    /// Fires as the watermark reaches each multiple of `interval` after a window's first record.
    pub fn event_time(interval: Duration) -> Self {
        Self { domain: TimeDomain::Event, interval: millis(interval) }
    }

    /// Fires as the clock reaches each multiple of `interval` after a window's first record.
    pub fn processing_time(interval: Duration) -> Self {
        Self { domain: TimeDomain::Processing, interval: millis(interval) }
    }

    fn set_timer_after(&self, time: Timestamp, cx: &mut TriggerContext) {
        let next = time.add_millis(self.interval - time.as_millis().rem_euclid(self.interval));
        let next = if cx.domain == self.domain { next.min(cx.window().last()) } else { next };
        cx.set_timer(Timer::new(self.domain, next));
    }
}

impl<T> Trigger<T> for ContinuousTrigger {
    type State = ();

    fn on_record(&self, (): &mut (), _: &T, cx: &mut TriggerContext) -> TriggerResult {
        if !cx.has_ended() && cx.timer(self.domain).is_none() {
            let now = match self.domain {
                TimeDomain::Event => cx.time(),
                TimeDomain::Processing => cx.processing_time(),
            };
            self.set_timer_after(now, cx);
        }
        TriggerResult::fire_if(cx.has_ended())
    }

    fn on_timer(&self, (): &mut (), _: TimeDomain, cx: &mut TriggerContext) -> TriggerResult {
        let ends_now = cx.domain == self.domain && cx.time() >= cx.window().last();
        if ends_now || cx.has_ended() {
            return TriggerResult::Continue;
        }
        self.set_timer_after(cx.time(), cx);
        TriggerResult::Fire
    }

    fn uses_event_time(&self) -> bool {
        self.domain == TimeDomain::Event
    }

    fn fault(&self) -> Option<&'static str> {
        (self.interval == 0).then_some("a trigger's interval must be at least a millisecond")
    }
}

/// Empties a window each time that the trigger inside fires it.
#[derive(Clone, Copy, Debug)]
pub struct Purging<R>(pub R);

fn purging(result: TriggerResult) -> TriggerResult {
    if result == TriggerResult::Fire { TriggerResult::FireAndPurge } else { result }
}

impl<T, R: Trigger<T>> Trigger<T> for Purging<R> {
    type State = R::State;

    fn on_record(
        &self,
        state: &mut R::State,
        record: &T,
        cx: &mut TriggerContext,
    ) -> TriggerResult {
        purging(self.0.on_record(state, record, cx))
    }

    fn on_window_end(&self, state: &mut R::State, cx: &mut TriggerContext) -> TriggerResult {
        purging(self.0.on_window_end(state, cx))
    }

    fn on_timer(
        &self,
        state: &mut R::State,
        domain: TimeDomain,
        cx: &mut TriggerContext,
    ) -> TriggerResult {
        purging(self.0.on_timer(state, domain, cx))
    }

    fn merge(&self, state: &mut R::State, later: R::State) {
        self.0.merge(state, later);
    }

    fn uses_event_time(&self) -> bool {
        self.0.uses_event_time()
    }

    fn fault(&self) -> Option<&'static str> {
        self.0.fault()
    }
}
