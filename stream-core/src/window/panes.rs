//! The general window operator: an accumulator per window, with triggers, lateness and merging.

use std::collections::VecDeque;
use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::pace::Pace;
use super::{Fold, TimeWindows, Trigger, TriggerContext, TriggerResult, Triggered, Window};
use crate::engine::{KeyContext, KeyedLogic};
use crate::stream::late::LateRecords;
use crate::stream::timers::{DOMAINS, Timers, no_watermarks};
use crate::time::{TimeDomain, Timestamp};
use crate::{Data, Key, Result};

/// One open window of one key.
#[derive(Serialize, Deserialize)]
struct Pane<A, R> {
    window: Window,
    /// `None` once purged.
    contents: Option<A>,
    trigger: R,
    has_ended: bool,
    /// Indexed by `TimeDomain`.
    timers: [Option<Timestamp>; 2],
}

/// The open windows of one key.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Panes<A, R> {
    /// In order of their ends, which all differ. So those that have ended come first.
    open: VecDeque<Pane<A, R>>,
    /// The panes' timers, each with the end of its window.
    timers: Option<Box<Timers<Timestamp>>>,
}

impl<A, R> Panes<A, R> {
    /// The place of the first window that ends at `end` or later.
    #[inline]
    fn first_ending_from(&self, end: Timestamp) -> usize {
        match self.open.back() {
            Some(last) if last.window.end < end => self.open.len(),
            _ => self.open.partition_point(|pane| pane.window.end < end),
        }
    }

    fn first_running(&self) -> usize {
        self.open.partition_point(|pane| pane.has_ended)
    }

    /// Replaces the timers of the pane at `place`, and returns those that it had.
    #[inline]
    fn set_timers(&mut self, place: usize, new: [Option<Timestamp>; 2]) -> [Option<Timestamp>; 2] {
        let pane = &mut self.open[place];
        if pane.timers != new {
            let index = self.timers.get_or_insert_default();
            for (domain, (old, new)) in DOMAINS.into_iter().zip(pane.timers.into_iter().zip(new)) {
                old.into_iter().for_each(|time| index.remove(domain, time, pane.window.end));
                new.into_iter().for_each(|time| index.insert(domain, time, pane.window.end));
            }
        }
        std::mem::replace(&mut pane.timers, new)
    }
}

pub(super) struct PerWindow<K, T, W, R, F> {
    windows: W,
    trigger: R,
    lateness: i64,
    fold: F,
    pace: Pace,
    late: LateRecords<T>,
    has_event_time: bool,
    keys: PhantomData<fn(K)>,
}

type PanesOf<K, T, R, F> = Panes<<F as Fold<K, T>>::Accumulator, <R as Trigger<T>>::State>;

impl<K: Key, T: Data, W: TimeWindows<T>, R: Trigger<T>, F: Fold<K, T>> PerWindow<K, T, W, R, F> {
    pub(super) fn new(
        windows: W,
        Triggered { trigger, lateness }: Triggered<R>,
        fold: F,
        late: LateRecords<T>,
        has_event_time: bool,
    ) -> Self {
        // Windows without a domain end with the input, which is when event time does.
        let pace = Pace::new(windows.domain().unwrap_or(TimeDomain::Event));
        Self { windows, trigger, lateness, fold, pace, late, has_event_time, keys: PhantomData }
    }

    /// The first instant at which a window takes no more records.
    #[inline]
    fn closing(&self, window: Window) -> Timestamp {
        window.end.add_millis(self.lateness)
    }

    /// The place of the pane for a record of `window`, unless that has closed.
    /// It is likely to be `guess`.
    #[inline]
    fn pane_for(
        &mut self,
        panes: &mut PanesOf<K, T, R, F>,
        window: Window,
        guess: usize,
        cx: &mut KeyContext<'_, K, F::Out>,
    ) -> Result<Option<usize>> {
        if panes.open.get(guess).is_some_and(|pane| pane.window == window) && !W::MERGES {
            return Ok(Some(guess));
        }
        let horizon = self.pace.horizon(cx.watermark());
        let place = panes.first_ending_from(if W::MERGES { window.start } else { window.end });
        match panes.open.get(place) {
            Some(pane) if W::MERGES && pane.window.start <= window.end => {
                self.merge(panes, place, window)?;
            }
            Some(pane) if pane.window == window => return Ok(Some(place)),
            _ if self.closing(window).add_millis(-1) <= horizon => return Ok(None),
            _ => {
                let (trigger, timers) = Default::default();
                let pane = Pane { window, contents: None, trigger, has_ended: false, timers };
                panes.open.insert(place, pane);
            }
        }
        let pane = &mut panes.open[place];
        pane.has_ended = pane.window.last() <= horizon;
        let next = if pane.has_ended { self.closing(pane.window) } else { pane.window.end };
        cx.wake_at(self.pace.domain, self.pace.alarm_for(next));
        Ok(Some(place))
    }

    /// Stretches the pane at `place` over `window`, and over the later panes that this touches.
    #[inline]
    fn merge(
        &mut self,
        panes: &mut PanesOf<K, T, R, F>,
        place: usize,
        mut window: Window,
    ) -> Result<()> {
        let mut timers = panes.set_timers(place, [None; 2]);
        while panes.open.get(place + 1).is_some_and(|next| next.window.start <= window.end) {
            for (timer, other) in timers.iter_mut().zip(panes.set_timers(place + 1, [None; 2])) {
                *timer = timer.iter().copied().chain(other).min();
            }
            let Some(later) = panes.open.remove(place + 1) else { break };
            let pane = &mut panes.open[place];
            window.end = window.end.max(later.window.end);
            self.trigger.merge(&mut pane.trigger, later.trigger);
            match (&mut pane.contents, later.contents) {
                (Some(contents), Some(later)) => self.fold.merge_owned(contents, later)?,
                (Some(_), None) => {}
                (contents @ None, later) => *contents = later,
            }
        }
        let own = &mut panes.open[place].window;
        *own = Window { start: own.start.min(window.start), end: own.end.max(window.end) };
        panes.set_timers(place, timers);
        Ok(())
    }

    /// Puts a question about the pane at `place` to the trigger.
    #[inline]
    fn ask(
        &self,
        panes: &mut PanesOf<K, T, R, F>,
        place: usize,
        time: Timestamp,
        cx: &mut KeyContext<'_, K, F::Out>,
        question: impl FnOnce(&R, &mut R::State, &mut TriggerContext) -> TriggerResult,
    ) -> Result<TriggerResult> {
        let pane = &mut panes.open[place];
        let mut view = TriggerContext {
            window: pane.window,
            domain: self.pace.domain,
            has_ended: pane.has_ended,
            time,
            watermark: cx.watermark(),
            processing_time: cx.out.processing_time(),
            timers: pane.timers,
        };
        let answer = question(&self.trigger, &mut pane.trigger, &mut view);
        if view.timers == pane.timers {
            return Ok(answer);
        }
        if view.timer(TimeDomain::Event).is_some() && !self.has_event_time {
            return Err(no_watermarks());
        }
        // After the input, a repeating timer would tick on through all the time that is left.
        if cx.watermark() == Timestamp::MAX && self.windows.domain() != Some(TimeDomain::Event) {
            view.clear_timer(TimeDomain::Event);
        }
        panes.set_timers(place, view.timers);
        for domain in DOMAINS {
            view.timer(domain).into_iter().for_each(|time| cx.wake_at(domain, time));
        }
        Ok(answer)
    }

    /// Does as the trigger said. A window over all time gives its result the time of the `cause`.
    #[inline]
    fn obey(
        &mut self,
        pane: &mut Pane<F::Accumulator, R::State>,
        answer: TriggerResult,
        cause: Timestamp,
        cx: &mut KeyContext<'_, K, F::Out>,
    ) -> Result<()> {
        if let (TriggerResult::Fire | TriggerResult::FireAndPurge, Some(contents)) =
            (answer, &pane.contents)
        {
            let time = if pane.window == Window::ALL_TIME { cause } else { pane.window.last() };
            self.fold.fire(cx.key, pane.window, contents, |result| cx.out.emit(result, time))?;
        }
        if matches!(answer, TriggerResult::Purge | TriggerResult::FireAndPurge) {
            pane.contents = None;
        }
        Ok(())
    }

    /// Ends the windows that end by `end`, and drops those that close by then.
    fn advance(
        &mut self,
        panes: &mut PanesOf<K, T, R, F>,
        end: Timestamp,
        cx: &mut KeyContext<'_, K, F::Out>,
    ) -> Result<()> {
        let mut place = panes.first_running();
        while let Some(pane) = panes.open.get_mut(place).filter(|pane| pane.window.end <= end) {
            pane.has_ended = true;
            let last = pane.window.last();
            let answer = self.ask(panes, place, last, cx, R::on_window_end)?;
            self.obey(&mut panes.open[place], answer, last, cx)?;
            place += 1;
        }
        while panes.open.front().is_some_and(|pane| self.closing(pane.window) <= end) {
            panes.set_timers(0, [None; 2]);
            panes.open.pop_front();
        }
        Ok(())
    }
}

impl<K: Key, T: Data, W: TimeWindows<T>, R: Trigger<T>, F: Fold<K, T>> KeyedLogic
    for PerWindow<K, T, W, R, F>
{
    type Key = K;
    type In = T;
    type Out = F::Out;
    type State = PanesOf<K, T, R, F>;

    #[inline]
    fn is_vacant(&self, panes: &Self::State) -> bool {
        panes.open.is_empty()
    }

    #[inline]
    fn on_record(
        &mut self,
        panes: &mut Self::State,
        value: T,
        event_time: Timestamp,
        cx: &mut KeyContext<'_, K, F::Out>,
    ) -> Result<()> {
        let time = self.pace.time_of(event_time, cx.out);
        let mut windows = self.windows.assign(&value, time)?.peekable();
        let mut guess = 0;
        while let Some(window) = windows.next() {
            let Some(place) = self.pane_for(panes, window, guess, cx)? else { continue };
            guess = place + 1;
            let answer = self.ask(panes, place, event_time, cx, |trigger, state, view| {
                trigger.on_record(state, &value, view)
            })?;
            let pane = &mut panes.open[place];
            if windows.peek().is_none() {
                self.fold.add_owned(pane.contents.get_or_insert_default(), value)?;
                return self.obey(pane, answer, event_time, cx);
            }
            self.fold.add(pane.contents.get_or_insert_default(), &value)?;
            self.obey(pane, answer, event_time, cx)?;
        }
        // Its last window has closed, or it lies in a gap between windows.
        if time.add_millis(self.lateness) <= self.pace.horizon(cx.watermark()) {
            self.late.refuse(value, time, cx.out);
        }
        Ok(())
    }

    fn on_alarm(
        &mut self,
        panes: &mut Self::State,
        domain: TimeDomain,
        due: Timestamp,
        cx: &mut KeyContext<'_, K, F::Out>,
    ) -> Result<()> {
        while let Some((time, end)) = panes.timers.as_mut().and_then(|t| t.pop_due(domain, due)) {
            let place = panes.first_ending_from(end);
            panes.open[place].timers[domain as usize] = None;
            let answer = self.ask(panes, place, time, cx, |trigger, state, view| {
                trigger.on_timer(state, domain, view)
            })?;
            let cause =
                if domain == TimeDomain::Event { time } else { cx.watermark().add_millis(1) };
            self.obey(&mut panes.open[place], answer, cause, cx)?;
        }
        if domain == self.pace.domain {
            let end = self.pace.end_at(due);
            self.advance(panes, end, cx)?;
            let ending = panes.open.get(panes.first_running()).map(|pane| pane.window.end);
            let closing = panes.open.front().map(|pane| self.closing(pane.window));
            if let Some(next) = ending.into_iter().chain(closing).min() {
                cx.wake_at(domain, self.pace.alarm_for(next));
            }
        }
        if let Some(next) = panes.timers.as_ref().and_then(|timers| timers.first(domain)) {
            cx.wake_at(domain, next);
        }
        Ok(())
    }

    /// Only processing-time windows are left by now.
    fn on_end(
        &mut self,
        panes: &mut Self::State,
        cx: &mut KeyContext<'_, K, F::Out>,
    ) -> Result<()> {
        self.advance(panes, Timestamp::MAX, cx)
    }
}
