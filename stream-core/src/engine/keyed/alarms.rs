//! The queue that says which key is due next.

use std::collections::{BTreeMap, VecDeque};

use super::table::SlotId;
use crate::time::Timestamp;

/// When a key next wants to be woken in one time domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Alarm(Timestamp);

impl Alarm {
    pub(super) const UNSET: Self = Self(Timestamp::MAX);

    /// The largest time stands for "unset", so an alarm for it rings a millisecond early.
    #[inline]
    pub(super) fn at(time: Timestamp) -> Self {
        Self(time.min(Timestamp::MAX.add_millis(-1)))
    }

    #[inline]
    pub(super) fn time(self) -> Option<Timestamp> {
        (self != Self::UNSET).then_some(self.0)
    }

    #[inline]
    pub(super) fn is_before(self, other: Self) -> bool {
        self.0 < other.0
    }
}

/// Keys by the time they are due, first come first served within one time.
///
/// An entry is not removed when its key's alarm moves; it is recognised as stale when it comes up.
pub(super) struct AlarmQueue {
    due: BTreeMap<Timestamp, VecDeque<SlotId>>,
    /// The first key of `due`, so that a watermark that fires nothing costs one comparison.
    earliest: Alarm,
    /// Emptied lists, reused so that a steady stream allocates nothing.
    spare: Vec<VecDeque<SlotId>>,
    len: usize,
}

impl AlarmQueue {
    pub(super) fn new() -> Self {
        Self { due: BTreeMap::new(), earliest: Alarm::UNSET, spare: Vec::new(), len: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn earliest(&self) -> Option<Timestamp> {
        self.earliest.time()
    }

    pub(super) fn push(&mut self, alarm: Alarm, slot: SlotId) {
        match self.due.last_entry() {
            Some(mut last) if *last.key() == alarm.0 => last.get_mut().push_back(slot),
            _ => {
                let slots = self.due.entry(alarm.0);
                slots.or_insert_with(|| self.spare.pop().unwrap_or_default()).push_back(slot);
            }
        }
        self.len += 1;
        if alarm.is_before(self.earliest) {
            self.earliest = alarm;
        }
    }

    /// Removes the first entry, if it is due at `now`.
    #[inline]
    pub(super) fn pop_due(&mut self, now: Timestamp) -> Option<(Timestamp, SlotId)> {
        if self.earliest.0 > now { None } else { self.pop() }
    }

    fn pop(&mut self) -> Option<(Timestamp, SlotId)> {
        let mut first = self.due.first_entry()?;
        let popped = (*first.key(), first.get_mut().pop_front()?);
        self.len -= 1;
        if first.get().is_empty() {
            self.spare.push(first.remove());
            self.find_earliest();
        }
        Some(popped)
    }

    /// Drops the entries that `is_live` refuses, and repeated ones.
    pub(super) fn purge(&mut self, slots: usize, is_live: impl Fn(Alarm, SlotId) -> bool) {
        let mut seen = vec![false; slots];
        self.due.retain(|&time, due| {
            due.retain(|&slot| {
                is_live(Alarm(time), slot) && !std::mem::replace(&mut seen[slot.index()], true)
            });
            !due.is_empty()
        });
        self.len = self.due.values().map(VecDeque::len).sum();
        self.find_earliest();
    }

    fn find_earliest(&mut self) {
        self.earliest = self.due.first_key_value().map_or(Alarm::UNSET, |(&time, _)| Alarm(time));
    }
}
