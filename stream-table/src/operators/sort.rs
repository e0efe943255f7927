//! Sorting the rows of each instant once it has passed: `ORDER BY` time, and the Top-N of a window.

use std::collections::BTreeMap;
use std::marker::PhantomData;

use stream_core::engine::{Counter, KeyContext, KeyedLogic, KeyedOperator};
use stream_core::stream::Stream;
use stream_core::time::{TimeDomain, Timestamp};
use stream_core::{Key, Result};

use super::site::{ByKey, Site, Types};
use crate::Change;

/// Which places of a sorted list are wanted.
#[derive(Clone, Copy, Debug)]
pub struct Places {
    /// How many rows are left out before them.
    pub offset: i64,
    /// How many they are.
    pub limit: i64,
    /// Whether a row's place is part of the result.
    pub is_numbered: bool,
}

impl Places {
    /// Every row.
    pub const ALL: Self = Self { offset: 0, limit: i64::MAX, is_numbered: false };

    /// The indices.
    pub(super) fn range(self) -> std::ops::Range<usize> {
        let index = |count: i64| usize::try_from(count).unwrap_or(usize::MAX);
        index(self.offset)..index(self.offset.saturating_add(self.limit))
    }

    pub(super) fn setting(self) -> String {
        format!(" offset {} limit {}", self.offset, self.limit)
    }

    /// The wanted ones of all `sorted` rows, each with its number.
    pub(super) fn pick<R>(
        self,
        sorted: impl Iterator<Item = R>,
    ) -> impl Iterator<Item = Change<(R, i64)>> {
        sorted.zip(1..).take(self.range().end).skip(self.range().start).map(Change::insert)
    }
}

/// The rows by time and then by `S`, of each time only those at `places`. A late row is dropped.
pub fn sort_by_time<K: Key, S: Key + Ord, R: Key>(
    input: Stream<Change<(K, (S, R))>>,
    site: Site,
    places: Places,
) -> Stream<Change<(R, i64)>> {
    let node = site.node(input, &places.setting()).needs_event_time();
    node.build(move |cx| {
        Ok(KeyedOperator::new(
            cx,
            ByKey,
            SortByTime { places, late: cx.late_events(), types: PhantomData },
        ))
    })
}

struct SortByTime<K, S, R> {
    places: Places,
    late: Counter,
    types: Types<(K, S, R)>,
}

impl<K, S: Ord, R> SortByTime<K, S, R> {
    fn sort(&self, rows: &mut Vec<(S, R)>) {
        rows.sort_by(|a, b| a.0.cmp(&b.0));
        rows.truncate(self.places.range().end);
    }
}

impl<K: Key, S: Key + Ord, R: Key> KeyedLogic for SortByTime<K, S, R> {
    type Key = K;
    type In = Change<(K, (S, R))>;
    type Out = Change<(R, i64)>;
    type State = BTreeMap<Timestamp, Vec<(S, R)>>;

    fn is_vacant(&self, waiting: &Self::State) -> bool {
        waiting.is_empty()
    }

    fn wants(&mut self, _: &Self::In, time: Timestamp, watermark: Timestamp) -> bool {
        super::is_on_time(time, watermark, &self.late)
    }

    fn on_record(
        &mut self,
        waiting: &mut Self::State,
        change: Self::In,
        time: Timestamp,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        let rows = waiting.entry(time).or_default();
        rows.push(change.row.1);
        if rows.len() > self.places.range().end.saturating_mul(2).max(32) {
            self.sort(rows);
        }
        cx.wake_at(TimeDomain::Event, time);
        Ok(())
    }

    fn on_alarm(
        &mut self,
        waiting: &mut Self::State,
        _: TimeDomain,
        due: Timestamp,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        while let Some(first) =
            waiting.first_entry().filter(|first| super::deadline(*first.key(), 0) <= due)
        {
            let (time, mut rows) = first.remove_entry();
            self.sort(&mut rows);
            self.places
                .pick(rows.into_iter().map(|(_, row)| row))
                .for_each(|change| cx.out.emit(change, time));
        }
        waiting.keys().take(1).for_each(|next| cx.wake_at(TimeDomain::Event, *next));
        Ok(())
    }
}
