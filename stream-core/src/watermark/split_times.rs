//! The watermark and idleness of each split that one worker reads.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::Result;
use crate::engine::{OperatorContext, StateReader, StateWriter};
use crate::source::roster::{RosterEntry, SharedRoster};
use crate::time::Timestamp;

/// The highest watermark short of the end of the stream.
const HIGHEST: Timestamp = Timestamp::MAX.add_millis(-1);

pub(super) struct SplitTimes {
    roster: SharedRoster,
    /// Whether the roster is a source's. If not, the worker's whole input counts as one split.
    from_source: bool,
    roster_version: u64,
    /// Numbered as in the roster.
    splits: Vec<SplitTime>,
    restored: BTreeMap<String, Timestamp>,
    idle_timeout: Option<Duration>,
}

struct SplitTime {
    watermark: Timestamp,
    /// Whether it holds the worker's watermark back: it is neither idle nor finished.
    active: bool,
}

impl SplitTimes {
    pub(super) fn new(cx: &OperatorContext, idle_timeout: Option<Duration>) -> Self {
        let roster = cx.roster.clone().unwrap_or_else(|| {
            let roster = SharedRoster::default();
            roster.borrow_mut().add(String::new());
            roster.borrow_mut().splits[0].quiet_since = Some(cx.worker().now());
            roster
        });
        let (from_source, restored) = (cx.roster.is_some(), BTreeMap::new());
        Self { roster, from_source, roster_version: 0, splits: Vec::new(), restored, idle_timeout }
    }

    pub(super) fn len(&self) -> usize {
        self.splits.len()
    }

    pub(super) fn roster_has_changed(&self) -> bool {
        self.roster.borrow().version != self.roster_version
    }

    pub(super) fn follow_roster(&mut self) {
        let roster = self.roster.borrow();
        self.roster_version = roster.version;
        for RosterEntry { name, .. } in &roster.splits[self.splits.len()..] {
            let watermark = self.restored.remove(name).unwrap_or(Timestamp::MIN);
            self.splits.push(SplitTime { watermark, active: true });
        }
        for (split, entry) in self.splits.iter_mut().zip(&roster.splits) {
            split.active &= !entry.finished;
        }
    }

    /// The split that a batch comes from, its watermark, and the most that the others allow.
    pub(super) fn begin_batch(&mut self, now: Timestamp) -> (usize, Timestamp, Timestamp) {
        let current = self.roster.borrow().current;
        if !self.from_source {
            self.roster.borrow_mut().splits[current].quiet_since = Some(now);
        }
        self.splits[current].active = false;
        let ceiling = self.lowest_active().unwrap_or(HIGHEST);
        self.splits[current].active = true;
        (current, self.splits[current].watermark, ceiling)
    }

    pub(super) fn advance(&mut self, split: usize, watermark: Timestamp) {
        let current = &mut self.splits[split].watermark;
        *current = watermark.clamp(*current, HIGHEST);
    }

    /// The worker's watermark, and whether it has no active split.
    pub(super) fn combined(&self) -> (Timestamp, bool) {
        let highest = || self.splits.iter().map(|split| split.watermark).max();
        let lowest = self.lowest_active();
        (lowest.or_else(highest).unwrap_or(Timestamp::MIN), lowest.is_none())
    }

    pub(super) fn next_wakeup(&self) -> Option<Timestamp> {
        if self.roster_has_changed() {
            return Some(Timestamp::MIN);
        }
        let (timeout, roster) = (self.idle_timeout?, self.roster.borrow());
        let active = self.splits.iter().zip(&roster.splits).filter(|(split, _)| split.active);
        active.filter_map(|(_, entry)| Some(entry.quiet_since? + timeout)).min()
    }

    pub(super) fn notice_idleness(&mut self, now: Timestamp) {
        let Some(timeout) = self.idle_timeout else { return };
        for (split, entry) in self.splits.iter_mut().zip(&self.roster.borrow().splits) {
            split.active &= entry.quiet_since.is_none_or(|since| since + timeout > now);
        }
    }

    pub(super) fn snapshot(&self, state: &mut StateWriter) -> Result<()> {
        let roster = self.roster.borrow();
        let splits = roster.splits.iter().zip(&self.splits);
        let watermarks: Vec<_> =
            splits.map(|(entry, at)| (entry.name.clone(), at.watermark)).collect();
        state.put_local("splits", &watermarks)
    }

    /// Workers that had no source's splits all used the empty name, and the lowest of theirs is safe.
    pub(super) fn restore(&mut self, state: &StateReader<'_>) -> Result<()> {
        let saved = state.locals::<Vec<(String, Timestamp)>>("splits")?;
        for (name, watermark) in saved.into_iter().flatten() {
            let lowest = self.restored.entry(name).or_insert(watermark);
            *lowest = watermark.min(*lowest);
        }
        Ok(())
    }

    fn lowest_active(&self) -> Option<Timestamp> {
        self.splits.iter().filter(|split| split.active).map(|split| split.watermark).min()
    }
}
