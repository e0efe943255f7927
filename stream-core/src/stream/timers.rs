//! The many timers of one key, of which the earliest sets the key's alarm.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::time::{TimeDomain, Timestamp};

pub(crate) const DOMAINS: [TimeDomain; 2] = [TimeDomain::Event, TimeDomain::Processing];

/// Timers in time order, each with a label. Setting one twice sets it once.
#[derive(Serialize, Deserialize)]
pub(crate) struct Timers<L: Ord> {
    event: BTreeSet<(Timestamp, L)>,
    processing: BTreeSet<(Timestamp, L)>,
}

impl<L: Ord> Default for Timers<L> {
    fn default() -> Self {
        Self { event: BTreeSet::new(), processing: BTreeSet::new() }
    }
}

impl<L: Ord> Timers<L> {
    pub(crate) fn is_empty(&self) -> bool {
        self.event.is_empty() && self.processing.is_empty()
    }

    pub(crate) fn insert(&mut self, domain: TimeDomain, time: Timestamp, label: L) {
        self.of(domain).insert((time, label));
    }

    pub(crate) fn remove(&mut self, domain: TimeDomain, time: Timestamp, label: L) {
        self.of(domain).remove(&(time, label));
    }

    pub(crate) fn first(&self, domain: TimeDomain) -> Option<Timestamp> {
        let timers = if domain == TimeDomain::Event { &self.event } else { &self.processing };
        timers.first().map(|&(time, _)| time)
    }

    /// Removes the first timer, if an alarm for `due` covers it.
    pub(crate) fn pop_due(&mut self, domain: TimeDomain, due: Timestamp) -> Option<(Timestamp, L)> {
        is_due(self.first(domain)?, due).then(|| self.of(domain).pop_first())?
    }

    fn of(&mut self, domain: TimeDomain) -> &mut BTreeSet<(Timestamp, L)> {
        if domain == TimeDomain::Event { &mut self.event } else { &mut self.processing }
    }
}

/// Whether an alarm for `due` covers `time`. An alarm for the largest time rings one early.
#[inline]
pub(crate) fn is_due(time: Timestamp, due: Timestamp) -> bool {
    time.min(Timestamp::MAX.add_millis(-1)) <= due
}

#[cold]
pub(crate) fn no_watermarks() -> Error {
    Error::invalid_job(
        "an event-time timer was set, but the input has no watermarks: call `.watermarks(...)` on \
         the stream first, or `.watermarks_by(...)` if its type has no `#[event(time)]`",
    )
}
