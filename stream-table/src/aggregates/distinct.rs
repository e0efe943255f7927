//! The set that distinct aggregates of the same arguments share.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use stream_core::Key;

use crate::operators::OrderedMap;

/// How often each value has passed each of `FILTERS` filters, in an order that the input alone decides.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent, bound = "")]
pub struct DistinctSet<K: Key, const FILTERS: usize>(OrderedMap<K, SmallVec<[u64; FILTERS]>>);

impl<K: Key, const FILTERS: usize> Default for DistinctSet<K, FILTERS> {
    fn default() -> Self {
        Self(OrderedMap::default())
    }
}

impl<K: Key, const FILTERS: usize> DistinctSet<K, FILTERS> {
    /// Counts the value for each filter that it `passes`, and says for which it is the first time.
    #[inline]
    pub fn add(&mut self, value: &K, passes: [bool; FILTERS]) -> [bool; FILTERS] {
        if !passes.contains(&true) {
            return passes;
        }
        let Some(counts) = self.0.get_mut(value) else {
            self.0.insert(value.clone(), passes.map(u64::from).into());
            return passes;
        };
        std::array::from_fn(|filter| {
            counts[filter] += u64::from(passes[filter]);
            passes[filter] && counts[filter] == 1
        })
    }

    /// Undoes [`add`](Self::add), and says for which filters the value is gone.
    pub fn remove(&mut self, value: &K, passes: [bool; FILTERS]) -> [bool; FILTERS] {
        let Some((place, _, counts)) = self.0.get_full_mut(value) else { return [false; FILTERS] };
        let gone = std::array::from_fn(|filter| {
            let was_last = passes[filter] && counts[filter] == 1;
            counts[filter] = counts[filter].saturating_sub(passes[filter].into());
            was_last
        });
        if counts.iter().all(|&count| count == 0) {
            self.0.swap_remove_index(place);
        }
        gone
    }

    /// Each value, with the filters that it has passed.
    pub fn iter(&self) -> impl Iterator<Item = (&K, [bool; FILTERS])> {
        self.0
            .iter()
            .map(|(value, counts)| (value, std::array::from_fn(|filter| counts[filter] > 0)))
    }
}
