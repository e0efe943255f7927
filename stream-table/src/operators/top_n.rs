//! Top-N and `LIMIT`: the leading rows of each key, kept up to date.

use std::collections::{BTreeMap, VecDeque};
use std::marker::PhantomData;

use serde::{Deserialize, Serialize};
use stream_core::engine::{Counter, KeyContext, KeyedLogic, prefetch_start};
use stream_core::stream::Stream;
use stream_core::time::Timestamp;
use stream_core::{Key, Result};

use super::site::{Site, Types};
use super::{IGNORED_RETRACTIONS, Places};
use crate::{Change, RowKind};

/// The changelog of the rows at `places` in the order of `S`, equal ones in the order of arrival.
/// A batch job gets the final rows, in order. `input_updates` makes it keep the other rows too.
pub fn top_n<K: Key, S: Key + Ord, R: Key>(
    input: Stream<Change<(K, (S, R))>>,
    site: Site,
    places: Places,
    input_updates: bool,
) -> Stream<Change<(R, i64)>> {
    site.node(input, &places.setting()).build(move |cx| {
        let (is_batch, ignored) = (cx.worker().is_batch(), cx.counter(IGNORED_RETRACTIONS));
        Ok(site.expiring(cx, TopN { places, input_updates, is_batch, ignored, types: PhantomData }))
    })
}

/// All rows in order, which only a batch job can have.
pub fn sort<K: Key, S: Key + Ord, R: Key>(
    input: Stream<Change<(K, (S, R))>>,
    site: Site,
    places: Places,
    input_updates: bool,
) -> Stream<Change<(R, i64)>> {
    if !input.env().is_batch() {
        input.env().refuse(format!(
            "`{}` must see all rows before it can sort them: order by the time column first, add a \
             LIMIT, or run the job with `Env::new().batch()`",
            site.name
        ));
    }
    top_n(input, site, places, input_updates)
}

struct TopN<K, S, R> {
    places: Places,
    input_updates: bool,
    is_batch: bool,
    ignored: Counter,
    types: Types<(K, S, R)>,
}

#[derive(Serialize, Deserialize)]
struct Ranking<S: Ord, R> {
    /// The rows up to the last wanted place. A batch job shows none yet, and leaves this empty.
    top: Vec<(S, R)>,
    rest: Rest<S, R>,
}

#[derive(Serialize, Deserialize)]
struct Rest<S: Ord, R> {
    rows: BTreeMap<S, VecDeque<R>>,
    count: usize,
}

impl<S: Ord, R> Default for Ranking<S, R> {
    fn default() -> Self {
        Self { top: Vec::new(), rest: Rest { rows: BTreeMap::new(), count: 0 } }
    }
}

impl<S: Ord + Clone, R: Eq> Rest<S, R> {
    /// The rows of this order, for one to be added.
    fn grow(&mut self, order: S) -> &mut VecDeque<R> {
        self.count += 1;
        self.rows.entry(order).or_default()
    }

    fn take(&mut self, order: &S, pick: impl FnOnce(&mut VecDeque<R>) -> Option<R>) -> Option<R> {
        let tied = self.rows.get_mut(order)?;
        let row = pick(tied)?;
        if tied.is_empty() {
            self.rows.remove(order);
        }
        self.count -= 1;
        Some(row)
    }

    fn remove(&mut self, (order, row): &(S, R)) -> bool {
        self.take(order, |tied| tied.remove(tied.iter().position(|own| own == row)?)).is_some()
    }

    fn pop_first(&mut self) -> Option<(S, R)> {
        let order = self.rows.keys().next()?.clone();
        self.take(&order, VecDeque::pop_front).map(|row| (order, row))
    }

    fn drop_last(&mut self) {
        if let Some(order) = self.rows.keys().next_back().cloned() {
            self.take(&order, VecDeque::pop_back);
        }
    }
}

impl<K: Key, S: Key + Ord, R: Key> TopN<K, S, R> {
    /// Emits how the wanted places differ, where the row at `place` came or went and so moved the
    /// later ones. `longer` is the list with that row.
    fn show(
        &self,
        longer: &[(S, R)],
        place: usize,
        came: bool,
        emit: &mut impl FnMut(RowKind, &R, i64),
    ) {
        let wanted = self.places.range();
        let (first, row_at) =
            (place.max(wanted.start), |index: usize| longer.get(index).map(|(_, row)| row));
        let mut replace = |with_row: Option<&R>, without: Option<&R>, number: i64| {
            let (old, new) = if came { (without, with_row) } else { (with_row, without) };
            let is_update =
                old.is_some() && new.is_some() && (self.places.is_numbered || wanted.len() == 1);
            let kinds = if is_update {
                [RowKind::UpdateBefore, RowKind::UpdateAfter]
            } else {
                [RowKind::Delete, RowKind::Insert]
            };
            if old != new {
                old.into_iter().for_each(|row| emit(kinds[0], row, number));
                new.into_iter().for_each(|row| emit(kinds[1], row, number));
            }
        };
        if self.places.is_numbered {
            (first..wanted.end.min(longer.len()))
                .for_each(|index| replace(row_at(index), row_at(index + 1), index as i64 + 1));
        } else if first < wanted.end {
            replace(row_at(first), row_at(wanted.end), 0);
        }
    }

    fn add(
        &self,
        Ranking { top, rest }: &mut Ranking<S, R>,
        (order, row): (S, R),
        emit: &mut impl FnMut(RowKind, &R, i64),
    ) {
        let (end, place) = (self.places.range().end, top.partition_point(|(own, _)| *own <= order));
        if self.is_batch {
            rest.grow(order).push_back(row);
            if !self.input_updates && rest.count > end {
                rest.drop_last();
            }
        } else if place < end {
            if top.is_empty() {
                // Top-1 never holds more than two rows, and `insert` would make room for four.
                top.reserve_exact(2);
            }
            top.insert(place, (order, row));
            self.show(top, place, true, emit);
            if top.len() > end
                && let Some((order, row)) = top.pop()
                && self.input_updates
            {
                rest.grow(order).push_front(row);
            }
        } else if self.input_updates {
            rest.grow(order).push_back(row);
        }
    }

    fn remove(
        &self,
        Ranking { top, rest }: &mut Ranking<S, R>,
        entry: &(S, R),
        emit: &mut impl FnMut(RowKind, &R, i64),
    ) {
        if rest.remove(entry) {
            return;
        }
        let first_tied = top.partition_point(|(own, _)| *own < entry.0);
        let Some(place) = (first_tied..top.len()).find(|&place| top[place] == *entry) else {
            return self.ignored.add(1);
        };
        top.extend(rest.pop_first());
        self.show(top, place, false, emit);
        top.remove(place);
    }
}

impl<K: Key, S: Key + Ord, R: Key> KeyedLogic for TopN<K, S, R> {
    type Key = K;
    type In = Change<(K, (S, R))>;
    type Out = Change<(R, i64)>;
    type State = Ranking<S, R>;

    fn is_vacant(&self, ranking: &Self::State) -> bool {
        ranking.top.is_empty() && ranking.rest.count == 0
    }

    #[inline(always)]
    fn warm_for(&self, ranking: &Self::State, _: &Self::In) {
        prefetch_start(&ranking.top, 8);
    }

    #[inline]
    fn on_record(
        &mut self,
        ranking: &mut Self::State,
        change: Self::In,
        time: Timestamp,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        let emit = &mut |kind, row: &R, number| {
            cx.out.emit_with(time, || Change::new(kind, (row.clone(), number)));
        };
        if change.kind.is_addition() {
            self.add(ranking, change.row.1, emit)
        } else {
            self.remove(ranking, &change.row.1, emit)
        }
        Ok(())
    }

    fn on_end(
        &mut self,
        ranking: &mut Self::State,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        if self.is_batch {
            let sorted = std::mem::take(ranking).rest.rows.into_values().flatten();
            self.places.pick(sorted).for_each(|change| cx.out.emit(change, Timestamp::MIN));
        }
        Ok(())
    }
}
