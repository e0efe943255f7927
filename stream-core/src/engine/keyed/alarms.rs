//! When each key is due, in one time domain.

use super::table::SlotId;
use super::wheel::Wheel;
use crate::time::Timestamp;

const UNSET: Timestamp = Timestamp::MAX;

/// Each key's alarm, and a queue of the keys by it, first come first served within one time.
///
/// An entry is not removed when its key's alarm moves; it is recognised as stale when it comes up.
pub(super) struct Alarms {
    /// By slot. It lies apart from the keys' state, since most records never look at it.
    times: Vec<Timestamp>,
    queue: Wheel<SlotId>,
}

impl Alarms {
    pub(super) fn new() -> Self {
        Self { times: Vec::new(), queue: Wheel::new() }
    }

    /// A time before which no alarm rings, if any may.
    #[inline]
    pub(super) fn horizon(&self) -> Option<Timestamp> {
        self.queue.horizon()
    }

    #[inline]
    pub(super) fn of(&self, slot: SlotId) -> Option<Timestamp> {
        self.times.get(slot.index()).copied().filter(|&time| time != UNSET)
    }

    /// Sets a key's alarm, unless it is set to ring sooner.
    #[inline]
    pub(super) fn bring_forward(&mut self, slot: SlotId, time: Timestamp) {
        if self.times.get(slot.index()).is_none_or(|&set| time < set || set == UNSET) {
            self.set(slot, time);
        }
    }

    #[inline]
    fn set(&mut self, slot: SlotId, time: Timestamp) {
        // The largest time stands for "unset", so an alarm for it rings a millisecond early.
        let time = time.min(UNSET.add_millis(-1));
        if slot.index() >= self.times.len() {
            self.times.resize(slot.index() + 1, UNSET);
        }
        self.times[slot.index()] = time;
        self.queue.push(time, slot);
    }

    #[inline]
    pub(super) fn unset(&mut self, slot: SlotId) {
        if let Some(time) = self.times.get_mut(slot.index()) {
            *time = UNSET;
        }
    }

    /// Unsets and returns the first alarm that is due at `now`.
    #[inline]
    pub(super) fn pop_due(&mut self, now: Timestamp) -> Option<(Timestamp, SlotId)> {
        loop {
            let entry = self.queue.pop_until(now)?;
            if self.of(entry.value) == Some(entry.time) {
                self.unset(entry.value);
                return Some((entry.time, entry.value));
            }
        }
    }

    /// Keys that are likely to be due next.
    #[inline]
    pub(super) fn upcoming(&self) -> impl Iterator<Item = SlotId> {
        self.queue.upcoming().copied()
    }

    /// Keeps stale entries from piling up where keys come and go long before their alarms ring.
    pub(super) fn purge_if_stale(&mut self) {
        if self.queue.len() > 8 * self.times.len() + 4096 {
            let live: Vec<_> = std::iter::from_fn(|| self.pop_due(Timestamp::MAX)).collect();
            self.queue = Wheel::new();
            live.into_iter().for_each(|(time, slot)| self.set(slot, time));
        }
    }
}
