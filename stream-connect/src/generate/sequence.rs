//! Consecutive numbers.

use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

use stream_core::source::SourceOutput;
use stream_core::stream::Stream;
use stream_core::{Env, Result};

use super::indexed::{Indexed, Pace, Records};
use crate::Input;
use crate::dead_letter::Policy;

/// The numbers of a range. One with no start begins at 0, and one with no end never ends.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sequence {
    first: i64,
    pace: Pace,
}

impl Sequence {
    /// The numbers as one split, so in their order.
    pub fn new(range: impl RangeBounds<i64>) -> Self {
        let (first, count) = first_and_count(range);
        Self { first, pace: Pace { count, splits: 1, rate: None } }
    }

    /// Deals the numbers out to this many splits, which workers share.
    pub fn splits(mut self, splits: usize) -> Self {
        self.pace.splits = splits.max(1) as u64;
        self
    }

    /// Gives no more than this many numbers a second, and at least one.
    pub fn rate(mut self, per_second: u64) -> Self {
        self.pace.rate = Some(per_second.max(1));
        self
    }
}

pub(super) fn first_and_count(range: impl RangeBounds<i64>) -> (i64, Option<u64>) {
    let first = match range.start_bound() {
        Bound::Included(&start) => i128::from(start),
        Bound::Excluded(&start) => i128::from(start) + 1,
        Bound::Unbounded => 0,
    };
    let end = match range.end_bound() {
        Bound::Included(&end) => Some(i128::from(end) + 1),
        Bound::Excluded(&end) => Some(i128::from(end)),
        Bound::Unbounded => None,
    };
    (first as i64, end.map(|end| (end - first).clamp(0, u64::MAX.into()) as u64))
}

impl Input<i64> for Sequence {
    fn add_to<P: Policy<i64>>(self, env: &Env) -> Stream<P::Item> {
        let pace = self.pace;
        P::accept_all(env.from_source(Indexed { name: "sequence", records: Arc::new(self), pace }))
    }
}

impl Records for Sequence {
    type Item = i64;

    fn emit(
        &self,
        indices: impl Iterator<Item = u64>,
        out: &mut SourceOutput<'_, i64>,
    ) -> Result<()> {
        out.emit_all(indices.map(|index| self.first.wrapping_add_unsigned(index)));
        Ok(())
    }
}
