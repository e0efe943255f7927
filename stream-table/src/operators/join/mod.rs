//! The join that keeps both sides, and what all joins share.

mod growing;
mod small_map;

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};
use stream_core::engine::{Counter, Either, KeyContext, KeyedLogic};
use stream_core::stream::Stream;
use stream_core::time::Timestamp;
use stream_core::{Key, Result};

pub use self::growing::growing_join;
use self::small_map::SmallMap;
use super::IGNORED_RETRACTIONS;
use super::site::{Site, Types};
use crate::{Change, RowKind};

/// A pair of rows, or a row alone, and whether there is a match.
pub type Joined<L, R> = (Option<L>, Option<R>, bool);

/// Which rows a join emits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JoinKind {
    /// Pairs.
    Inner,
    /// Pairs, and left rows that have no match.
    Left,
    /// Pairs, and right rows that have no match.
    Right,
    /// Pairs, and all rows that have no match.
    Full,
    /// Left rows that have a match.
    Semi,
    /// Left rows that have none.
    Anti,
    /// All left rows.
    Mark,
}

/// What a join does with the rows of one side.
#[derive(Clone, Copy)]
pub(super) struct Role {
    pub(super) pairs: bool,
    alone_if_matched: bool,
    alone_if_unmatched: bool,
}

impl Role {
    #[inline]
    pub(super) fn shows_alone(self, is_matched: bool) -> bool {
        if is_matched { self.alone_if_matched } else { self.alone_if_unmatched }
    }
}

impl JoinKind {
    pub(super) fn roles(self) -> [Role; 2] {
        let pairs = matches!(self, Self::Inner | Self::Left | Self::Right | Self::Full);
        let left = Role {
            pairs,
            alone_if_matched: matches!(self, Self::Semi | Self::Mark),
            alone_if_unmatched: matches!(self, Self::Left | Self::Full | Self::Anti | Self::Mark),
        };
        [
            left,
            Role {
                pairs,
                alone_if_matched: false,
                alone_if_unmatched: matches!(self, Self::Right | Self::Full),
            },
        ]
    }
}

/// What a join tests beside the keys.
pub trait Condition<L, R>: Fn(&L, &R) -> Result<bool> + Clone + Send + 'static {}

impl<L, R, F: Fn(&L, &R) -> Result<bool> + Clone + Send + 'static> Condition<L, R> for F {}

pub(super) type Sides<K, L, R> = Either<Change<(K, L)>, Change<(K, R)>>;

/// The changelog of the join of two changelogs. `updates` says which of them can take a row back.
pub fn join<K: Key, L: Key, R: Key>(
    left: Stream<Change<(K, L)>>,
    right: Stream<Change<(K, R)>>,
    site: Site,
    kind: JoinKind,
    updates: [bool; 2],
    condition: impl Condition<L, R>,
) -> Stream<Change<Joined<L, R>>> {
    site.node(left.either(right), "").build(move |cx| {
        let (condition, ignored) = (condition.clone(), cx.counter(IGNORED_RETRACTIONS));
        Ok(site.expiring(cx, Join { kind, updates, condition, ignored, types: PhantomData }))
    })
}

struct Join<K, L, R, F> {
    kind: JoinKind,
    updates: [bool; 2],
    condition: F,
    ignored: Counter,
    types: Types<(K, L, R)>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Counts {
    /// How often the row is in its table.
    copies: u64,
    /// How many rows of the other side it matches.
    matches: u64,
}

impl<K: Key, L: Key, R: Key, F: Condition<L, R>> KeyedLogic for Join<K, L, R, F> {
    type Key = K;
    type In = Sides<K, L, R>;
    type Out = Change<Joined<L, R>>;
    type State = (SmallMap<L, Counts>, SmallMap<R, Counts>);

    fn is_vacant(&self, (left, right): &Self::State) -> bool {
        left.is_empty() && right.is_empty()
    }

    fn on_record(
        &mut self,
        (left, right): &mut Self::State,
        record: Self::In,
        time: Timestamp,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        let [left_role, right_role] = self.kind.roles();
        let mut emit = |kind, left: Option<&L>, right: Option<&R>, is_matched| {
            cx.out.emit(Change::new(kind, (left.cloned(), right.cloned(), is_matched)), time);
        };
        // Only in an inner join does an update of a row stay an update of the same rows.
        let plain = |kind: RowKind| match kind {
            _ if self.kind == JoinKind::Inner => kind,
            RowKind::Insert | RowKind::UpdateAfter => RowKind::Insert,
            RowKind::UpdateBefore | RowKind::Delete => RowKind::Delete,
        };
        let is_known = match record {
            Either::Left(Change { kind, row: (_, row) }) => apply(
                plain(kind),
                row,
                (left, left_role, self.updates[0]),
                (right, right_role),
                &self.condition,
                emit,
            )?,
            Either::Right(Change { kind, row: (_, row) }) => {
                let condition = |right: &R, left: &L| (self.condition)(left, right);
                let emit = |kind, right: Option<&R>, left: Option<&L>, is_matched| {
                    emit(kind, left, right, is_matched)
                };
                let own = (right, right_role, self.updates[1]);
                apply(plain(kind), row, own, (left, left_role), condition, emit)?
            }
        };
        self.ignored.add((!is_known).into());
        Ok(())
    }
}

/// Adds a row to its side or removes it, and emits what that changes. Says whether it could.
fn apply<A: Key, B: Key>(
    kind: RowKind,
    row: A,
    (own, own_role, updates): (&mut SmallMap<A, Counts>, Role, bool),
    (other, other_role): (&mut SmallMap<B, Counts>, Role),
    condition: impl Fn(&A, &B) -> Result<bool>,
    mut emit: impl FnMut(RowKind, Option<&A>, Option<&B>, bool),
) -> Result<bool> {
    let adds = kind.is_addition();
    if !adds {
        let Some((place, counts)) = own.find(&row) else { return Ok(false) };
        counts.copies -= 1;
        if counts.copies == 0 {
            own.swap_remove(place);
        }
    }
    let mut matches = 0;
    for (partner, counts) in other.iter_mut() {
        if !condition(&row, partner)? {
            continue;
        }
        matches += counts.copies;
        let was_matched = counts.matches > 0;
        counts.matches = counts.matches.saturating_add_signed(kind.weight());
        let flips = was_matched != (counts.matches > 0);
        for _ in 0..counts.copies * u64::from(flips || own_role.pairs) {
            if flips && other_role.shows_alone(was_matched) {
                emit(RowKind::Delete, None, Some(partner), was_matched);
            }
            if own_role.pairs {
                emit(kind, Some(&row), Some(partner), true);
            }
            if flips && other_role.shows_alone(!was_matched) {
                emit(RowKind::Insert, None, Some(partner), !was_matched);
            }
        }
    }
    if own_role.shows_alone(matches > 0) {
        emit(kind, Some(&row), None, matches > 0);
    }
    if adds && updates {
        own.or_insert(row, Counts { copies: 0, matches }).copies += 1;
    } else if adds {
        own.append(row, Counts { copies: 1, matches });
    }
    Ok(true)
}
