//! The join that asks a [`LookupTable`] for the rows of each key.

use std::marker::PhantomData;

use stream_core::engine::{NodeBuilder, Operator, Output};
use stream_core::stream::Stream;
use stream_core::time::Timestamp;
use stream_core::{Data, Key, Result};

use super::join::{Condition, JoinKind, Joined};
use super::site::{Site, Types};
use crate::lookup::Client;
use crate::{Change, LookupTable};

/// `whole_key` makes the table's key of the parts that a row has, unless one is NULL.
pub fn lookup_join<P: Data, K: Key, L: Data + Clone, R: Data + Clone>(
    left: Stream<Change<(P, L)>>,
    table: &LookupTable<K, R>,
    site: Site,
    kind: JoinKind,
    whole_key: fn(P) -> Option<K>,
    condition: impl Condition<L, R>,
) -> Stream<Change<Joined<L, R>>> {
    let table = table.clone();
    let node = NodeBuilder::new(site.name, left.into_input()).detail(site.detail);
    node.build(move |cx| {
        Ok(LookupJoin {
            client: table.open(cx),
            kind,
            whole_key,
            condition: condition.clone(),
            types: PhantomData,
        })
    })
}

struct LookupJoin<P, K, L, R, F> {
    client: Client<K, R>,
    kind: JoinKind,
    whole_key: fn(P) -> Option<K>,
    condition: F,
    types: Types<L>,
}

impl<P: Data, K: Key, L: Data + Clone, R: Data + Clone, F: Condition<L, R>> Operator
    for LookupJoin<P, K, L, R, F>
{
    type In = Change<(P, L)>;
    type Out = Change<Joined<L, R>>;

    #[inline]
    fn on_record(
        &mut self,
        Change { kind, row: (parts, row) }: Self::In,
        time: Timestamp,
        out: &mut Output<Self::Out>,
    ) -> Result<()> {
        let found = match (self.whole_key)(parts) {
            Some(key) => self.client.rows(key, out.processing_time())?,
            None => &[],
        };
        let mut is_matched = false;
        for partner in found {
            if (self.condition)(&row, partner)? {
                is_matched = true;
                out.emit_with(time, || {
                    Change::new(kind, (Some(row.clone()), Some(partner.clone()), true))
                });
            }
        }
        if !is_matched && self.kind == JoinKind::Left {
            out.emit(Change::new(kind, (Some(row), None, false)), time);
        }
        Ok(())
    }
}
