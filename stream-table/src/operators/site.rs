//! What the keyed operators share: their place in the job, their key, and the expiry of their state.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};
use stream_core::engine::{
    Either, InTimeOrder, KeyContext, KeySelector, KeyedLogic, KeyedOperator, NodeBuilder,
    OperatorContext,
};
use stream_core::stream::{KeyedStream, Stream};
use stream_core::time::{TimeDomain, Timestamp};
use stream_core::{Data, Key, Result, Storable};

use crate::Change;

/// One operator of one query, with the query's options.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    /// The query's name and the kind of operator.
    pub name: &'static str,
    /// Its line in the query's plan.
    pub detail: &'static str,
    /// A digest of what its state means.
    pub signature: &'static str,
    /// How many milliseconds of processing time an idle key is kept for.
    pub state_ttl: Option<i64>,
    /// How many milliseconds a key's updates are held back for, to be merged.
    pub mini_batch: Option<i64>,
}

impl Site {
    /// The node for an operator whose state also depends on `setting`, which may be a parameter's value.
    pub(crate) fn node<T: HasKey + Storable>(
        &self,
        input: Stream<T>,
        setting: &str,
    ) -> NodeBuilder<T> {
        let (input, _) = by_key(input).into_parts();
        NodeBuilder::new(self.name, input)
            .signature(format!("{}{setting}", self.signature))
            .detail(self.detail)
    }

    /// Runs `logic` by key, and forgets keys that have been idle for the query's time-to-live.
    pub(crate) fn expiring<L: KeyedLogic<In: HasKey<Key = L::Key>>>(
        &self,
        cx: &OperatorContext,
        logic: L,
    ) -> KeyedOperator<ByKey, Expiring<L>> {
        let ttl = self.state_ttl.filter(|_| !cx.worker().is_batch());
        KeyedOperator::new(cx, ByKey, Expiring { logic, ttl })
    }

    /// Like [`expiring`](Self::expiring), with the records in time order.
    pub(crate) fn ordered<L: KeyedLogic<In: HasKey<Key = L::Key>>>(
        &self,
        cx: &OperatorContext,
        logic: L,
    ) -> InTimeOrder<ByKey, Expiring<L>> {
        InTimeOrder::new(self.expiring(cx, logic))
    }
}

/// A record that carries its key.
pub trait HasKey: Data {
    /// The key.
    type Key: Key;

    /// The key.
    fn key(&self) -> &Self::Key;
}

impl<K: Key, R: Data> HasKey for Change<(K, R)> {
    type Key = K;

    #[inline(always)]
    fn key(&self) -> &K {
        &self.row.0
    }
}

impl<L: HasKey, R: HasKey<Key = L::Key>> HasKey for Either<L, R> {
    type Key = L::Key;

    #[inline(always)]
    fn key(&self) -> &L::Key {
        match self {
            Self::Left(left) => left.key(),
            Self::Right(right) => right.key(),
        }
    }
}

/// Borrows the key that a record carries.
#[derive(Clone, Copy, Debug)]
pub struct ByKey;

impl<T: HasKey> KeySelector<T> for ByKey {
    type Key = T::Key;
    type View<'a> = &'a T::Key;

    #[inline(always)]
    fn view<'a>(&self, record: &'a T) -> &'a T::Key {
        record.key()
    }

    #[inline(always)]
    fn is_key(view: &&T::Key, key: &T::Key) -> bool {
        *view == key
    }

    #[inline]
    fn into_key(view: &T::Key) -> T::Key {
        view.clone()
    }
}

/// Partitions a stream by the key that its records carry.
pub fn by_key<T: HasKey + Storable>(input: Stream<T>) -> KeyedStream<T, ByKey> {
    input.key_with(ByKey)
}

/// Marks the types that a logic is generic over.
pub(crate) type Types<T> = PhantomData<fn(T)>;

/// A logic whose keys can expire.
pub(crate) struct Expiring<L> {
    logic: L,
    ttl: Option<i64>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Aging<S> {
    state: S,
    /// The processing time of the key's latest record, if it had a time-to-live then.
    touched: Timestamp,
}

impl<L: KeyedLogic> KeyedLogic for Expiring<L> {
    type Key = L::Key;
    type In = L::In;
    type Out = L::Out;
    type State = Aging<L::State>;

    #[inline(always)]
    fn is_vacant(&self, aging: &Self::State) -> bool {
        self.logic.is_vacant(&aging.state)
    }

    #[inline(always)]
    fn wants(&mut self, value: &L::In, time: Timestamp, watermark: Timestamp) -> bool {
        self.logic.wants(value, time, watermark)
    }

    #[inline(always)]
    fn warm(&self, aging: &Self::State) {
        self.logic.warm(&aging.state);
    }

    #[inline(always)]
    fn warm_for(&self, aging: &Self::State, value: &L::In) {
        self.logic.warm_for(&aging.state, value);
    }

    #[inline(always)]
    fn on_record(
        &mut self,
        aging: &mut Self::State,
        value: L::In,
        time: Timestamp,
        cx: &mut KeyContext<'_, L::Key, L::Out>,
    ) -> Result<()> {
        if let Some(ttl) = self.ttl {
            aging.touched = cx.now(TimeDomain::Processing);
            cx.wake_at(TimeDomain::Processing, aging.touched.add_millis(ttl));
        }
        self.logic.on_record(&mut aging.state, value, time, cx)
    }

    fn on_alarm(
        &mut self,
        aging: &mut Self::State,
        domain: TimeDomain,
        due: Timestamp,
        cx: &mut KeyContext<'_, L::Key, L::Out>,
    ) -> Result<()> {
        self.logic.on_alarm(&mut aging.state, domain, due, cx)?;
        match self.ttl.map(|ttl| aging.touched.add_millis(ttl)) {
            Some(expiry) if domain == TimeDomain::Processing && expiry <= due => {
                self.logic.on_end(&mut aging.state, cx)?;
                *aging = Aging::default();
            }
            Some(expiry) => cx.wake_at(TimeDomain::Processing, expiry),
            None => {}
        }
        Ok(())
    }

    fn on_end(
        &mut self,
        aging: &mut Self::State,
        cx: &mut KeyContext<'_, L::Key, L::Out>,
    ) -> Result<()> {
        self.logic.on_end(&mut aging.state, cx)
    }
}
