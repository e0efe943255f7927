//! The inner join of two tables that only grow, which need count neither copies nor matches.

use std::marker::PhantomData;

use stream_core::engine::{Either, KeyContext, KeyedLogic, prefetch};
use stream_core::stream::Stream;
use stream_core::time::Timestamp;
use stream_core::{Key, Result};

use super::small_map::push;
use super::{Condition, Sides};
use crate::Change;
use crate::operators::site::{Site, Types};

/// Each pair of rows that has one key and meets the condition.
pub fn growing_join<K: Key, L: Key, R: Key>(
    left: Stream<Change<(K, L)>>,
    right: Stream<Change<(K, R)>>,
    site: Site,
    condition: impl Condition<L, R>,
) -> Stream<Change<(L, R)>> {
    site.node(left.either(right), "").build(move |cx| {
        Ok(site.expiring(cx, GrowingJoin { condition: condition.clone(), types: PhantomData }))
    })
}

struct GrowingJoin<K, L, R, F> {
    condition: F,
    types: Types<(K, L, R)>,
}

impl<K: Key, L: Key, R: Key, F: Condition<L, R>> KeyedLogic for GrowingJoin<K, L, R, F> {
    type Key = K;
    type In = Sides<K, L, R>;
    type Out = Change<(L, R)>;
    type State = (Vec<L>, Vec<R>);

    #[inline(always)]
    fn is_vacant(&self, (lefts, rights): &Self::State) -> bool {
        lefts.is_empty() && rights.is_empty()
    }

    #[inline(always)]
    fn warm_for(&self, (lefts, rights): &Self::State, record: &Self::In) {
        let (lefts, rights) = (lefts.as_ptr_range(), rights.as_ptr_range());
        let is_left = matches!(record, Either::Left(_));
        prefetch(if is_left { lefts.end } else { lefts.start });
        prefetch(if is_left { rights.start } else { rights.end });
    }

    #[inline(always)]
    fn on_record(
        &mut self,
        (lefts, rights): &mut Self::State,
        record: Self::In,
        time: Timestamp,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        let mut pair = |left: &L, right: &R| -> Result<()> {
            if (self.condition)(left, right)? {
                cx.out.emit_with(time, || Change::insert((left.clone(), right.clone())));
            }
            Ok(())
        };
        match record {
            Either::Left(Change { row: (_, row), .. }) => {
                let left = push(lefts, row);
                rights.iter().try_for_each(|right| pair(left, right))
            }
            Either::Right(Change { row: (_, row), .. }) => {
                let right = push(rights, row);
                lefts.iter().try_for_each(|left| pair(left, right))
            }
        }
    }
}
