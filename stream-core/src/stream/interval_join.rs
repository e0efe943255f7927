//! Joins records of two streams that lie close in event time.

use std::collections::VecDeque;
use std::marker::PhantomData;
use std::ops::{Bound, RangeBounds};

use serde::{Deserialize, Serialize};

use super::late::LateRecords;
use super::timers::is_due;
use super::{Either, EitherKey, KeySelector, KeyedStream, Offset, OutputTag, Stream};
use crate::engine::{KeyContext, KeyedLogic, KeyedOperator, NodeBuilder};
use crate::time::{TimeDomain, Timestamp};
use crate::{Data, Key, Result, Storable};

impl<L: Storable, S: KeySelector<L>> KeyedStream<L, S> {
    /// Pairs each record with those of `right` that have its key, and a time whose offset from its
    /// own is in `interval`: `Duration::ZERO..=hour` finds those of the next hour, and
    /// `Offset::before(hour)..=Offset::ZERO` those of the last.
    pub fn interval_join<R: Storable, Z: KeySelector<R, Key = S::Key>, B: Into<Offset> + Copy>(
        self,
        right: KeyedStream<R, Z>,
        interval: impl RangeBounds<B>,
    ) -> IntervalJoin<L, R, EitherKey<S, Z>> {
        let interval = Interval::new(&interval).unwrap_or_else(|fault| {
            self.env().refuse(fault);
            Interval { lower: 0, upper: 0 }
        });
        IntervalJoin { keyed: self.connect(right).0, interval, late: None }
    }
}

/// Two streams whose records are paired by key and time.
#[derive(Debug)]
#[must_use = "a join does nothing until `map` says what it emits"]
pub struct IntervalJoin<L, R, S> {
    keyed: KeyedStream<Either<L, R>, S>,
    interval: Interval,
    late: Option<OutputTag<Either<L, R>>>,
}

impl<L: Storable, R: Storable, S: KeySelector<Either<L, R>>> IntervalJoin<L, R, S> {
    /// Sends late records to the result's [`side_output`](Stream::side_output) for `tag`, instead
    /// of dropping and counting them.
    pub fn side_output_late(self, tag: &OutputTag<Either<L, R>>) -> Self {
        Self { late: Some(*tag), ..self }
    }

    /// Emits what `pair` makes of each pair as soon as it is complete, at the later of its times.
    pub fn map<U: Data>(self, pair: impl FnMut(&L, &R) -> U + Clone + Send + 'static) -> Stream<U> {
        let Self { keyed, interval, late } = self;
        let (input, selector) = keyed.into_parts();
        let bounds = format!("{}ms to {}ms", interval.lower, interval.upper);
        let node = NodeBuilder::new("interval_join", input).signature(&bounds).detail(bounds);
        node.needs_event_time().build(move |cx| {
            let late = LateRecords::new(cx, late);
            let logic = Joining { interval, pair: pair.clone(), late, keys: PhantomData };
            Ok(KeyedOperator::new(cx, selector.clone(), logic))
        })
    }
}

/// How far after a record its partners lie, in milliseconds, both ends included.
#[derive(Clone, Copy, Debug)]
struct Interval {
    lower: i64,
    upper: i64,
}

impl Interval {
    fn new<B: Into<Offset> + Copy>(range: &impl RangeBounds<B>) -> Result<Self, &'static str> {
        let included = |bound: Bound<&B>, inward: i64| match bound.map(|&end| end.into()) {
            Bound::Included(offset) => Ok(offset.as_millis()),
            Bound::Excluded(offset) => Ok(offset.as_millis().saturating_add(inward)),
            Bound::Unbounded => Err("an interval join needs both a lower and an upper bound"),
        };
        let (lower, upper) = (included(range.start_bound(), 1)?, included(range.end_bound(), -1)?);
        if lower > upper {
            return Err(
                "the interval of a join is empty: its lower bound is after its upper bound",
            );
        }
        Ok(Self { lower, upper })
    }

    /// The same interval, as a record of the other side sees it.
    fn mirrored(self) -> Self {
        Self { lower: self.upper.saturating_neg(), upper: self.lower.saturating_neg() }
    }
}

/// One key's records of one side that may still find a partner, in time order.
#[derive(Serialize, Deserialize)]
struct Waiting<T>(VecDeque<(Timestamp, T)>);

impl<T> Default for Waiting<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T> Waiting<T> {
    /// Pairs a new record of this side with its partners in `others`, and keeps it if more may come.
    #[inline]
    fn admit<K, P, U: Data>(
        &mut self,
        (time, record): (Timestamp, T),
        others: &Waiting<P>,
        interval: Interval,
        cx: &mut KeyContext<'_, K, U>,
        mut pair: impl FnMut(&T, &P) -> U,
    ) {
        let (first, last) = (time.add_millis(interval.lower), time.add_millis(interval.upper));
        let from_first = others.0.range(others.0.partition_point(|other| other.0 < first)..);
        for (other_time, other) in from_first.take_while(|other| other.0 <= last) {
            cx.out.emit(pair(&record, other), time.max(*other_time));
        }
        if last > cx.watermark() {
            cx.wake_at(TimeDomain::Event, last);
            self.0.insert(self.0.partition_point(|own| own.0 <= time), (time, record));
        }
    }

    /// Drops the records whose last partner lies at `due` or before, and returns when to look again.
    fn expire(&mut self, interval: Interval, due: Timestamp) -> Option<Timestamp> {
        loop {
            let last = self.0.front()?.0.add_millis(interval.upper);
            if !is_due(last, due) {
                return Some(last);
            }
            self.0.pop_front();
        }
    }
}

struct Joining<K, L, R, F> {
    interval: Interval,
    pair: F,
    late: LateRecords<Either<L, R>>,
    keys: PhantomData<fn(K)>,
}

impl<K: Key, L: Storable, R: Storable, U: Data, F: FnMut(&L, &R) -> U + 'static> KeyedLogic
    for Joining<K, L, R, F>
{
    type Key = K;
    type In = Either<L, R>;
    type Out = U;
    type State = (Waiting<L>, Waiting<R>);

    #[inline]
    fn is_vacant(&self, (left, right): &Self::State) -> bool {
        left.0.is_empty() && right.0.is_empty()
    }

    #[inline]
    fn on_record(
        &mut self,
        (lefts, rights): &mut Self::State,
        value: Either<L, R>,
        time: Timestamp,
        cx: &mut KeyContext<'_, K, U>,
    ) -> Result<()> {
        match value {
            _ if time <= cx.watermark() => self.late.refuse(value, time, cx.out),
            Either::Left(left) => {
                lefts.admit((time, left), rights, self.interval, cx, &mut self.pair);
            }
            Either::Right(right) => {
                let pair = |right: &R, left: &L| (self.pair)(left, right);
                rights.admit((time, right), lefts, self.interval.mirrored(), cx, pair);
            }
        }
        Ok(())
    }

    fn on_alarm(
        &mut self,
        (lefts, rights): &mut Self::State,
        domain: TimeDomain,
        due: Timestamp,
        cx: &mut KeyContext<'_, K, U>,
    ) -> Result<()> {
        let next = [lefts.expire(self.interval, due), rights.expire(self.interval.mirrored(), due)];
        if let Some(next) = next.into_iter().flatten().min() {
            cx.wake_at(domain, next);
        }
        Ok(())
    }
}
