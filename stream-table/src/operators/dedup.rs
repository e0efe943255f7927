//! Deduplication: the first or the last row of each key, by time.

use std::marker::PhantomData;

use stream_core::engine::{Counter, KeyContext, KeyedLogic};
use stream_core::stream::Stream;
use stream_core::time::Timestamp;
use stream_core::{Key, Result};

use super::site::{Site, Types};
use crate::{Change, RowKind};

/// The earliest row of each key, with its number, once no earlier one can come.
pub fn keep_first<K: Key, R: Key>(
    input: Stream<Change<(K, R)>>,
    site: Site,
) -> Stream<Change<(R, i64)>> {
    let node = site.node(input, "").needs_event_time();
    node.build(move |cx| {
        Ok(site.ordered(cx, KeepFirst { late: cx.late_events(), types: PhantomData }))
    })
}

/// The changelog of the latest row of each key, with its number. Of equal times, the last to arrive wins.
pub fn keep_last<K: Key, R: Key>(
    input: Stream<Change<(K, R)>>,
    site: Site,
) -> Stream<Change<(R, i64)>> {
    let is_batch = input.env().is_batch();
    let node = site.node(input, "");
    if is_batch {
        // A temporal join must see every version, whatever order they are read in.
        node.build(move |cx| Ok(site.ordered(cx, KeepLast(PhantomData))))
    } else {
        node.build(move |cx| Ok(site.expiring(cx, KeepLast(PhantomData))))
    }
}

struct KeepFirst<K, R> {
    late: Counter,
    types: Types<(K, R)>,
}

impl<K: Key, R: Key> KeyedLogic for KeepFirst<K, R> {
    type Key = K;
    type In = Change<(K, R)>;
    type Out = Change<(R, i64)>;
    /// Whether the key has had a row.
    type State = bool;

    fn is_vacant(&self, seen: &bool) -> bool {
        !seen
    }

    fn wants(&mut self, _: &Self::In, time: Timestamp, watermark: Timestamp) -> bool {
        super::is_on_time(time, watermark, &self.late)
    }

    fn on_record(
        &mut self,
        seen: &mut bool,
        change: Self::In,
        time: Timestamp,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        if !std::mem::replace(seen, true) {
            cx.out.emit(Change::insert((change.row.1, 1)), time);
        }
        Ok(())
    }
}

struct KeepLast<K, R>(Types<(K, R)>);

impl<K: Key, R: Key> KeyedLogic for KeepLast<K, R> {
    type Key = K;
    type In = Change<(K, R)>;
    type Out = Change<(R, i64)>;
    type State = Option<(Timestamp, R)>;

    fn is_vacant(&self, last: &Self::State) -> bool {
        last.is_none()
    }

    #[inline(always)]
    fn on_record(
        &mut self,
        last: &mut Self::State,
        change: Self::In,
        time: Timestamp,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        if last.as_ref().is_some_and(|(latest, _)| time < *latest) {
            return Ok(());
        }
        let (_, row) = change.row;
        let kind = if last.is_some() { RowKind::UpdateAfter } else { RowKind::Insert };
        if let Some((_, old)) = last.take() {
            cx.out.emit_with(time, || Change::new(RowKind::UpdateBefore, (old, 1)));
        }
        let (_, row) = last.insert((time, row));
        cx.out.emit_with(time, || Change::new(kind, (row.clone(), 1)));
        Ok(())
    }
}
