//! `GROUP BY` without a window: each row updates its group's result.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};
use stream_core::engine::{
    Counter, KeyContext, KeyedLogic, NodeBuilder, Operator, Output, StateReader, StateWriter,
};
use stream_core::stream::Stream;
use stream_core::time::{TimeDomain, Timestamp};
use stream_core::{Key, Result};

use super::IGNORED_RETRACTIONS;
use super::site::{Site, Types};
use crate::aggregates::Aggregation;
use crate::{Change, RowKind};

type Grouped<K, A> = Change<(K, <A as Aggregation>::Values)>;

/// The changelog of each key's results. `is_distinct` says that there are keys and nothing else.
pub fn group_by<K: Key, A: Aggregation>(
    input: Stream<Change<(K, A::Arguments)>>,
    site: Site,
    is_distinct: bool,
) -> Stream<Grouped<K, A>> {
    site.node(input, "").build(move |cx| {
        let pace = match site.mini_batch {
            _ if cx.worker().is_batch() => Pace::AtEnd,
            Some(delay) if !is_distinct => Pace::After(delay),
            _ => Pace::AtOnce,
        };
        let repeats = site.state_ttl.is_some() && !is_distinct && !cx.worker().is_batch();
        let ignored = cx.counter(IGNORED_RETRACTIONS);
        Ok(site.expiring(cx, GroupBy::<K, A> { pace, repeats, ignored, types: PhantomData }))
    })
}

/// The changelog of the results over all rows. A batch job has them even if there are no rows.
pub fn group_all<A: Aggregation>(
    input: Stream<Change<((), A::Arguments)>>,
    site: Site,
) -> Stream<Grouped<(), A>> {
    let results = group_by::<(), A>(input, site, false);
    if !results.env().is_batch() {
        return results;
    }
    let node = NodeBuilder::new(format!("{}.or_empty", site.name), results.global().into_input());
    node.build(|cx| Ok(OrEmpty::<A> { is_owed: cx.worker().index() == 0, types: PhantomData }))
}

/// When a changed result goes out.
#[derive(Clone, Copy)]
enum Pace {
    AtOnce,
    After(i64),
    AtEnd,
}

struct GroupBy<K, A> {
    pace: Pace,
    /// Whether a result goes out even if it is unchanged, to keep state downstream from expiring.
    repeats: bool,
    ignored: Counter,
    types: Types<(K, A)>,
}

#[derive(Serialize, Deserialize)]
struct Group<S, V> {
    accumulators: S,
    /// The result that went out last.
    shown: Option<V>,
    /// The time of the latest row, if the result has not gone out since.
    pending: Option<Timestamp>,
}

impl<S: Default, V> Default for Group<S, V> {
    fn default() -> Self {
        Self { accumulators: S::default(), shown: None, pending: None }
    }
}

impl<K: Key, A: Aggregation> GroupBy<K, A> {
    #[inline(always)]
    fn show(
        &self,
        group: &mut Group<A::State, A::Values>,
        key: K,
        time: Timestamp,
        out: &mut Output<Grouped<K, A>>,
    ) -> Result<()> {
        let mut emit = |kind, key, values| out.emit(Change::new(kind, (key, values)), time);
        if A::is_empty(&group.accumulators) {
            if let Some(old) = group.shown.take() {
                emit(RowKind::Delete, key, old);
            }
            return Ok(());
        }
        let new = A::values(&group.accumulators)?;
        match &mut group.shown {
            Some(shown) if *shown == new && !self.repeats => {}
            Some(shown) => {
                emit(RowKind::UpdateBefore, key.clone(), std::mem::replace(shown, new.clone()));
                emit(RowKind::UpdateAfter, key, new);
            }
            None => emit(RowKind::Insert, key, group.shown.insert(new).clone()),
        }
        Ok(())
    }
}

impl<K: Key, A: Aggregation> KeyedLogic for GroupBy<K, A> {
    type Key = K;
    type In = Change<(K, A::Arguments)>;
    type Out = Grouped<K, A>;
    type State = Group<A::State, A::Values>;

    #[inline(always)]
    fn is_vacant(&self, group: &Self::State) -> bool {
        group.shown.is_none() && (group.pending.is_none() || A::is_empty(&group.accumulators))
    }

    #[inline(always)]
    fn warm_for(&self, group: &Self::State, change: &Self::In) {
        A::warm(&group.accumulators, &change.row.1);
    }

    #[inline(always)]
    fn on_record(
        &mut self,
        group: &mut Self::State,
        change: Self::In,
        time: Timestamp,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        if change.kind.is_addition() {
            A::add(&mut group.accumulators, &change.row.1)?;
        } else if A::is_empty(&group.accumulators) {
            self.ignored.add(1);
            return Ok(());
        } else {
            A::remove(&mut group.accumulators, &change.row.1)?;
        }
        match self.pace {
            Pace::AtOnce => return self.show(group, change.row.0, time, cx.out),
            Pace::After(delay) => {
                cx.wake_at(TimeDomain::Processing, cx.now(TimeDomain::Processing).add_millis(delay))
            }
            Pace::AtEnd => {}
        }
        group.pending = Some(time);
        Ok(())
    }

    fn on_alarm(
        &mut self,
        group: &mut Self::State,
        _: TimeDomain,
        _: Timestamp,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        self.on_end(group, cx)
    }

    fn on_end(
        &mut self,
        group: &mut Self::State,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        group.pending.take().map_or(Ok(()), |time| self.show(group, cx.key.clone(), time, cx.out))
    }
}

/// Emits the results over no rows, if no others have come by the end.
struct OrEmpty<A> {
    is_owed: bool,
    types: Types<A>,
}

impl<A: Aggregation> Operator for OrEmpty<A> {
    type In = Grouped<(), A>;
    type Out = Grouped<(), A>;

    fn restore(&mut self, state: &StateReader<'_>) -> Result<()> {
        self.is_owed &= state.locals("owed")?.contains(&true);
        Ok(())
    }

    fn on_record(
        &mut self,
        results: Self::In,
        time: Timestamp,
        out: &mut Output<Self::Out>,
    ) -> Result<()> {
        self.is_owed = false;
        out.emit(results, time);
        Ok(())
    }

    fn finish(&mut self, out: &mut Output<Self::Out>) -> Result<()> {
        if std::mem::take(&mut self.is_owed) {
            out.emit(Change::insert(((), A::values(&A::State::default())?)), Timestamp::MIN);
        }
        Ok(())
    }

    fn snapshot(&mut self, state: &mut StateWriter) -> Result<()> {
        state.put_local("owed", &self.is_owed)
    }
}
