//! Changelogs in which a row replaces the one of its key, with no `-U` before it.

use std::fmt::Debug;
use std::marker::PhantomData;

use stream_core::engine::{KeyContext, KeyedLogic, KeyedOperator, NodeBuilder};
use stream_core::stream::{Chain, Stream};
use stream_core::time::Timestamp;
use stream_core::{Data, Key, Result, Storable};

use super::Table;
use crate::{Change, RowKind};

/// What is known of a table's key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Upserts {
    /// It has one and every `-U` is followed by the `+U` of that key, or it only adds rows.
    Paired,
    /// It has one, but a filter may have dropped either half of an update.
    Unpaired,
    /// Nothing.
    NoKey,
}

impl<T: Data> Table<T> {
    /// The table that has one row for each key: `+I` and `+U` put a row in the place of its key's, and
    /// `-D` removes that. Of a `-D` only the key counts, and `-U` is passed over.
    pub fn from_upserts<K: Key>(
        changes: Stream<Change<T>, impl Chain<Change<T>>>,
        key: impl Fn(&T) -> K + Clone + Send + 'static,
    ) -> Self
    where
        T: Storable + Clone + Debug,
    {
        let (input, selector) = changes.key_by(move |change| key(&change.row)).into_parts();
        let node = NodeBuilder::new("from_upserts", input);
        let changes = node
            .build(move |cx| Ok(KeyedOperator::new(cx, selector.clone(), Normalize(PhantomData))));
        Self { upserts: Upserts::Paired, ..Self::from_changelog(changes) }
    }

    /// The changes without `-U`: an addition replaces the row of its key, which
    /// [`Schema::key`](crate::Schema::key) names, and `-D` removes that.
    ///
    /// The job is refused if the table updates and has no known key.
    pub fn to_upsert_stream(self) -> Stream<Change<T>> {
        let upserts = self.upserts;
        if upserts == Upserts::NoKey {
            self.env().refuse(
                "`to_upsert_stream` needs a table whose key is known: select all the keys of its last \
                 GROUP BY or ROW_NUMBER, or use `to_changelog`",
            );
        }
        let convert = move |change: Change<T>| match change.kind {
            RowKind::UpdateBefore if upserts == Upserts::Paired => None,
            RowKind::UpdateBefore => Some(Change::delete(change.row)),
            _ => Some(change),
        };
        self.changes.filter_map(convert).boxed()
    }
}

/// Completes upserts into a changelog.
struct Normalize<K, T>(PhantomData<fn(K, T)>);

impl<K: Key, T: Storable + Clone> KeyedLogic for Normalize<K, T> {
    type Key = K;
    type In = Change<T>;
    type Out = Change<T>;
    type State = Option<T>;

    fn is_vacant(&self, current: &Option<T>) -> bool {
        current.is_none()
    }

    fn wants(&mut self, change: &Change<T>, _: Timestamp, _: Timestamp) -> bool {
        change.kind != RowKind::UpdateBefore
    }

    fn on_record(
        &mut self,
        current: &mut Option<T>,
        change: Change<T>,
        time: Timestamp,
        cx: &mut KeyContext<'_, K, Change<T>>,
    ) -> Result<()> {
        let new = change.kind.is_addition().then_some(change.row);
        let mut emit = |kind, row| cx.out.emit(Change::new(kind, row), time);
        match (std::mem::replace(current, new.clone()), new) {
            (Some(old), Some(new)) => {
                emit(RowKind::UpdateBefore, old);
                emit(RowKind::UpdateAfter, new);
            }
            (Some(old), None) => emit(RowKind::Delete, old),
            (None, Some(new)) => emit(RowKind::Insert, new),
            (None, None) => {}
        }
        Ok(())
    }
}
