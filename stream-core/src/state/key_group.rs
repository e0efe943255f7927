//! Key groups: the units in which keys are given to workers and stored.

use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

/// How many key groups there are, and so the most workers that a job can have.
pub(crate) const KEY_GROUPS: usize = 256;

/// One of the [`KEY_GROUPS`] sets that keys are divided into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct KeyGroup(pub(crate) u8);

impl KeyGroup {
    #[inline]
    pub(crate) fn of(key: &impl Hash) -> Self {
        let mut hasher = StableHasher::default();
        key.hash(&mut hasher);
        Self((hasher.finish() >> 56) as u8)
    }

    /// Each worker owns a contiguous range of groups.
    #[inline]
    pub(crate) fn owner(self, workers: usize) -> usize {
        usize::from(self.0) * workers / KEY_GROUPS
    }
}

/// A hash that is the same on every machine and in every release, since checkpoints depend on it.
/// docs/checkpoint-format.md defines it.
#[derive(Default)]
pub(crate) struct StableHasher(u64);

const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;

macro_rules! widen {
    ($($method:ident($integer:ty)),*) => {$(
        #[inline]
        fn $method(&mut self, value: $integer) {
            self.write_u64(value as u64);
        }
    )*};
}

impl Hasher for StableHasher {
    #[inline]
    fn write_u64(&mut self, word: u64) {
        self.0 = (self.0.rotate_left(26) ^ word).wrapping_add(1).wrapping_mul(GOLDEN_RATIO);
    }

    widen!(write_u8(u8), write_u16(u16), write_u32(u32), write_usize(usize));
    widen!(write_i8(i8), write_i16(i16), write_i32(i32), write_i64(i64), write_isize(isize));

    #[inline]
    fn write_u128(&mut self, value: u128) {
        self.write_u64(value as u64);
        self.write_u64((value >> 64) as u64);
    }

    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        let (words, rest) = bytes.as_chunks();
        words.iter().for_each(|&word| self.write_u64(u64::from_le_bytes(word)));
        self.write_u64(rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)));
    }

    #[inline]
    fn finish(&self) -> u64 {
        (self.0 ^ self.0 >> 32).wrapping_mul(GOLDEN_RATIO)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The values follow from the definition in docs/checkpoint-format.md.
    #[test]
    fn the_hash_never_changes() {
        assert_eq!(KeyGroup::of(&7_u32), KeyGroup(54));
        assert_eq!(KeyGroup::of(&(-1_i8, Some(true))), KeyGroup(55));
        assert_eq!(KeyGroup::of(&"a longer key"), KeyGroup(128));
    }

    #[test]
    fn keys_spread_evenly_over_workers() {
        let numbers = (0..30_000_u64).map(|n| KeyGroup::of(&(n * 1000)));
        let names = (0..30_000).map(|n| KeyGroup::of(&format!("user {n}")));
        for groups in [numbers.collect::<Vec<_>>(), names.collect()] {
            for worker in 0..3 {
                let share = groups.iter().filter(|group| group.owner(3) == worker).count();
                assert!((9500..10_500).contains(&share), "worker {worker} got {share}");
            }
        }
    }
}
