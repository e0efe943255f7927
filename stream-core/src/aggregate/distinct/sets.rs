//! The sets behind distinct aggregates. An input is copied only when it is new.

use std::hash::{Hash, Hasher};
use std::marker::PhantomData;

use hashbrown::{Equivalent, HashMap};
use serde::{Deserialize, Serialize};

use super::DistinctInput;
use crate::aggregate::contract::never_inserted;
use crate::{Key, Result};

/// The values seen so far. `R` is `usize` to remember the order they came in, or else `()`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent, bound(deserialize = "K: Key, R: Deserialize<'de>"))]
pub struct Seen<K: Key, R>(HashMap<K, R>);

impl<K: Key, R> Default for Seen<K, R> {
    #[inline]
    fn default() -> Self {
        Self(HashMap::default())
    }
}

/// A value's place in the order of arrival, if that is kept.
pub trait Rank {
    fn after(others: usize) -> Self;
}

impl Rank for () {
    #[inline]
    fn after(_: usize) {}
}

impl Rank for usize {
    #[inline]
    fn after(others: usize) -> usize {
        others
    }
}

impl<K: Key, R: Rank> Seen<K, R> {
    /// Adds a value, and tells whether it is new.
    #[inline]
    pub fn insert<'a>(&mut self, input: &impl DistinctInput<'a, K>) -> bool {
        let is_new = !self.0.contains_key(&Probe(input, PhantomData));
        if is_new {
            self.0.insert(input.to_key(), R::after(self.0.len()));
        }
        is_new
    }

    /// How many values there are.
    #[inline]
    pub fn count(&self) -> u64 {
        self.0.len() as u64
    }
}

impl<K: Key> Seen<K, ()> {
    /// Adds the values of `later`.
    pub fn merge(&mut self, later: &Self) {
        for key in later.0.keys() {
            self.insert(key);
        }
    }
}

impl<K: Key> Seen<K, usize> {
    /// Adds the values of `later`, and returns the new ones in the order they came.
    pub fn merge<'a>(&mut self, later: &'a Self) -> Vec<&'a K> {
        let mut new: Vec<_> =
            later.0.iter().filter(|(key, _)| !self.0.contains_key(*key)).collect();
        new.sort_unstable_by_key(|(_, rank)| **rank);
        for &(key, _) in &new {
            self.0.insert(key.clone(), self.0.len());
        }
        new.into_iter().map(|(key, _)| key).collect()
    }
}

/// How often each value is present.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent, bound = "")]
pub struct Tally<K: Key>(HashMap<K, u64>);

impl<K: Key> Default for Tally<K> {
    #[inline]
    fn default() -> Self {
        Self(HashMap::default())
    }
}

impl<K: Key> Tally<K> {
    /// Adds one occurrence, and tells whether it is the first.
    #[inline]
    pub fn insert<'a>(&mut self, input: &impl DistinctInput<'a, K>) -> bool {
        if let Some(count) = self.0.get_mut(&Probe(input, PhantomData)) {
            *count += 1;
            return false;
        }
        self.0.insert(input.to_key(), 1);
        true
    }

    /// Removes one occurrence, and tells whether it was the last.
    #[inline]
    pub fn remove<'a>(&mut self, input: &impl DistinctInput<'a, K>) -> Result<bool> {
        let probe = Probe(input, PhantomData);
        let count = self.0.get_mut(&probe).ok_or_else(never_inserted)?;
        *count -= 1;
        Ok(*count == 0 && self.0.remove(&probe).is_some())
    }

    /// How many different values there are.
    #[inline]
    pub fn count(&self) -> u64 {
        self.0.len() as u64
    }
}

/// Looks an input up without making its key.
struct Probe<'p, 'a, I, K>(&'p I, PhantomData<fn(&'a (), K)>);

impl<'a, I: DistinctInput<'a, K>, K> Hash for Probe<'_, 'a, I, K> {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash_as_key(hasher);
    }
}

impl<'a, I: DistinctInput<'a, K>, K> Equivalent<K> for Probe<'_, 'a, I, K> {
    #[inline]
    fn equivalent(&self, key: &K) -> bool {
        self.0.has_key(key)
    }
}
