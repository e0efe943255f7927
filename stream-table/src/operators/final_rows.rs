//! What is left of a changelog at its end.

use std::marker::PhantomData;

use stream_core::engine::{KeyContext, KeyedLogic, KeyedOperator, NodeBuilder};
use stream_core::stream::Stream;
use stream_core::time::Timestamp;
use stream_core::{Key, Result};

use super::site::Types;
use crate::Change;

/// In a batch job, an insertion of each row that remains. Otherwise, the changelog itself.
pub fn final_rows_in_batch<R: Key>(
    changes: Stream<Change<R>>,
    name: &'static str,
) -> Stream<Change<R>> {
    if !changes.env().is_batch() {
        return changes;
    }
    let (input, selector) = changes.key_by_ref(|change: &Change<R>| &change.row).into_parts();
    NodeBuilder::new(name, input)
        .build(move |cx| Ok(KeyedOperator::new(cx, selector.clone(), FinalRows(PhantomData))))
}

struct FinalRows<R>(Types<R>);

impl<R: Key> KeyedLogic for FinalRows<R> {
    type Key = R;
    type In = Change<R>;
    type Out = Change<R>;
    /// How often the row is in the table, and the time of its latest change.
    type State = (i64, Timestamp);

    fn is_vacant(&self, (count, _): &Self::State) -> bool {
        *count == 0
    }

    fn on_record(
        &mut self,
        state: &mut Self::State,
        change: Change<R>,
        time: Timestamp,
        _: &mut KeyContext<'_, R, Self::Out>,
    ) -> Result<()> {
        *state = (state.0 + change.kind.weight(), time);
        Ok(())
    }

    fn on_end(
        &mut self,
        (count, time): &mut Self::State,
        cx: &mut KeyContext<'_, R, Self::Out>,
    ) -> Result<()> {
        (0..std::mem::take(count)).for_each(|_| cx.out.emit(Change::insert(cx.key.clone()), *time));
        Ok(())
    }
}
