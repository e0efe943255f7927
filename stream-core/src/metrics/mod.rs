//! Counts that each operator keeps while it runs.

mod probe;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde::{Deserialize, Serialize};

pub(crate) use self::probe::{Flow, Position, Probe};
use crate::graph::Role;
use crate::runtime::lock;
use crate::time::Timestamp;

pub(crate) const RECORDS_IN: &str = "records_in";
pub(crate) const RECORDS_OUT: &str = "records_out";
pub(crate) const LATE_EVENTS: &str = "late_events";
pub(crate) const KEYS: &str = "keys";

/// One operator's metrics. The workers of a process share it.
#[derive(Default)]
pub(crate) struct Metrics(Mutex<Registry>);

#[derive(Default)]
struct Registry {
    named: BTreeMap<&'static str, (Kind, Counter)>,
    /// One for each instance of the operator.
    probes: Vec<Arc<Probe>>,
    busy: Option<Duration>,
    state_bytes: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Kind {
    Counter,
    Gauge,
}

impl Metrics {
    pub(crate) fn counter(&self, name: &'static str) -> Counter {
        self.named(name, Kind::Counter)
    }

    pub(crate) fn gauge(&self, name: &'static str) -> Gauge {
        Gauge { total: self.named(name, Kind::Gauge), share: 0 }
    }

    fn named(&self, name: &'static str, kind: Kind) -> Counter {
        lock(&self.0).named.entry(name).or_insert_with(|| (kind, Counter::default())).1.clone()
    }

    /// For a new instance of the operator.
    pub(crate) fn probe(&self) -> Arc<Probe> {
        let probe = Arc::default();
        lock(&self.0).probes.push(Arc::clone(&probe));
        probe
    }

    #[cfg(feature = "dashboard")]
    pub(crate) fn add_busy_time(&self, time: Duration) {
        *lock(&self.0).busy.get_or_insert_default() += time;
    }

    pub(crate) fn set_state_bytes(&self, bytes: u64) {
        lock(&self.0).state_bytes = bytes;
    }

    /// Forgets a run that failed. The size of the state stays, as the checkpoint does.
    pub(crate) fn reset(&self) {
        let registry = &mut *lock(&self.0);
        registry.named.values().for_each(|(_, value)| value.0.store(0, Ordering::Relaxed));
        registry.probes.clear();
        registry.busy = registry.busy.and(Some(Duration::ZERO));
    }

    pub(crate) fn read(&self) -> Reading {
        let Registry { named, probes, busy, state_bytes } = &*lock(&self.0);
        let named = named.iter().map(|(&name, (kind, value))| {
            (name.to_owned(), (*kind, value.0.load(Ordering::Relaxed)))
        });
        Reading {
            named: named.collect(),
            position: probes.iter().map(|probe| probe.position()).reduce(Position::merge),
            busy: *busy,
            backpressured: probes.iter().map(|probe| probe.backpressured_time()).sum(),
            state_bytes: *state_bytes,
        }
    }
}

/// An operator's metrics at one moment.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Reading {
    pub(crate) named: BTreeMap<String, (Kind, u64)>,
    /// Absent where no instance runs.
    pub(crate) position: Option<Position>,
    busy: Option<Duration>,
    backpressured: Duration,
    state_bytes: u64,
}

impl Reading {
    fn absorb(&mut self, other: Self) {
        for (name, (kind, value)) in other.named {
            self.named.entry(name).or_insert((kind, 0)).1 += value;
        }
        self.position = self.position.into_iter().chain(other.position).reduce(Position::merge);
        self.busy = self.busy.into_iter().chain(other.busy).reduce(Duration::saturating_add);
        self.backpressured += other.backpressured;
        self.state_bytes += other.state_bytes;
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
///
/// Its serde form serves to cross between processes, and may change in any release.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OperatorReport {
    pub(crate) id: String,
    pub(crate) role: Role,
    pub(crate) metrics: Reading,
}

impl OperatorReport {
    /// Adds the counts of the same operator in another process.
    pub(crate) fn absorb(&mut self, other: Self) {
        self.metrics.absorb(other.metrics);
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

    /// The lowest watermark that its active workers have received, once each has one. For an
    /// operator whose input has no watermarks, it is the one that it emits.
    pub fn watermark(&self) -> Option<Timestamp> {
        let watermark = self.metrics.position?.watermark;
        (watermark != Timestamp::MIN).then_some(watermark)
    }

    /// How long workers spent in it, not counting the operators downstream. The dashboard
    /// estimates this by sampling, so a job without one has none.
    pub fn busy_time(&self) -> Option<Duration> {
        self.metrics.busy
    }

    /// How long its output waited for workers that were behind. On one worker that never happens.
    pub fn backpressured_time(&self) -> Duration {
        self.metrics.backpressured
    }

    /// The size of its state in the last checkpoint or savepoint that the job took.
    pub fn state_bytes(&self) -> u64 {
        self.metrics.state_bytes
    }

    /// A metric by name, such as `late_events` or `keys`; zero if the operator has none so named.
    pub fn metric(&self, name: &str) -> u64 {
        self.metrics.named.get(name).map_or(0, |&(_, value)| value)
    }

    /// All of its metrics, in order of name.
    pub fn metrics(&self) -> impl Iterator<Item = (&str, u64)> {
        self.metrics.named.iter().map(|(name, &(_, value))| (name.as_str(), value))
    }
}
