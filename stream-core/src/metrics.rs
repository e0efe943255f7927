//! Counts that each operator keeps while it runs.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};

use crate::graph::Role;
use crate::runtime::lock;

pub(crate) const RECORDS_IN: &str = "records_in";
pub(crate) const RECORDS_OUT: &str = "records_out";
pub(crate) const LATE_EVENTS: &str = "late_events";
pub(crate) const KEYS: &str = "keys";

/// One operator's metrics by name. The workers of a process share it.
#[derive(Default)]
pub(crate) struct Metrics(Mutex<BTreeMap<&'static str, Arc<AtomicU64>>>);

impl Metrics {
    pub(crate) fn counter(&self, name: &'static str) -> Counter {
        Counter(Arc::clone(lock(&self.0).entry(name).or_default()))
    }

    pub(crate) fn gauge(&self, name: &'static str) -> Gauge {
        Gauge { total: self.counter(name), share: 0 }
    }

    pub(crate) fn reset(&self) {
        lock(&self.0).values().for_each(|value| value.store(0, Ordering::Relaxed));
    }

    pub(crate) fn read(&self) -> BTreeMap<String, u64> {
        let metrics = lock(&self.0);
        metrics.iter().map(|(&name, value)| (name.into(), value.load(Ordering::Relaxed))).collect()
    }
}

/// A count that only grows, summed over the workers.
#[derive(Clone, Debug, Default)]
pub struct Counter(Arc<AtomicU64>);

impl Counter {
    /// Adds to the count. This is an atomic operation, so keep it off the common per-record path.
    #[inline]
    pub fn add(&self, amount: u64) {
        self.0.fetch_add(amount, Ordering::Relaxed);
    }
}

/// A level that rises and falls, summed over the workers.
#[derive(Debug, Default)]
pub struct Gauge {
    total: Counter,
    share: u64,
}

impl Gauge {
    /// Sets this worker's share.
    #[inline]
    pub fn set(&mut self, level: u64) {
        if level != self.share {
            self.total.add(level.wrapping_sub(self.share));
            self.share = level;
        }
    }
}

/// What one operator did, summed over its workers.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OperatorReport {
    pub(crate) id: String,
    pub(crate) role: Role,
    pub(crate) metrics: BTreeMap<String, u64>,
}

impl OperatorReport {
    /// Adds the counts of the same operator in another process.
    pub(crate) fn absorb(&mut self, other: Self) {
        for (name, value) in other.metrics {
            *self.metrics.entry(name).or_default() += value;
        }
    }

    /// The operator's id: the one given with `uid`, or else its kind, numbered if it repeats.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// How many records it received.
    pub fn records_in(&self) -> u64 {
        self.metric(RECORDS_IN)
    }

    /// How many records it emitted.
    pub fn records_out(&self) -> u64 {
        self.metric(RECORDS_OUT)
    }

    /// A metric by name, such as `late_events` or `keys`; zero if the operator has none so named.
    pub fn metric(&self, name: &str) -> u64 {
        self.metrics.get(name).copied().unwrap_or(0)
    }

    /// All of its metrics, in order of name.
    pub fn metrics(&self) -> impl Iterator<Item = (&str, u64)> {
        self.metrics.iter().map(|(name, &value)| (name.as_str(), value))
    }
}
