//! Two streams of different types, processed by one function.

use std::hash::{Hash, Hasher};

use super::{
    ByValue, Chain, Context, Either, KeySelector, KeyedContext, KeyedProcessFunction, KeyedState,
    KeyedStream, ProcessFunction, Stream, TimeToLive, Timer,
};
use crate::window::{WindowedStream, Windows};
use crate::{BoxError, Data, Key, Storable, WorkerContext};

/// A [`ProcessFunction`] of two inputs, whose records come in no fixed order between the two.
pub trait CoProcessFunction<L, R>: Clone + Send + 'static {
    /// The records of its main output.
    type Out: Data;

    /// Runs on each worker before its first record, and again after a restart.
    fn open(&mut self, _worker: &WorkerContext) -> Result<(), BoxError> {
        Ok(())
    }

    /// Handles a record of the first stream.
    fn process_left(&mut self, record: L, cx: &mut Context<'_, Self::Out>) -> Result<(), BoxError>;

    /// Handles a record of the second stream.
    fn process_right(&mut self, record: R, cx: &mut Context<'_, Self::Out>)
    -> Result<(), BoxError>;

    /// Runs last, unless the job has failed.
    fn close(&mut self) -> Result<(), BoxError> {
        Ok(())
    }
}

/// A [`KeyedProcessFunction`] of two inputs, which share each key's state and timers.
pub trait KeyedCoProcessFunction<K, L, R>: Clone + Send + 'static {
    /// What it keeps for each key.
    type State: KeyedState;
    /// The records of its main output.
    type Out: Data;

    /// See [`KeyedProcessFunction::USES_EVENT_TIME`]. Both inputs then need watermarks.
    const USES_EVENT_TIME: bool = false;

    /// Runs on each worker before its first record, and again after a restart.
    fn open(&mut self, _worker: &WorkerContext) -> Result<(), BoxError> {
        Ok(())
    }

    /// Handles a record of the first stream.
    fn process_left(
        &mut self,
        state: &mut Self::State,
        record: L,
        cx: &mut KeyedContext<'_, K, Self::Out>,
    ) -> Result<(), BoxError>;

    /// Handles a record of the second stream.
    fn process_right(
        &mut self,
        state: &mut Self::State,
        record: R,
        cx: &mut KeyedContext<'_, K, Self::Out>,
    ) -> Result<(), BoxError>;

    /// Handles a timer, with the state of the key that set it.
    fn on_timer(
        &mut self,
        _state: &mut Self::State,
        _timer: Timer,
        _cx: &mut KeyedContext<'_, K, Self::Out>,
    ) -> Result<(), BoxError> {
        Ok(())
    }

    /// Runs last, unless the job has failed.
    fn close(&mut self) -> Result<(), BoxError> {
        Ok(())
    }
}

/// Two streams that go to one function. Their watermark is the lower of the two.
#[derive(Debug)]
#[must_use = "connected streams do nothing until a method such as `process` takes them"]
pub struct ConnectedStreams<L, R>(Stream<L>, Stream<R>);

impl<L: Data, C: Chain<L>> Stream<L, C> {
    /// Pairs the stream with one of another type.
    pub fn connect<R: Data>(self, right: Stream<R, impl Chain<R>>) -> ConnectedStreams<L, R> {
        ConnectedStreams(self.boxed(), right.boxed())
    }
}

impl<L: Data, R: Data> ConnectedStreams<L, R> {
    /// Hands the records of both streams to `function`. Each stays on the worker that has it.
    pub fn process<F: CoProcessFunction<L, R>>(self, function: F) -> Stream<F::Out> {
        self.0.either(self.1).process(Sides(function))
    }

    /// Turns the records of each stream into one common type.
    pub fn map<U: Data>(
        self,
        left: impl FnMut(L) -> U + Clone + Send + 'static,
        right: impl FnMut(R) -> U + Clone + Send + 'static,
    ) -> Stream<U> {
        self.0.map(left).union(self.1.map(right))
    }

    /// Turns each record of each stream into any number of one common type.
    pub fn flat_map<U: Data, I: IntoIterator<Item = U>, J: IntoIterator<Item = U>>(
        self,
        left: impl FnMut(L) -> I + Clone + Send + 'static,
        right: impl FnMut(R) -> J + Clone + Send + 'static,
    ) -> Stream<U> {
        self.0.flat_map(left).union(self.1.flat_map(right))
    }

    /// Partitions both streams by keys of one type.
    pub fn key_by<K: Key, F, G>(
        self,
        left: F,
        right: G,
    ) -> KeyedConnectedStreams<L, R, EitherKey<ByValue<F>, ByValue<G>>>
    where
        L: Storable,
        R: Storable,
        F: Fn(&L) -> K + Clone + Send + 'static,
        G: Fn(&R) -> K + Clone + Send + 'static,
    {
        self.0.key_by(left).connect(self.1.key_by(right))
    }
}

/// Two streams partitioned by keys of one type. Their watermark is the lower of the two.
#[derive(Debug)]
#[must_use = "connected streams do nothing until a method such as `process` takes them"]
pub struct KeyedConnectedStreams<L, R, S>(pub(super) KeyedStream<Either<L, R>, S>);

impl<L: Storable, S: KeySelector<L>> KeyedStream<L, S> {
    /// Pairs the stream with one of another type that has keys of the same type.
    pub fn connect<R: Storable, Z: KeySelector<R, Key = S::Key>>(
        self,
        right: KeyedStream<R, Z>,
    ) -> KeyedConnectedStreams<L, R, EitherKey<S, Z>> {
        let ((left, left_key), (right, right_key)) = (self.unkeyed(), right.unkeyed());
        KeyedConnectedStreams(left.either(right).key_with(EitherKey(left_key, right_key)))
    }
}

impl<L: Storable, R: Storable, S: KeySelector<Either<L, R>>> KeyedConnectedStreams<L, R, S> {
    /// Makes the state of [`process`](Self::process) expire. A record of either stream renews it.
    pub fn time_to_live(self, time_to_live: TimeToLive) -> Self {
        Self(self.0.time_to_live(time_to_live))
    }

    /// Hands the records of both streams to `function`, with the state of their key.
    pub fn process<F: KeyedCoProcessFunction<S::Key, L, R>>(self, function: F) -> Stream<F::Out> {
        self.0.process_as("keyed_co_process", Sides(function))
    }

    /// Cuts both streams into the same windows, for a [`join`](WindowedStream::join) or a
    /// [`co_group`](WindowedStream::co_group).
    pub fn window<W: Windows<Either<L, R>>>(
        self,
        windows: W,
    ) -> WindowedStream<Either<L, R>, S, W> {
        self.0.window(windows)
    }
}

/// Selects the key of each of two connected streams in its own way.
#[derive(Clone, Debug)]
pub struct EitherKey<S, Z>(S, Z);

/// A view of a key from one side, which hashes as it would from the other.
pub struct EitherView<A, B>(Either<A, B>);

impl<A: Hash, B: Hash> Hash for EitherView<A, B> {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        match &self.0 {
            Either::Left(view) => view.hash(hasher),
            Either::Right(view) => view.hash(hasher),
        }
    }
}

impl<L, R, S: KeySelector<L>, Z: KeySelector<R, Key = S::Key>> KeySelector<Either<L, R>>
    for EitherKey<S, Z>
{
    type Key = S::Key;
    type View<'a>
        = EitherView<S::View<'a>, Z::View<'a>>
    where
        Either<L, R>: 'a;

    #[inline]
    fn view<'a>(&self, record: &'a Either<L, R>) -> Self::View<'a> {
        EitherView(match record {
            Either::Left(left) => Either::Left(self.0.view(left)),
            Either::Right(right) => Either::Right(self.1.view(right)),
        })
    }

    #[inline]
    fn is_key(view: &Self::View<'_>, key: &S::Key) -> bool {
        match &view.0 {
            Either::Left(view) => S::is_key(view, key),
            Either::Right(view) => Z::is_key(view, key),
        }
    }

    #[inline]
    fn into_key(view: Self::View<'_>) -> S::Key {
        match view.0 {
            Either::Left(view) => S::into_key(view),
            Either::Right(view) => Z::into_key(view),
        }
    }
}

/// Makes a function of two inputs one of their [`Either`].
#[derive(Clone)]
struct Sides<F>(F);

impl<L, R, F: CoProcessFunction<L, R>> ProcessFunction<Either<L, R>> for Sides<F> {
    type Out = F::Out;

    fn open(&mut self, worker: &WorkerContext) -> Result<(), BoxError> {
        self.0.open(worker)
    }

    #[inline]
    fn process(
        &mut self,
        record: Either<L, R>,
        cx: &mut Context<'_, F::Out>,
    ) -> Result<(), BoxError> {
        match record {
            Either::Left(left) => self.0.process_left(left, cx),
            Either::Right(right) => self.0.process_right(right, cx),
        }
    }

    fn close(&mut self) -> Result<(), BoxError> {
        self.0.close()
    }
}

impl<K, L, R, F: KeyedCoProcessFunction<K, L, R>> KeyedProcessFunction<K, Either<L, R>>
    for Sides<F>
{
    type State = F::State;
    type Out = F::Out;

    const USES_EVENT_TIME: bool = F::USES_EVENT_TIME;

    fn open(&mut self, worker: &WorkerContext) -> Result<(), BoxError> {
        self.0.open(worker)
    }

    #[inline]
    fn process(
        &mut self,
        state: &mut F::State,
        record: Either<L, R>,
        cx: &mut KeyedContext<'_, K, F::Out>,
    ) -> Result<(), BoxError> {
        match record {
            Either::Left(left) => self.0.process_left(state, left, cx),
            Either::Right(right) => self.0.process_right(state, right, cx),
        }
    }

    fn on_timer(
        &mut self,
        state: &mut F::State,
        timer: Timer,
        cx: &mut KeyedContext<'_, K, F::Out>,
    ) -> Result<(), BoxError> {
        self.0.on_timer(state, timer, cx)
    }

    fn close(&mut self) -> Result<(), BoxError> {
        self.0.close()
    }
}
