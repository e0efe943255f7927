//! `OVER` in an order other than time, or over rows that can leave: a row's results are then
//! updated when one before it comes or goes.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};
use stream_core::engine::{Counter, KeyContext, KeyedLogic};
use stream_core::stream::Stream;
use stream_core::time::Timestamp;
use stream_core::{Key, Result};

use super::site::{Site, Types};
use super::{Frame, IGNORED_RETRACTIONS};
use crate::aggregates::Aggregation;
use crate::{Change, RowKind};

type Input<K, S, A, R> = Change<(K, (S, (<A as Aggregation>::Arguments, R)))>;
type Output<A, R> = Change<(R, <A as Aggregation>::Values)>;

/// The changelog of each row with its results, in the order of `S`. A range must be unbounded.
pub fn sorted_over<K: Key, S: Key + Ord, A: Aggregation, R: Key>(
    input: Stream<Input<K, S, A, R>>,
    site: Site,
    frame: Frame,
) -> Stream<Output<A, R>> {
    site.node(input, &frame.setting()).build(move |cx| {
        let (is_batch, ignored) = (cx.worker().is_batch(), cx.counter(IGNORED_RETRACTIONS));
        Ok(site.expiring(
            cx,
            SortedOver::<K, S, A, R> { frame, is_batch, ignored, types: PhantomData },
        ))
    })
}

struct SortedOver<K, S, A, R> {
    frame: Frame,
    is_batch: bool,
    ignored: Counter,
    types: Types<(K, S, A, R)>,
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
struct Partition<S: Key, A: Aggregation, R: Key> {
    entries: Vec<Entry<S, A, R>>,
    /// The accumulators of an unbounded frame after the first `summed` entries. A row that sorts
    /// last, as most do, goes on from there.
    accumulators: A::State,
    summed: usize,
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
struct Entry<S: Key, A: Aggregation, R: Key> {
    order: S,
    arguments: A::Arguments,
    row: R,
    shown: Option<A::Values>,
}

impl<S: Key, A: Aggregation, R: Key> Default for Partition<S, A, R> {
    fn default() -> Self {
        Self { entries: Vec::new(), accumulators: A::State::default(), summed: 0 }
    }
}

impl<S: Key, A: Aggregation, R: Key> Partition<S, A, R> {
    /// Brings up to date the results of the entries from `first` to `last`.
    fn refresh(
        &mut self,
        frame: Frame,
        first: usize,
        last: usize,
        mut emit: impl FnMut(Output<A, R>),
    ) -> Result<()> {
        for index in first..self.entries.len().min(last.saturating_add(1)) {
            let (order, mut end) = (&self.entries[index].order, index + 1);
            if let Frame::Rows(Some(rows)) = frame {
                (self.accumulators, self.summed) =
                    (A::State::default(), index.saturating_sub(rows as usize));
            } else if let Frame::Range(_) = frame {
                end += self.entries[end..].partition_point(|peer| peer.order == *order);
            }
            for entry in &self.entries[self.summed..end] {
                A::add(&mut self.accumulators, &entry.arguments)?;
            }
            self.summed = end;
            let (new, Entry { row, shown, .. }) =
                (A::values(&self.accumulators)?, &mut self.entries[index]);
            match shown.replace(new.clone()) {
                Some(old) if old == new => {}
                Some(old) => {
                    emit(Change::new(RowKind::UpdateBefore, (row.clone(), old)));
                    emit(Change::new(RowKind::UpdateAfter, (row.clone(), new)));
                }
                None => emit(Change::insert((row.clone(), new))),
            }
        }
        Ok(())
    }
}

impl<K: Key, S: Key + Ord, A: Aggregation, R: Key> KeyedLogic for SortedOver<K, S, A, R> {
    type Key = K;
    type In = Input<K, S, A, R>;
    type Out = Output<A, R>;
    type State = Partition<S, A, R>;

    fn is_vacant(&self, partition: &Self::State) -> bool {
        partition.entries.is_empty()
    }

    fn on_record(
        &mut self,
        partition: &mut Self::State,
        change: Self::In,
        time: Timestamp,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        let ((_, (order, (arguments, row))), entries) = (change.row, &mut partition.entries);
        let peers = entries.partition_point(|entry| entry.order < order)
            ..entries.partition_point(|entry| entry.order <= order);
        let place = if change.kind.is_addition() {
            entries.insert(peers.end, Entry { order, arguments, row, shown: None });
            peers.end
        } else if let Some(place) = peers
            .clone()
            .find(|&peer| (&entries[peer].arguments, &entries[peer].row) == (&arguments, &row))
        {
            if let Some(old) = entries.remove(place).shown {
                cx.out.emit(Change::delete((row, old)), time);
            }
            place
        } else {
            self.ignored.add(1);
            return Ok(());
        };
        if self.is_batch {
            return Ok(());
        }
        if place < partition.summed {
            (partition.accumulators, partition.summed) = Default::default();
        }
        let (first, last) = match self.frame {
            Frame::Rows(Some(rows)) => (place, place.saturating_add(rows as usize)),
            Frame::Rows(None) => (place, usize::MAX),
            Frame::Range(_) => (peers.start, usize::MAX),
        };
        partition.refresh(self.frame, first, last, |change| cx.out.emit(change, time))
    }

    fn on_end(
        &mut self,
        partition: &mut Self::State,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        if !self.is_batch {
            return Ok(());
        }
        std::mem::take(partition)
            .refresh(self.frame, 0, usize::MAX, |change| cx.out.emit(change, Timestamp::MIN))
    }
}
