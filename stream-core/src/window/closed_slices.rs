//! The slices that have been part of a window that fired, and that later windows still need.

use super::grid::Grid;
use super::slice_queue::SliceQueue;
use super::{Fold, Window};
use crate::engine::keyed::table::{KeyTable, Sighting, SlotId};
use crate::time::Timestamp;
use crate::{Error, Key, Result};

/// How many keys have their memory asked for together.
const CHUNK: usize = 32;

/// All keys fire together, so they need no alarms, and firing is one walk over them.
pub(super) struct ClosedSlices<K, A> {
    table: KeyTable<K, SliceQueue<A>>,
    /// The slots in use. Each has a slice in the next window.
    live: Vec<SlotId>,
    /// The end of that window, if there are any.
    next_end: Timestamp,
}

impl<K: Key, A: Default + Clone> ClosedSlices<K, A> {
    pub(super) fn new() -> Self {
        Self { table: KeyTable::new(), live: Vec::new(), next_end: Timestamp::MAX }
    }

    pub(super) fn keys(&self) -> usize {
        self.live.len()
    }

    #[inline]
    pub(super) fn next_end(&self) -> Option<Timestamp> {
        (!self.live.is_empty()).then_some(self.next_end)
    }

    /// Takes each key's accumulator out of the slice with this end.
    pub(super) fn add<T>(
        &mut self,
        fold: &mut impl Fold<K, T, Accumulator = A>,
        end: Timestamp,
        slice: &mut KeyTable<K, A>,
    ) -> Result<()> {
        let (mut entries, mut sightings) = (slice.drain(), [Sighting::NONE; CHUNK]);
        while entries.len() > 0 {
            self.table.warm_index(entries.as_slice().iter().take(CHUNK).map(|entry| &entry.key));
            for (entry, sighting) in entries.as_slice().iter().zip(&mut sightings) {
                *sighting = self.table.sight(self.table.hash(&entry.key), |key| *key == entry.key);
            }
            let queues = sightings.iter().filter_map(|&sighting| self.table.glimpse(sighting));
            queues.take(entries.len()).for_each(SliceQueue::warm_newest);
            for (&sighting, entry) in sightings.iter().zip(entries.by_ref()) {
                let id = match self.table.confirm(sighting, |key| *key == entry.key) {
                    Some(id) => id,
                    None => self.locate(entry.key)?,
                };
                self.table.slot_mut(id).state.add(fold, end, entry.state)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn locate(&mut self, key: K) -> Result<SlotId> {
        let hash = self.table.hash(&key);
        if let Some(id) = self.table.find(hash, |other| *other == key) {
            return Ok(id);
        }
        let id = self.table.add(hash, key)?;
        self.live.push(id);
        Ok(id)
    }

    /// Fires the next window for every key, and drops the slices that no later one holds.
    pub(super) fn fire<T, F: Fold<K, T, Accumulator = A>>(
        &mut self,
        fold: &mut F,
        grid: &Grid,
        window: Window,
        mut emit: impl FnMut(F::Out),
    ) -> Result<()> {
        let (next_start, mut kept) = (grid.next_start(window), 0);
        for place in 0..self.live.len() {
            if let Some(&[near, .., far]) = self.live.get(place + CHUNK / 2..place + CHUNK) {
                self.table.warm(far);
                self.table.slot(near).state.warm_oldest();
            }
            let id = self.live[place];
            let slot = self.table.slot_mut(id);
            // A key that was restored from another worker may be ahead of this one's clock.
            if slot.state.fired < window.end {
                slot.state.fire(fold, &slot.key, window, next_start, &mut emit)?;
            }
            if slot.state.is_empty() {
                self.table.remove(id);
            } else {
                self.live[kept] = id;
                kept += 1;
            }
        }
        self.live.truncate(kept);
        self.next_end = window.end.add_millis(grid.slide);
        Ok(())
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&K, &SliceQueue<A>)> {
        self.live.iter().map(|&id| self.table.slot(id)).map(|slot| (&slot.key, &slot.state))
    }

    pub(super) fn restore(&mut self, grid: &Grid, key: K, queue: SliceQueue<A>) -> Result<()> {
        if !queue.is_sound() {
            return Err(Error::checkpoint("the saved slices of a window are damaged"));
        }
        self.next_end = self.next_end.min(queue.fired.add_millis(grid.slide));
        let id = self.locate(key)?;
        self.table.slot_mut(id).state = queue;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::window::fold::Reducing;

    const GRID: Grid = Grid { size: 30, slide: 10, offset: 0, cumulative: false };

    fn fire(slices: &mut ClosedSlices<char, Option<i32>>, end: Timestamp) -> Vec<(char, i64)> {
        let (mut fired, window) = (Vec::new(), GRID.window_ending(end));
        let emit = |result: crate::window::Windowed<char, i32>| {
            fired.push((result.key, end.as_millis()));
        };
        slices.fire(&mut Reducing(|a, b| a + b), &GRID, window, emit).unwrap();
        fired
    }

    #[test]
    fn keys_from_workers_whose_clocks_differed_fire_each_window_once() {
        let mut joined = ClosedSlices::new();
        for (key, ends) in [('a', &[10][..]), ('b', &[10, 20])] {
            let (mut worker, mut slice) = (ClosedSlices::new(), KeyTable::new());
            let id = slice.add(slice.hash(&key), key).unwrap();
            slice.slot_mut(id).state = Some(1);
            worker
                .add(&mut Reducing(|a, b| a + b), Timestamp::from_millis(10), &mut slice)
                .unwrap();
            ends.iter().for_each(|&end| drop(fire(&mut worker, Timestamp::from_millis(end))));
            let queue = std::mem::take(&mut worker.table.slot_mut(worker.live[0]).state);
            joined.restore(&GRID, key, queue).unwrap();
        }
        let mut fired = Vec::new();
        while let Some(end) = joined.next_end() {
            fired.extend(fire(&mut joined, end));
        }
        assert_eq!(fired, [('a', 20), ('a', 30), ('b', 30)]);
    }
}
