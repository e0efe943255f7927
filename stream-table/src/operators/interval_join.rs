//! Joins whose rows can match only for a while: interval joins and window joins.

use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::ops::RangeInclusive;

use smallvec::SmallVec;
use stream_core::engine::{Counter, Either, KeyContext, KeyedLogic, KeyedOperator};
use stream_core::stream::Stream;
use stream_core::time::{TimeDomain, Timestamp};
use stream_core::{Key, Result};

use super::deadline;
use super::join::{Condition, JoinKind, Joined, Role, Sides};
use super::site::{ByKey, Site, Types};
use crate::Change;

/// Joins rows whose times differ, right minus left, by `bounds` milliseconds. A pair goes out at once,
/// and a row without a match once none can come. A late row meets the rows that are still kept.
pub fn interval_join<K: Key, L: Key, R: Key>(
    left: Stream<Change<(K, L)>>,
    right: Stream<Change<(K, R)>>,
    site: Site,
    kind: JoinKind,
    bounds: RangeInclusive<i64>,
    condition: impl Condition<L, R>,
) -> Stream<Change<Joined<L, R>>> {
    build(left.either(right), site, kind, bounds.into_inner(), false, condition)
}

/// Joins rows of the same window, whose last instant is their time. A late row is dropped.
pub fn window_join<K: Key, L: Key, R: Key>(
    left: Stream<Change<(K, L)>>,
    right: Stream<Change<(K, R)>>,
    site: Site,
    kind: JoinKind,
    condition: impl Condition<L, R>,
) -> Stream<Change<Joined<L, R>>> {
    build(left.either(right), site, kind, (0, 0), true, condition)
}

fn build<K: Key, L: Key, R: Key>(
    input: Stream<Sides<K, L, R>>,
    site: Site,
    kind: JoinKind,
    (lower, upper): (i64, i64),
    drops_late: bool,
    condition: impl Condition<L, R>,
) -> Stream<Change<Joined<L, R>>> {
    let [left, right] = kind.roles();
    let sides = [
        Side { role: left, from: lower, to: upper },
        Side { role: right, from: upper.saturating_neg(), to: lower.saturating_neg() },
    ];
    site.node(input, &format!(" from {lower} to {upper}")).needs_event_time().build(move |cx| {
        let logic = IntervalJoin {
            sides,
            drops_late,
            condition: condition.clone(),
            late: cx.late_events(),
            types: PhantomData,
        };
        Ok(KeyedOperator::new(cx, ByKey, logic))
    })
}

/// One side's rows by time, each with whether it has had a match.
type Kept<R> = BTreeMap<Timestamp, SmallVec<[(R, bool); 1]>>;

#[derive(Clone, Copy)]
struct Side {
    role: Role,
    /// The times of a row's partners, in milliseconds after its own.
    from: i64,
    to: i64,
}

impl Side {
    /// Emits what the row's arrival brings, and says whether it has a match.
    fn meet<A, B>(
        self,
        (row, time): (&A, Timestamp),
        (other, other_role): (&mut Kept<B>, Role),
        condition: impl Fn(&A, &B) -> Result<bool>,
        mut emit: impl FnMut(Option<&A>, Option<&B>, Timestamp),
    ) -> Result<bool> {
        let mut is_matched = false;
        let within = other
            .range_mut(time.add_millis(self.from)..)
            .take_while(|(own, _)| **own <= time.add_millis(self.to));
        for (&partner_time, partners) in within {
            for (partner, had_match) in partners {
                if !condition(row, partner)? {
                    continue;
                }
                is_matched = true;
                if self.role.pairs {
                    emit(Some(row), Some(partner), time.max(partner_time));
                }
                if !std::mem::replace(had_match, true) && other_role.shows_alone(true) {
                    emit(None, Some(partner), partner_time);
                }
            }
        }
        if is_matched && self.role.shows_alone(true) {
            emit(Some(row), None, time);
        }
        Ok(is_matched)
    }

    /// Drops the rows that nothing after `now` can match, and returns when that is next so.
    fn expire<R>(
        self,
        kept: &mut Kept<R>,
        now: Timestamp,
        mut emit: impl FnMut(R, Timestamp),
    ) -> Option<Timestamp> {
        while let Some(first) =
            kept.first_entry().filter(|first| deadline(*first.key(), self.to) <= now)
        {
            let (time, rows) = first.remove_entry();
            let unmatched = rows
                .into_iter()
                .filter(|(_, had_match)| !had_match && self.role.shows_alone(false));
            unmatched.for_each(|(row, _)| emit(row, time));
        }
        kept.keys().next().map(|time| deadline(*time, self.to))
    }
}

struct IntervalJoin<K, L, R, F> {
    sides: [Side; 2],
    drops_late: bool,
    condition: F,
    late: Counter,
    types: Types<(K, L, R)>,
}

impl<K: Key, L: Key, R: Key, F: Condition<L, R>> KeyedLogic for IntervalJoin<K, L, R, F> {
    type Key = K;
    type In = Sides<K, L, R>;
    type Out = Change<Joined<L, R>>;
    type State = (Kept<L>, Kept<R>);

    fn is_vacant(&self, (left, right): &Self::State) -> bool {
        left.is_empty() && right.is_empty()
    }

    fn wants(&mut self, _: &Self::In, time: Timestamp, watermark: Timestamp) -> bool {
        !self.drops_late || super::is_on_time(time, watermark, &self.late)
    }

    fn on_record(
        &mut self,
        kept: &mut Self::State,
        record: Self::In,
        time: Timestamp,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        let ([left, right], watermark) = (self.sides, cx.watermark());
        let mut emit = |left: Option<&L>, right: Option<&R>, time| {
            cx.out.emit(Change::insert((left.cloned(), right.cloned(), true)), time)
        };
        let expiry = match record {
            Either::Left(Change { row: (_, row), .. }) => {
                let is_matched =
                    left.meet((&row, time), (&mut kept.1, right.role), &self.condition, emit)?;
                kept.0.entry(time).or_default().push((row, is_matched));
                deadline(time, left.to)
            }
            Either::Right(Change { row: (_, row), .. }) => {
                let condition = |right: &R, left: &L| (self.condition)(left, right);
                let is_matched = right.meet(
                    (&row, time),
                    (&mut kept.0, left.role),
                    condition,
                    |right, left, time| emit(left, right, time),
                )?;
                kept.1.entry(time).or_default().push((row, is_matched));
                deadline(time, right.to)
            }
        };
        if expiry > watermark {
            cx.wake_at(TimeDomain::Event, expiry);
            return Ok(());
        }
        // Some of its partners may be gone.
        self.late.add((time <= watermark).into());
        self.on_alarm(kept, TimeDomain::Event, watermark, cx)
    }

    fn on_alarm(
        &mut self,
        kept: &mut Self::State,
        _: TimeDomain,
        due: Timestamp,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        let left = self.sides[0].expire(&mut kept.0, due, |row, time| {
            cx.out.emit(Change::insert((Some(row), None, false)), time)
        });
        let right = self.sides[1].expire(&mut kept.1, due, |row, time| {
            cx.out.emit(Change::insert((None, Some(row), false)), time)
        });
        left.into_iter().chain(right).for_each(|next| cx.wake_at(TimeDomain::Event, next));
        Ok(())
    }

    /// A kept row can still come out under its own time.
    fn output_watermark(&self, input: Timestamp) -> Timestamp {
        input.add_millis(-self.sides[0].to.max(self.sides[1].to).max(0))
    }
}
