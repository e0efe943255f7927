//! What a source tells the watermark operator after it about its splits.

use std::cell::RefCell;
use std::rc::Rc;

use crate::time::Timestamp;

pub(crate) type SharedRoster = Rc<RefCell<Roster>>;

/// One worker's splits of one source, in a list that only grows.
///
/// A batch holds records of one split and is pushed through the worker before the next is read, so
/// `current` names the split of whichever batch an operator sees.
#[derive(Default)]
pub(crate) struct Roster {
    pub(crate) splits: Vec<RosterEntry>,
    pub(crate) current: usize,
    /// Rises when a split is added or finishes.
    pub(crate) version: u64,
}

pub(crate) struct RosterEntry {
    pub(crate) name: String,
    pub(crate) finished: bool,
    /// Since when, in processing time, it has been asked for records and had none.
    pub(crate) quiet_since: Option<Timestamp>,
}

impl Roster {
    pub(crate) fn add(&mut self, name: String) {
        self.splits.push(RosterEntry { name, finished: false, quiet_since: None });
        self.version += 1;
    }

    pub(crate) fn finish(&mut self, split: usize) {
        self.splits[split].finished = true;
        self.version += 1;
    }
}
