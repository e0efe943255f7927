//! The approximate distinct count.

use std::borrow::Borrow;
use std::f64::consts::LN_2;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::contract::merges;
use super::{Aggregate, Merge, Value};
use crate::Result;
use crate::state::key_group::StableHasher;

/// About how many different inputs there are, in at most 4 KiB. It cannot retract.
///
/// It counts up to 512 values by their 64-bit hashes. Beyond that it is a HyperLogLog with a
/// standard error of 1.6%. The result does not depend on order, machine or number of workers.
#[derive(Debug)]
pub struct ApproxCountDistinct<T: ?Sized>(PhantomData<fn(&T)>);

impl<T: Value + Hash + ?Sized> Aggregate for ApproxCountDistinct<T> {
    type Input<'a> = T::Input<'a>;
    type Accumulator = Sketch;
    type Output = u64;
    merges!();

    #[inline]
    fn accumulate(sketch: &mut Sketch, input: T::Input<'_>) -> Result<()> {
        sketch.add(hash::<T>(input.borrow()));
        Ok(())
    }

    fn value(sketch: &Sketch) -> u64 {
        match sketch {
            Sketch::Hashes(hashes) => hashes.len() as u64,
            Sketch::Registers(registers) => estimate(registers),
        }
    }
}

impl<T: Value + Hash + ?Sized> Merge for ApproxCountDistinct<T> {
    fn merge(sketch: &mut Sketch, later: &Sketch) -> Result<()> {
        sketch.merge(later);
        Ok(())
    }
}

const INDEX_BITS: u32 = 12;
const REGISTERS: usize = 1 << INDEX_BITS;
/// As many hashes as fit in the registers' space.
const MAX_HASHES: usize = REGISTERS / size_of::<u64>();

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Sketch {
    /// Every hash seen, in order.
    Hashes(Vec<u64>),
    /// For each prefix of a hash, the furthest that the first set bit after it has been.
    Registers(Vec<u8>),
}

impl Default for Sketch {
    fn default() -> Self {
        Self::Hashes(Vec::new())
    }
}

impl Sketch {
    fn add(&mut self, hash: u64) {
        match self {
            Self::Registers(registers) => {
                let register = &mut registers[(hash >> (u64::BITS - INDEX_BITS)) as usize];
                *register = (*register).max((hash << INDEX_BITS | 1).leading_zeros() as u8 + 1);
            }
            Self::Hashes(hashes) => match hashes.binary_search(&hash) {
                Ok(_) => {}
                Err(place) if hashes.len() < MAX_HASHES => hashes.insert(place, hash),
                Err(_) => {
                    self.merge(&Self::Registers(vec![0; REGISTERS]));
                    self.add(hash);
                }
            },
        }
    }

    fn merge(&mut self, other: &Self) {
        match (&mut *self, other) {
            (_, Self::Hashes(hashes)) => hashes.iter().for_each(|&hash| self.add(hash)),
            (Self::Registers(ours), Self::Registers(theirs)) => {
                ours.iter_mut().zip(theirs).for_each(|(ours, &theirs)| *ours = theirs.max(*ours));
            }
            (Self::Hashes(_), Self::Registers(_)) => {
                let hashes = std::mem::replace(self, other.clone());
                self.merge(&hashes);
            }
        }
    }
}

/// Stored sketches depend on this. The key hash alone is too regular in its low bits, so the
/// finaliser of SplitMix64 follows it.
#[inline]
fn hash<T: Hash + ?Sized>(value: &T) -> u64 {
    let mut hasher = StableHasher::default();
    value.hash(&mut hasher);
    let stir = |bits: u64, shift: u32| bits ^ bits >> shift;
    let bits = stir(hasher.finish(), 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    stir(stir(bits, 27).wrapping_mul(0x94D0_49BB_1331_11EB), 31)
}

/// Ertl's estimator, whose series for the empty registers removes the bias at low counts.
fn estimate(registers: &[u8]) -> u64 {
    let size = registers.len() as f64;
    let filled = || registers.iter().filter(|&&rank| rank > 0);
    let mut power = 1.0 - filled().count() as f64 / size;
    let mut for_empty = power;
    for exponent in 0..32 {
        power *= power;
        for_empty += power * f64::from(1_u32 << exponent);
    }
    let for_filled: f64 = filled().map(|&rank| 0.5_f64.powi(rank.into())).sum();
    (size * size / (2.0 * LN_2) / (size * for_empty + for_filled)).round() as u64
}
