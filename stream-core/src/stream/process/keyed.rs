//! Runs a [`KeyedProcessFunction`].

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::{Context, KeyedContext, KeyedProcessFunction, TimeToLive, Timer};
use crate::engine::{KeyContext, KeyedLogic, KeyedOperator, NodeBuilder, OperatorContext};
use crate::stream::timers::{DOMAINS, Timers, is_due, no_watermarks};
use crate::stream::{KeySelector, KeyedStream, Stream};
use crate::time::{TimeDomain, Timestamp};
use crate::{BoxError, Data, Error, Key, Result, Storable, WorkerContext};

impl<T: Storable, S: KeySelector<T>> KeyedStream<T, S> {
    /// Hands each record to `function`, with the state of its key.
    pub fn process<F: KeyedProcessFunction<S::Key, T>>(self, function: F) -> Stream<F::Out> {
        self.process_as("keyed_process", function)
    }

    pub(in crate::stream) fn process_as<F: KeyedProcessFunction<S::Key, T>>(
        mut self,
        name: &str,
        function: F,
    ) -> Stream<F::Out> {
        let recipe = Processing::recipe(&mut self, function);
        let (input, selector) = self.into_parts();
        let node = recipe.describe(NodeBuilder::new(name, input), name);
        node.build(move |cx| Ok(KeyedOperator::new(cx, selector.clone(), recipe.make(cx))))
    }
}

/// All that is known of a [`Processing`] before there are workers.
pub(in crate::stream) struct Recipe<F> {
    function: F,
    time_to_live: Option<TimeToLive>,
    needs_event_time: bool,
    has_event_time: bool,
}

impl<F: Clone> Recipe<F> {
    pub(in crate::stream) fn describe<T: Data>(
        &self,
        node: NodeBuilder<T>,
        kind: &str,
    ) -> NodeBuilder<T> {
        // Stored expiries hold in one domain only, but the lifetime itself may change.
        let node = node.signature(match self.time_to_live.map(|ttl| ttl.domain) {
            None => kind.to_owned(),
            Some(TimeDomain::Event) => format!("{kind}, expiring in event time"),
            Some(TimeDomain::Processing) => format!("{kind}, expiring in processing time"),
        });
        if self.needs_event_time { node.needs_event_time() } else { node }
    }

    pub(in crate::stream) fn make<K, T>(&self, cx: &OperatorContext) -> Processing<K, T, F>
    where
        F: KeyedProcessFunction<K, T>,
    {
        Processing {
            function: self.function.clone(),
            worker: cx.worker().clone(),
            time_to_live: self.time_to_live,
            has_event_time: self.has_event_time,
            blank: F::State::default(),
            types: PhantomData,
        }
    }
}

/// What is kept of one key.
#[derive(Default, Serialize, Deserialize)]
pub(in crate::stream) struct Entry<S> {
    state: S,
    expiry: Option<Timestamp>,
    timers: Option<Box<Timers<()>>>,
}

pub(in crate::stream) struct Processing<K, T, F: KeyedProcessFunction<K, T>> {
    pub(in crate::stream) function: F,
    pub(in crate::stream) worker: WorkerContext,
    time_to_live: Option<TimeToLive>,
    has_event_time: bool,
    blank: F::State,
    types: PhantomData<fn(K, T)>,
}

impl<K: Key, T: Storable, F: KeyedProcessFunction<K, T>> Processing<K, T, F> {
    /// Takes the stream's time-to-live, which only this operator can honour.
    pub(in crate::stream) fn recipe(
        keyed: &mut KeyedStream<T, impl KeySelector<T, Key = K>>,
        function: F,
    ) -> Recipe<F> {
        let time_to_live = keyed.take_time_to_live();
        let expires_in_event_time = time_to_live.is_some_and(|ttl| ttl.domain == TimeDomain::Event);
        Recipe {
            function,
            time_to_live,
            needs_event_time: F::USES_EVENT_TIME || expires_in_event_time,
            has_event_time: keyed.has_event_time(),
        }
    }

    /// Makes one call of the function, and sets the key's alarms for what it leaves behind.
    #[inline(always)]
    fn call(
        &mut self,
        entry: &mut Entry<F::State>,
        time: Timestamp,
        renews: bool,
        cx: &mut KeyContext<'_, K, F::Out>,
        call: impl FnOnce(
            &mut F,
            &mut F::State,
            &mut KeyedContext<'_, K, F::Out>,
        ) -> Result<(), BoxError>,
    ) -> Result<()> {
        if let Some(ttl) = self.time_to_live {
            let now = if ttl.domain == TimeDomain::Event { time } else { cx.out.processing_time() };
            if entry.expiry.take_if(|expiry| *expiry <= now).is_some() {
                entry.state = F::State::default();
            }
            // What a timer writes into expired state must expire in its turn.
            if renews || entry.expiry.is_none() {
                let expiry = now.add_millis(ttl.millis).max(entry.expiry.unwrap_or(Timestamp::MIN));
                entry.expiry = Some(expiry);
                cx.wake_at(ttl.domain, ttl.alarm_for(expiry));
            }
        }
        let watermark = cx.watermark();
        let context = Context { out: cx.out, worker: &self.worker, time, watermark };
        let mut keyed = KeyedContext { context, key: cx.key, timers: &mut entry.timers };
        call(&mut self.function, &mut entry.state, &mut keyed).map_err(Error::user)?;
        entry.timers.as_ref().map_or(Ok(()), |timers| self.set_alarms(timers, cx))
    }

    fn set_alarms(&self, timers: &Timers<()>, cx: &mut KeyContext<'_, K, F::Out>) -> Result<()> {
        for domain in DOMAINS {
            match timers.first(domain) {
                Some(_) if domain == TimeDomain::Event && !self.has_event_time => {
                    return Err(no_watermarks());
                }
                Some(time) => cx.wake_at(domain, time),
                None => {}
            }
        }
        Ok(())
    }
}

impl<K: Key, T: Storable, F: KeyedProcessFunction<K, T>> KeyedLogic for Processing<K, T, F> {
    type Key = K;
    type In = T;
    type Out = F::Out;
    type State = Entry<F::State>;

    #[inline]
    fn is_vacant(&self, entry: &Self::State) -> bool {
        entry.state == self.blank && entry.timers.as_ref().is_none_or(|timers| timers.is_empty())
    }

    fn open(&mut self) -> Result<()> {
        self.function.open(&self.worker).map_err(Error::user)
    }

    #[inline(always)]
    fn on_record(
        &mut self,
        entry: &mut Self::State,
        value: T,
        time: Timestamp,
        cx: &mut KeyContext<'_, K, F::Out>,
    ) -> Result<()> {
        self.call(entry, time, true, cx, |function, state, cx| function.process(state, value, cx))
    }

    fn on_alarm(
        &mut self,
        entry: &mut Self::State,
        domain: TimeDomain,
        due: Timestamp,
        cx: &mut KeyContext<'_, K, F::Out>,
    ) -> Result<()> {
        while let Some((time, ())) = entry.timers.as_mut().and_then(|t| t.pop_due(domain, due)) {
            let stamp =
                if domain == TimeDomain::Event { time } else { cx.watermark().add_millis(1) };
            self.call(entry, stamp, false, cx, |function, state, cx| {
                function.on_timer(state, Timer { domain, time }, cx)
            })?;
            // Each timer may set another, so this loop need never end.
            cx.out.check()?;
        }
        if let (Some(ttl), Some(expiry)) = (self.time_to_live, entry.expiry)
            && ttl.domain == domain
        {
            if is_due(ttl.alarm_for(expiry), due) {
                (entry.state, entry.expiry) = (F::State::default(), None);
            } else {
                cx.wake_at(domain, ttl.alarm_for(expiry));
            }
        }
        entry.timers.as_ref().map_or(Ok(()), |timers| self.set_alarms(timers, cx))
    }

    fn close(&mut self) -> Result<()> {
        self.function.close().map_err(Error::user)
    }
}
