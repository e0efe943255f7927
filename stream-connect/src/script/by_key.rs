//! Makes a changelog safe to apply by a key that it was not computed by.
//!
//! Rows with one key may then come from several workers, so that the retraction of an old row can
//! overtake its successor and delete that. Like Flink's upsert materializer, this keeps all rows of a
//! key that have not been taken back, and shows the newest.

use std::marker::PhantomData;

use serde::Serialize;
use stream_core::engine::{KeyContext, KeyedLogic, KeyedOperator, NodeBuilder};
use stream_core::stream::Stream;
use stream_core::time::Timestamp;
use stream_core::{Result, Storable};
use stream_table::{Change, RowKind};

/// Text that is the same for equal columns, floats included.
pub fn fingerprint(columns: &impl Serialize) -> String {
    // The types of columns always serialize.
    serde_json::to_string(columns).unwrap_or_default()
}

pub fn by_key<T: Storable + Clone>(
    changes: Stream<Change<T>>,
    key: fn(&T) -> String,
) -> Stream<Change<T>> {
    let (input, selector) = changes.key_by(move |change| key(&change.row)).into_parts();
    NodeBuilder::new("upsert_by_key", input)
        .build(move |cx| Ok(KeyedOperator::new(cx, selector.clone(), Newest(PhantomData))))
}

struct Newest<T>(PhantomData<fn(T)>);

impl<T: Storable + Clone> KeyedLogic for Newest<T> {
    type Key = String;
    type In = Change<T>;
    type Out = Change<T>;
    /// Oldest first.
    type State = Vec<T>;

    fn is_vacant(&self, rows: &Vec<T>) -> bool {
        rows.is_empty()
    }

    fn on_record(
        &mut self,
        rows: &mut Vec<T>,
        Change { kind, row }: Change<T>,
        time: Timestamp,
        cx: &mut KeyContext<'_, String, Change<T>>,
    ) -> Result<()> {
        if kind.is_addition() {
            let kind = if rows.is_empty() { RowKind::Insert } else { RowKind::UpdateAfter };
            rows.push(row.clone());
            cx.out.emit(Change::new(kind, row), time);
            return Ok(());
        }
        let wanted = fingerprint(&row);
        let Some(place) = rows.iter().position(|own| fingerprint(own) == wanted) else {
            // A changelog that starts midway can delete a row that only the sink has.
            if rows.is_empty() {
                cx.out.emit(Change::delete(row), time);
            }
            return Ok(());
        };
        rows.remove(place);
        match rows.last() {
            None => cx.out.emit(Change::delete(row), time),
            Some(newest) if place == rows.len() => {
                cx.out.emit(Change::new(RowKind::UpdateAfter, newest.clone()), time);
            }
            Some(_) => {}
        }
        Ok(())
    }
}
