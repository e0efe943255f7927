//! A stream cut into windows, and what can be computed on each.

use std::marker::PhantomData;
use std::time::Duration;

use super::fold::{Aggregating, Applying, Reducing};
use super::plan::{Accepts, Firing, WindowInput};
use super::{
    CountWindows, Fold, OnClose, TimeWindows, Trigger, Triggered, Window, Windowed, Windows,
};
use crate::aggregate::{Aggregate, FromRecord, Number, Sum};
use crate::stream::extreme::{greatest_by, least_by};
use crate::stream::{Chain, KeySelector, KeyedStream, OutputTag, Stream, Unkeyed};
use crate::time::millis;
use crate::{Data, Storable};

/// A keyed stream cut into the windows `W`, which fire as `P` says.
#[derive(Debug)]
#[must_use = "windows do nothing until a method such as `aggregate` says what they emit"]
pub struct WindowedStream<T, S, W, P = OnClose> {
    input: WindowInput<T, S>,
    windows: W,
    firing: P,
}

impl<T: Storable, S: KeySelector<T>> KeyedStream<T, S> {
    /// Cuts each key's records into windows.
    pub fn window<W: Windows<T>>(self, windows: W) -> WindowedStream<T, S, W> {
        WindowedStream {
            input: WindowInput { keyed: self, late: None, name: "window" },
            windows,
            firing: OnClose,
        }
    }

    /// Short for `window(CountWindows::of(size))`.
    pub fn count_window(self, size: u64) -> WindowedStream<T, S, CountWindows> {
        self.window(CountWindows::of(size))
    }
}

impl<T: Storable, C: Chain<T>> Stream<T, C> {
    /// Cuts the whole stream into windows, on one worker. Their key is `()`.
    pub fn window_all<W: Windows<T>>(self, windows: W) -> WindowedStream<T, Unkeyed, W> {
        self.key_with(Unkeyed).window(windows)
    }
}

impl<T, S, W: TimeWindows<T>> WindowedStream<T, S, W> {
    /// Lets `trigger` decide when a window fires.
    pub fn trigger<R: Trigger<T>>(self, trigger: R) -> WindowedStream<T, S, W, Triggered<R>> {
        self.firing(Triggered::AT_END).trigger(trigger)
    }

    /// Keeps each window open for this long after it ends. By default it fires again, with all of
    /// its contents, for each record that it takes in that time.
    pub fn allowed_lateness(self, lateness: Duration) -> WindowedStream<T, S, W, Triggered> {
        self.firing(Triggered::AT_END).allowed_lateness(lateness)
    }
}

impl<T, S, W, Q> WindowedStream<T, S, W, Triggered<Q>> {
    /// Lets `trigger` decide when a window fires.
    pub fn trigger<R: Trigger<T>>(self, trigger: R) -> WindowedStream<T, S, W, Triggered<R>> {
        let lateness = self.firing.lateness;
        self.firing(Triggered { trigger, lateness })
    }

    /// Keeps each window open for this long after it ends.
    pub fn allowed_lateness(mut self, lateness: Duration) -> Self {
        self.firing.lateness = millis(lateness);
        self
    }
}

impl<T, S, W, P> WindowedStream<T, S, W, P> {
    /// Sends each record whose windows have all closed to the result's
    /// [`side_output`](Stream::side_output) for `tag`, instead of dropping and counting it.
    pub fn side_output_late(mut self, tag: &OutputTag<T>) -> Self {
        self.input.late = Some(*tag);
        self
    }

    fn firing<Q>(self, firing: Q) -> WindowedStream<T, S, W, Q> {
        WindowedStream { input: self.input, windows: self.windows, firing }
    }
}

impl<T: Storable, S: KeySelector<T>, W, P: Firing<T, W>> WindowedStream<T, S, W, P> {
    /// Aggregates each window as its records arrive.
    pub fn aggregate<A>(self) -> Stream<Windowed<S::Key, A::Output>>
    where
        A: Aggregate,
        for<'a> A::Input<'a>: FromRecord<'a, T>,
        W: Accepts<A>,
    {
        self.aggregate_by::<A>(|record| FromRecord::from_record(record))
    }

    /// Aggregates what `input` picks out of each record: `aggregate_by::<Sum<i64>>(|o| o.qty)`.
    pub fn aggregate_by<A: Aggregate>(
        self,
        input: impl for<'a> Fn(&'a T) -> A::Input<'a> + Clone + Send + 'static,
    ) -> Stream<Windowed<S::Key, A::Output>>
    where
        W: Accepts<A>,
    {
        let add = move |sum: &mut A::Accumulator, record: &T| A::accumulate(sum, input(record));
        self.fold(Aggregating::<A, W, _>(add, PhantomData))
    }

    /// Combines each window's records into one as they arrive.
    ///
    /// Sliding and session windows also combine partial results, so `combine` must be associative.
    pub fn reduce(
        self,
        combine: impl FnMut(T, T) -> T + Clone + Send + 'static,
    ) -> Stream<Windowed<S::Key, T>>
    where
        T: Clone,
    {
        self.fold(Reducing(combine))
    }

    /// Sums a value of each window's records. Overflow fails the job.
    pub fn sum<N: Number>(
        self,
        value: impl Fn(&T) -> N + Clone + Send + 'static,
    ) -> Stream<Windowed<S::Key, N>>
    where
        W: Accepts<Sum<N>>,
    {
        self.aggregate_by::<Sum<N>>(value)
    }

    /// Finds each window's record with the least value, the first among equals.
    pub fn min_by<V: PartialOrd + 'static>(
        self,
        value: impl Fn(&T) -> V + Clone + Send + 'static,
    ) -> Stream<Windowed<S::Key, T>>
    where
        T: Clone,
    {
        self.reduce(least_by(value))
    }

    /// Finds each window's record with the greatest value, the first among equals.
    pub fn max_by<V: PartialOrd + 'static>(
        self,
        value: impl Fn(&T) -> V + Clone + Send + 'static,
    ) -> Stream<Windowed<S::Key, T>>
    where
        T: Clone,
    {
        self.reduce(greatest_by(value))
    }

    /// Keeps each window's records, and hands them to `function` with their key when it fires.
    ///
    /// They are in order of arrival, but sessions that merge are joined end to end.
    #[doc(alias = "process")]
    pub fn apply<V: Data>(
        self,
        function: impl FnMut(&S::Key, Window, &[T]) -> V + Clone + Send + 'static,
    ) -> Stream<Windowed<S::Key, V>>
    where
        T: Clone,
    {
        self.fold(Applying(function))
    }

    /// Gives the operator another default id than `window`.
    #[doc(hidden)]
    pub fn named(mut self, name: &'static str) -> Self {
        self.input.name = name;
        self
    }

    /// Computes on each window in any way. With sessions, the caller sees to it that `fold` merges.
    #[doc(hidden)]
    pub fn fold<F: Fold<S::Key, T>>(self, fold: F) -> Stream<F::Out> {
        self.firing.build(self.windows, self.input, fold)
    }
}
