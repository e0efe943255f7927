//! `FOR SYSTEM_TIME AS OF`: each left row with the version of the right one that held at its time.

use std::collections::BTreeMap;
use std::marker::PhantomData;

use serde::{Deserialize, Serialize};
use stream_core::engine::{Counter, Either, KeyContext, KeyedLogic, KeyedOperator};
use stream_core::stream::Stream;
use stream_core::time::{TimeDomain, Timestamp};
use stream_core::{Key, Result};

use super::join::{Condition, JoinKind, Joined, Sides};
use super::site::{ByKey, Site, Types};
use crate::{Change, RowKind};

/// A left row waits until both watermarks have passed its time. A late one is dropped.
pub fn temporal_join<K: Key, L: Key, R: Key>(
    left: Stream<Change<(K, L)>>,
    right: Stream<Change<(K, R)>>,
    site: Site,
    kind: JoinKind,
    condition: impl Condition<L, R>,
) -> Stream<Change<Joined<L, R>>> {
    site.node(left.either(right), "").needs_event_time().build(move |cx| {
        let logic = TemporalJoin {
            kind,
            condition: condition.clone(),
            late: cx.late_events(),
            types: PhantomData,
        };
        Ok(KeyedOperator::new(cx, ByKey, logic))
    })
}

struct TemporalJoin<K, L, R, F> {
    kind: JoinKind,
    condition: F,
    late: Counter,
    types: Types<(K, L, R)>,
}

#[derive(Serialize, Deserialize)]
struct History<L, R> {
    waiting: BTreeMap<Timestamp, Vec<Change<L>>>,
    /// Each version under the time that it began. `None` is a deletion.
    versions: BTreeMap<Timestamp, Option<R>>,
}

impl<L, R> Default for History<L, R> {
    fn default() -> Self {
        Self { waiting: BTreeMap::new(), versions: BTreeMap::new() }
    }
}

impl<K: Key, L: Key, R: Key, F: Condition<L, R>> KeyedLogic for TemporalJoin<K, L, R, F> {
    type Key = K;
    type In = Sides<K, L, R>;
    type Out = Change<Joined<L, R>>;
    type State = History<L, R>;

    fn is_vacant(&self, history: &Self::State) -> bool {
        history.waiting.is_empty() && history.versions.is_empty()
    }

    fn wants(&mut self, record: &Self::In, time: Timestamp, watermark: Timestamp) -> bool {
        match record {
            Either::Left(_) => super::is_on_time(time, watermark, &self.late),
            Either::Right(version) => version.kind != RowKind::UpdateBefore,
        }
    }

    fn on_record(
        &mut self,
        history: &mut Self::State,
        record: Self::In,
        time: Timestamp,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        match record {
            Either::Left(change) => {
                history.waiting.entry(time).or_default().push(change.map(|(_, row)| row))
            }
            Either::Right(Change { kind, row: (_, row) }) => {
                drop(history.versions.insert(time, kind.is_addition().then_some(row)))
            }
        }
        cx.wake_at(TimeDomain::Event, time);
        Ok(())
    }

    fn on_alarm(
        &mut self,
        history: &mut Self::State,
        _: TimeDomain,
        due: Timestamp,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        let History { waiting, versions } = history;
        while let Some(first) =
            waiting.first_entry().filter(|first| super::deadline(*first.key(), 0) <= due)
        {
            let (time, changes) = first.remove_entry();
            let version =
                versions.range(..=time).next_back().and_then(|(_, version)| version.as_ref());
            for change in changes {
                let found = match version {
                    Some(version) if (self.condition)(&change.row, version)? => {
                        Some(version.clone())
                    }
                    _ => None,
                };
                if found.is_some() || self.kind == JoinKind::Left {
                    let is_matched = found.is_some();
                    cx.out.emit(change.map(|row| (Some(row), found, is_matched)), time);
                }
            }
        }
        // No row that is still to come can ask for a version that has been replaced by now.
        while versions.keys().nth(1).is_some_and(|next| *next <= due) {
            versions.pop_first();
        }
        if let Some(first) =
            versions.first_entry().filter(|first| *first.key() <= due && first.get().is_none())
        {
            first.remove();
        }
        let next = waiting
            .keys()
            .take(1)
            .chain(versions.keys().nth(1))
            .filter(|next| **next < Timestamp::MAX);
        next.for_each(|next| cx.wake_at(TimeDomain::Event, *next));
        Ok(())
    }
}
