//! Windows: finite pieces of an endless stream.

use std::marker::PhantomData;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::aggregate::{Aggregate, FromRecord};
use crate::engine::{Counter, KeyContext, KeyedLogic, KeyedOperator, NodeBuilder};
use crate::stream::{KeySelector, KeyedStream, Stream};
use crate::time::{TimeDomain, Timestamp, millis};
use crate::{Data, Key, Result, Storable};

/// Windows of one size that follow each other without gap or overlap, aligned to the epoch.
#[derive(Clone, Copy, Debug)]
pub struct Tumbling {
    size: i64,
}

impl Tumbling {
    /// Windows of this size.
    pub fn of(size: Duration) -> Self {
        Self { size: millis(size) }
    }
}

/// The result of one window of one key.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Windowed<K, V> {
    /// The key.
    pub key: K,
    /// The window's first instant.
    pub start: Timestamp,
    /// The first instant after the window.
    pub end: Timestamp,
    /// The result.
    pub value: V,
}

/// A keyed stream cut into windows.
#[derive(Debug)]
pub struct WindowedStream<T, S> {
    keyed: KeyedStream<T, S>,
    windows: Tumbling,
}

impl<T: Storable, S: KeySelector<T>> KeyedStream<T, S> {
    /// Cuts each key's records into windows.
    pub fn window(self, windows: Tumbling) -> WindowedStream<T, S> {
        if windows.size == 0 {
            self.env().refuse("a window must last at least a millisecond");
        }
        WindowedStream { keyed: self, windows }
    }
}

impl<T: Storable, S: KeySelector<T>> WindowedStream<T, S> {
    /// Aggregates each window as its records arrive, and emits the result when it closes.
    pub fn aggregate<A>(self) -> Stream<Windowed<S::Key, A::Output>>
    where
        A: Aggregate,
        for<'a> A::Input<'a>: FromRecord<'a, T>,
    {
        let (input, selector) = self.keyed.into_parts();
        let size = self.windows.size;
        let node = NodeBuilder::new("window", input).signature(format!("tumbling {size}ms"));
        node.needs_event_time().build(move |cx| {
            let logic = Tumble::<_, _, A> {
                size,
                recent: (0, -1),
                late: cx.late_events(),
                types: PhantomData,
            };
            Ok(KeyedOperator::new(cx, selector.clone(), logic))
        })
    }
}

struct Tumble<K, T, A> {
    size: i64,
    /// The first and last instant of the latest record's window, which spares most a division.
    recent: (i64, i64),
    late: Counter,
    types: PhantomData<fn(K, T, A)>,
}

impl<K: Key, T: Data, A: Aggregate> KeyedLogic for Tumble<K, T, A>
where
    for<'a> A::Input<'a>: FromRecord<'a, T>,
{
    type Key = K;
    type In = T;
    type Out = Windowed<K, A::Output>;
    /// The open windows in order, each under its last instant.
    type State = SmallVec<[(Timestamp, A::Accumulator); 1]>;

    #[inline]
    fn is_vacant(&self, open: &Self::State) -> bool {
        open.is_empty()
    }

    #[inline]
    fn on_record(
        &mut self,
        open: &mut Self::State,
        value: T,
        time: Timestamp,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        let time = time.as_millis();
        if !(self.recent.0..=self.recent.1).contains(&time) {
            let start = time.saturating_sub(time.rem_euclid(self.size));
            self.recent = (start, start.saturating_add(self.size - 1));
        }
        let last = Timestamp::from_millis(self.recent.1);
        if let Some((newest, accumulator)) = open.last_mut()
            && *newest == last
        {
            return A::accumulate(accumulator, FromRecord::from_record(&value));
        }
        if last <= cx.watermark() {
            self.late.add(1);
            return Ok(());
        }
        let place = open.binary_search_by_key(&last, |window| window.0).unwrap_or_else(|place| {
            open.insert(place, (last, A::Accumulator::default()));
            cx.wake_at(TimeDomain::Event, last);
            place
        });
        A::accumulate(&mut open[place].1, FromRecord::from_record(&value))
    }

    fn on_alarm(
        &mut self,
        open: &mut Self::State,
        _: TimeDomain,
        _: Timestamp,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        let (last, accumulator) = open.remove(0);
        let (start, end) = (last.add_millis(1 - self.size), last.add_millis(1));
        cx.out.emit(
            Windowed { key: cx.key.clone(), start, end, value: A::value(&accumulator) },
            last,
        );
        if let Some(&(next, _)) = open.first() {
            cx.wake_at(TimeDomain::Event, next);
        }
        Ok(())
    }
}

/// The names that the prelude exports.
pub(crate) mod prelude {
    pub use super::{Tumbling, Windowed};
}
