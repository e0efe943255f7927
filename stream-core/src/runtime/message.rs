//! What workers say to each other. Messages from one worker to another keep their order.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::outlet::Signal;
use crate::accumulator::Totals;
use crate::engine::AnyBatch;
use crate::iterate::LoopStatus;
use crate::metrics::OperatorReport;
use crate::state::OperatorSnapshot;
use crate::state::codec::Blob;
use crate::time::Timestamp;
use crate::{CheckpointReport, Error, ErrorKind};

#[derive(Serialize, Deserialize)]
pub(super) enum Message {
    /// Something on the exchange of this number.
    Exchange { exchange: usize, from: usize, item: Item },
    /// Worker `from` has processed one of the receiver's batches.
    Credit { exchange: usize, from: usize },
    /// From the coordinator to a worker.
    Command(Command),
    /// From a worker to the coordinator.
    Notice { from: usize, notice: Notice },
}

#[derive(Serialize, Deserialize)]
pub(super) enum Item {
    /// Within a process a batch is moved, not encoded.
    #[serde(skip)]
    Batch(Box<dyn AnyBatch>),
    Encoded(Blob),
    Signal(Signal),
    /// The sender has paused, and all that it has for this exchange came before.
    Barrier,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Command {
    /// Build the dataflow with each node's splits, and restore it from this worker's state.
    Start {
        splits: Vec<Vec<String>>,
        saved: Option<(u64, Vec<OperatorSnapshot>)>,
    },
    /// Stop sources and timers, process all that is under way, and then send `Drained`.
    Pause {
        checkpoint: Option<u64>,
    },
    /// Go on, letting the head of each listed loop advance its watermark.
    Resume {
        loops: Vec<(usize, Timestamp)>,
    },
    Commit(CheckpointReport),
    /// Answers the worker's oldest open `Request`.
    Answer(Result<u64, Fault>),
    /// Close the operators, and send `Closed`.
    Close,
    Exit(Summary),
}

#[derive(Serialize, Deserialize)]
pub(super) enum Notice {
    Request(Request),
    Cancel,
    /// A loop's watermark or end waits for a look at all workers at once.
    LoopWaits,
    Drained(Drained),
    /// Every source has finished, or reached the limit that a test has set.
    Halted,
    /// Every node has seen the end of its input.
    Ended,
    Closed(Summary),
}

/// What a worker holds once nothing is under way anywhere.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Drained {
    pub(super) operators: Vec<OperatorSnapshot>,
    pub(super) accumulators: Totals,
    pub(super) commits_output: bool,
    pub(super) loops: Vec<(usize, LoopStatus)>,
}

/// Asks for a snapshot.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Request {
    /// Where to write it, besides the checkpoint store.
    pub(crate) savepoint: Option<PathBuf>,
    pub(crate) then_stop: bool,
}

/// The counts of one worker, or of all.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub(super) operators: Vec<OperatorReport>,
    pub(super) accumulators: Totals,
}

/// An error that can cross to another process.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Fault {
    kind: ErrorKind,
    message: String,
}

impl From<&Error> for Fault {
    fn from(error: &Error) -> Self {
        Self { kind: error.kind(), message: error.to_string() }
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::new(fault.kind, fault.message)
    }
}
