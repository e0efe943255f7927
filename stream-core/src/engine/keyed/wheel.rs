//! A queue by time whose cost per entry does not grow with its length.

use std::collections::{BTreeMap, VecDeque};

use crate::engine::Record;
use crate::time::Timestamp;

const BITS: u32 = 6;
const BUCKETS: usize = 1 << BITS;
const LEVELS: usize = u64::BITS.div_ceil(BITS) as usize;

/// A hierarchical timing wheel. Entries of one time come out in the order that they went in.
///
/// An entry lies on the level of the highest digit in which its time differs from the cursor. When
/// the cursor reaches its bucket it moves down, so a bucket of the lowest level holds one time.
pub(super) struct Wheel<T> {
    cursor: u64,
    levels: [Level<T>; LEVELS],
    /// Entries for times that the cursor had already passed, which are rare.
    overdue: BTreeMap<Timestamp, VecDeque<T>>,
    /// No entry is earlier, so that asking when nothing is due costs one comparison.
    horizon: Timestamp,
    len: usize,
    /// The time of the latest push, with its level and bucket, until the wheel next turns.
    latest: Option<(Timestamp, usize, usize)>,
}

struct Level<T> {
    /// A bit for each bucket that has entries.
    occupied: u64,
    /// A bit for each bucket whose entries differ in time.
    mixed: u64,
    /// Empty until the level is first used.
    buckets: Vec<VecDeque<Record<T>>>,
    /// The memory of emptied buckets, so that a steady stream allocates nothing.
    spare: Vec<VecDeque<Record<T>>>,
}

/// Maps times to numbers in the same order, and back.
const SIGN: u64 = 1 << 63;

#[inline]
fn ordinal(time: Timestamp) -> u64 {
    time.as_millis().cast_unsigned() ^ SIGN
}

#[inline]
fn time_at(ordinal: u64) -> Timestamp {
    Timestamp::from_millis((ordinal ^ SIGN).cast_signed())
}

impl<T> Wheel<T> {
    pub(super) fn new() -> Self {
        let level = |_| Level { occupied: 0, mixed: 0, buckets: Vec::new(), spare: Vec::new() };
        let (levels, overdue) = (std::array::from_fn(level), BTreeMap::new());
        Self { cursor: 0, levels, overdue, horizon: Timestamp::MAX, len: 0, latest: None }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// A time before which nothing is due, if there is any entry. Popping at that time may find
    /// nothing, but then moves it on.
    #[inline]
    pub(super) fn horizon(&self) -> Option<Timestamp> {
        (self.len > 0).then_some(self.horizon)
    }

    #[inline]
    pub(super) fn push(&mut self, time: Timestamp, value: T) {
        self.len += 1;
        match self.latest {
            Some((latest, height, bucket)) if latest == time => {
                self.levels[height].buckets[bucket].push_back(Record { time, value });
            }
            _ => self.push_anew(time, value),
        }
    }

    fn push_anew(&mut self, time: Timestamp, value: T) {
        self.horizon = self.horizon.min(time);
        if ordinal(time) < self.cursor {
            self.overdue.entry(time).or_default().push_back(value);
        } else {
            let (height, bucket) = self.place(Record { time, value });
            self.latest = Some((time, height, bucket));
        }
    }

    /// Returns its level and bucket.
    #[inline]
    fn place(&mut self, record: Record<T>) -> (usize, usize) {
        let time = ordinal(record.time);
        let height = ((time ^ self.cursor) | 1).ilog2() / BITS;
        let bucket = (time >> (height * BITS)) as usize % BUCKETS;
        let level = &mut self.levels[height as usize];
        match level.buckets.get(bucket).and_then(VecDeque::front) {
            Some(first) => level.mixed |= u64::from(first.time != record.time) << bucket,
            None => level.occupy(bucket),
        }
        level.buckets[bucket].push_back(record);
        (height as usize, bucket)
    }

    /// Removes the earliest entry, if its time is not after `now`.
    #[inline]
    pub(super) fn pop_until(&mut self, now: Timestamp) -> Option<Record<T>> {
        if self.horizon > now {
            return None;
        }
        let lowest = &mut self.levels[0];
        let bucket = lowest.occupied.trailing_zeros() as usize;
        // The common case: more than one entry is left for the time that the cursor is at.
        if let Some(entries) = lowest.buckets.get_mut(bucket).filter(|entries| entries.len() > 1)
            && self.overdue.is_empty()
            && let Some(record) = entries.pop_front_if(|record| record.time <= now)
        {
            self.len -= 1;
            return Some(record);
        }
        self.seek(now)
    }

    fn seek(&mut self, now: Timestamp) -> Option<Record<T>> {
        self.latest = None;
        if let Some(mut first) = self.overdue.first_entry() {
            self.horizon = *first.key();
            let value = first.get_mut().pop_front_if(|_| self.horizon <= now)?;
            if first.get().is_empty() {
                first.remove();
            }
            self.len -= 1;
            return Some(Record { time: self.horizon, value });
        }
        loop {
            let Some(height) = self.levels.iter().position(|level| level.occupied != 0) else {
                self.horizon = Timestamp::MAX;
                return None;
            };
            let (level, shift) = (&mut self.levels[height], height as u32 * BITS);
            let bucket = level.occupied.trailing_zeros() as usize;
            let start = ((self.cursor >> shift) & !(BUCKETS as u64 - 1) | bucket as u64) << shift;
            // Entries of one time, such as the ends of aligned windows, go straight to the lowest level.
            let only_time =
                level.buckets[bucket].front().filter(|_| level.mixed & 1 << bucket == 0);
            let (start, is_mixed) =
                only_time.map_or((start, true), |first| (ordinal(first.time), false));
            self.horizon = time_at(start);
            if self.horizon > now {
                return None;
            }
            self.cursor = start;
            if height == 0 {
                let record = level.buckets[bucket].pop_front();
                if level.buckets[bucket].is_empty() {
                    let emptied = level.vacate(bucket);
                    level.spare.push(emptied);
                }
                self.len -= 1;
                return record;
            }
            let mut entries = level.vacate(bucket);
            if is_mixed {
                entries.drain(..).for_each(|record| _ = self.place(record));
            } else {
                let (lowest, bucket) = (&mut self.levels[0], start as usize % BUCKETS);
                lowest.occupy(bucket);
                std::mem::swap(&mut lowest.buckets[bucket], &mut entries);
            }
            self.levels[height].spare.push(entries);
        }
    }

    /// The entries of the nearest time on the lowest level.
    #[inline]
    pub(super) fn upcoming(&self) -> impl Iterator<Item = &T> {
        let Level { occupied, buckets, .. } = &self.levels[0];
        let entries = buckets.get(occupied.trailing_zeros() as usize);
        entries.map_or(&[][..], |entries| entries.as_slices().0).iter().map(|record| &record.value)
    }

    /// All entries, those of one time in their order.
    pub(super) fn iter(&self) -> impl Iterator<Item = (Timestamp, &T)> {
        let overdue =
            self.overdue.iter().flat_map(|(&time, values)| values.iter().map(move |v| (time, v)));
        let placed = self.levels.iter().flat_map(|level| level.buckets.iter().flatten());
        overdue.chain(placed.map(|record| (record.time, &record.value)))
    }
}

impl<T> Level<T> {
    fn occupy(&mut self, bucket: usize) {
        self.buckets.resize_with(BUCKETS, VecDeque::new);
        self.buckets[bucket] = self.spare.pop().unwrap_or_default();
        self.occupied |= 1 << bucket;
    }

    fn vacate(&mut self, bucket: usize) -> VecDeque<Record<T>> {
        self.occupied &= !(1 << bucket);
        self.mixed &= !(1 << bucket);
        std::mem::take(&mut self.buckets[bucket])
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn time() -> impl Strategy<Value = Timestamp> {
        prop_oneof![4 => -5..5_i64, 4 => -300..5000_i64, 1 => any::<i64>(), 1 => Just(i64::MIN), 1 => Just(i64::MAX)]
            .prop_map(Timestamp::from_millis)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), ..Default::default() })]

        #[test]
        fn it_behaves_as_a_sorted_set(steps in prop::collection::vec((prop::bool::weighted(0.6), time()), 0..200)) {
            let (mut wheel, mut model) = (Wheel::new(), BTreeSet::new());
            for (arrival, (pushes, time)) in steps.into_iter().enumerate() {
                if pushes {
                    wheel.push(time, arrival);
                    model.insert((time, arrival));
                } else {
                    let is_due = model.first().is_some_and(|first| first.0 <= time);
                    let expected = if is_due { model.pop_first() } else { None };
                    prop_assert_eq!(wheel.pop_until(time).map(|r| (r.time, r.value)), expected);
                    prop_assert!(is_due || wheel.horizon().is_none_or(|horizon| horizon > time));
                }
                prop_assert!(wheel.horizon() <= model.first().map(|first| first.0));
                let mut held: Vec<_> = wheel.iter().map(|(time, &arrival)| (time, arrival)).collect();
                held.sort_by_key(|entry| entry.0);
                prop_assert!(held.iter().eq(&model) && wheel.len() == model.len());
            }
        }
    }
}
