//! The sending end of a node's output.

use std::sync::Arc;

use crate::Result;
use crate::engine::AnyBatch;
use crate::engine::output::Side;
use crate::event::Stamp;
use crate::graph::{CopyBatch, PortSpec};
use crate::metrics::{Counter, Flow, Probe};

/// What a channel can say besides records and watermarks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Signal {
    /// Do not wait for this channel's watermark until it next sends a batch.
    Idle,
    /// Nothing follows.
    End,
}

/// Something that takes an outlet's batches: a node on this worker, or an exchange.
pub(crate) trait Inlet {
    /// May leave anything in `batch`.
    fn push(&mut self, batch: &mut dyn AnyBatch) -> Result<()>;

    fn signal(&mut self, signal: Signal) -> Result<()>;
}

/// A node's main output and its side outputs.
pub(crate) struct Outlets {
    pub(crate) main: Outlet,
    pub(crate) sides: Vec<Side>,
}

/// Hands each batch to every reader of one port.
pub(crate) struct Outlet {
    readers: Vec<Box<dyn Inlet>>,
    copy: Option<CopyBatch>,
    scratch: Option<Box<dyn AnyBatch>>,
    stamp: Option<Stamp>,
    records_out: Counter,
    probe: Arc<Probe>,
}

impl Outlet {
    pub(crate) fn new(
        port: &PortSpec,
        readers: Vec<Box<dyn Inlet>>,
        records_out: Counter,
        probe: Arc<Probe>,
    ) -> Self {
        Self { readers, copy: port.copy, scratch: None, stamp: port.stamp, records_out, probe }
    }

    pub(crate) fn send(&mut self, batch: &mut dyn AnyBatch) -> Result<()> {
        self.records_out.add(batch.record_count() as u64);
        self.probe.set_flow(Flow::Active);
        if let Some(last) = batch.marks().last() {
            self.probe.set_output_watermark(last.watermark);
        }
        let Some((last, others)) = self.readers.split_last_mut() else { return Ok(()) };
        if let Some(stamp) = self.stamp {
            stamp(batch);
        }
        for reader in others {
            self.copy.expect("a second reader takes a clone of the stream")(
                batch,
                &mut self.scratch,
            );
            if let Some(copy) = &mut self.scratch {
                reader.push(&mut **copy)?;
            }
        }
        last.push(batch)
    }

    pub(crate) fn signal(&mut self, signal: Signal) -> Result<()> {
        self.probe.set_flow(match signal {
            Signal::Idle => Flow::Idle,
            Signal::End => Flow::Ended,
        });
        self.readers.iter_mut().try_for_each(|reader| reader.signal(signal))
    }
}
