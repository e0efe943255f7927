//! Event time: giving records their timestamps, and streams their watermarks.
//!
//! A watermark `w` promises that no record with a time of `w` or earlier follows. One that does
//! all the same is late.

mod assigner;
mod split_times;

use std::time::Duration;

use self::assigner::Assigner;
use crate::engine::{NodeBuilder, Step};
use crate::stream::{Chain, Stream};
use crate::time::{Timestamp, millis};
use crate::{Data, EventTime, Result};

/// How a stream's watermark follows its records.
///
/// Each split of the source has a watermark of its own, and the stream's is the lowest of them.
#[derive(Clone, Debug)]
#[must_use]
pub struct Watermarks<G = Bounded> {
    generator: G,
    idle_timeout: Option<Duration>,
}

impl Watermarks {
    /// A record is late when it is more than `delay` behind the newest that its reader has seen.
    pub fn bounded(delay: Duration) -> Self {
        Self::custom(Bounded { lag: millis(delay).saturating_add(1) })
    }

    /// Times never go back: a record is late when it is behind the newest at all.
    pub fn monotonous() -> Self {
        Self::bounded(Duration::ZERO)
    }
}

impl<G> Watermarks<G> {
    /// Watermarks from a [`WatermarkGenerator`], of which each split gets a clone.
    pub fn custom(generator: G) -> Self {
        Self { generator, idle_timeout: None }
    }

    /// A split that has had no record for `timeout` stops holding the watermark back until its next.
    pub fn with_idleness(self, timeout: Duration) -> Self {
        Self { idle_timeout: Some(timeout), ..self }
    }
}

/// Decides the watermark of one split. One that is not above the last is ignored.
///
/// A closure `|record: &T, time: Timestamp| -> Option<Timestamp>` is a generator. Checkpoints keep
/// the watermark, but not the generator's own fields.
pub trait WatermarkGenerator<T>: Clone + Send + 'static {
    /// The watermark to emit after this record, if any.
    fn on_event(&mut self, record: &T, time: Timestamp) -> Option<Timestamp>;

    /// How often, in processing time, to call [`on_periodic`](Self::on_periodic).
    fn period(&self) -> Option<Duration> {
        None
    }

    /// The watermark to emit at processing time `now`, if any.
    fn on_periodic(&mut self, _now: Timestamp) -> Option<Timestamp> {
        None
    }
}

impl<T, F> WatermarkGenerator<T> for F
where
    F: FnMut(&T, Timestamp) -> Option<Timestamp> + Clone + Send + 'static,
{
    #[inline]
    fn on_event(&mut self, record: &T, time: Timestamp) -> Option<Timestamp> {
        self(record, time)
    }
}

/// The generator of [`Watermarks::bounded`].
#[derive(Clone, Debug)]
pub struct Bounded {
    lag: i64,
}

impl<T> WatermarkGenerator<T> for Bounded {
    #[inline]
    fn on_event(&mut self, _: &T, time: Timestamp) -> Option<Timestamp> {
        // The lag is positive, so this saturates, in fewer steps than `saturating_sub`.
        Some(Timestamp::from_millis(time.as_millis().max(i64::MIN + self.lag) - self.lag))
    }
}

impl<T: Data, C: Chain<T>> Stream<T, C> {
    /// Gives each record the time of its `#[event(time)]` field, and the stream watermarks.
    /// A batch job takes the times and needs no watermarks.
    pub fn watermarks(self, strategy: Watermarks<impl WatermarkGenerator<T>>) -> Stream<T>
    where
        T: EventTime,
    {
        self.watermarks_by(T::event_time, strategy)
    }

    /// Like [`watermarks`](Self::watermarks), with each record's time from a closure.
    pub fn watermarks_by(
        self,
        time_of: impl Fn(&T) -> Timestamp + Clone + Send + 'static,
        strategy: Watermarks<impl WatermarkGenerator<T>>,
    ) -> Stream<T> {
        NodeBuilder::new("watermarks", self.into_input())
            .assigns_event_time()
            .build(move |cx| Ok(Assigner::new(cx, time_of.clone(), strategy.clone())))
    }

    /// Gives each record another time, and leaves the stream's watermarks as they are.
    #[doc(hidden)]
    pub fn restamp(
        self,
        time_of: impl Fn(&T) -> Timestamp + Clone + Send + 'static,
    ) -> Stream<T, impl Chain<T>> {
        self.then(Restamp(time_of))
    }
}

#[derive(Clone)]
struct Restamp<F>(F);

impl<T: Data, F: Fn(&T) -> Timestamp + 'static> Step<T> for Restamp<F> {
    type Out = T;

    const IS_ONE_TO_ONE: bool = true;

    fn name(&self) -> String {
        "restamp".to_owned()
    }

    #[inline(always)]
    fn apply(
        &mut self,
        value: T,
        _: Timestamp,
        mut emit: impl FnMut(T, Timestamp) -> Result<()>,
    ) -> Result<()> {
        let time = self.0(&value);
        emit(value, time)
    }
}
