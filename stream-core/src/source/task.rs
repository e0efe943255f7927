//! Reads one worker's share of a source's splits.

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::pace::Pace;
use super::roster::SharedRoster;
use super::{ReadStatus, Source, SourceOutput, SplitReader};
use crate::engine::{Batch, OperatorContext, Output, StateReader, StateWriter};
use crate::runtime::outlet::{Outlets, Signal};
use crate::runtime::task::{Call, Task, Turn};
use crate::state::codec::{self, Blob};
use crate::state::key_group::KeyGroup;
use crate::time::Timestamp;
use crate::{Error, Result, WorkerContext};

/// A [`Source`] with its types erased.
pub(crate) trait AnySource: Send + Sync {
    fn splits(&self) -> Result<Vec<String>>;
    fn is_bounded(&self) -> bool;
    fn discovers(&self) -> bool;
    fn can_reopen(&self) -> bool;
    fn close(&self);
    fn task(&self, cx: &OperatorContext, splits: &[String], outlets: Outlets) -> Box<dyn Task>;
}

impl<S: Source> AnySource for Arc<S> {
    fn splits(&self) -> Result<Vec<String>> {
        S::splits(self)
    }

    fn is_bounded(&self) -> bool {
        S::is_bounded(self)
    }

    fn discovers(&self) -> bool {
        self.discovery_interval().is_some()
    }

    fn can_reopen(&self) -> bool {
        S::can_reopen(self)
    }

    fn close(&self) {
        S::close(self);
    }

    fn task(&self, cx: &OperatorContext, splits: &[String], outlets: Outlets) -> Box<dyn Task> {
        let readers =
            Readers { source: Arc::clone(self), open: BTreeMap::new(), out: Output::new(outlets) };
        let (interval, max_open) = (self.discovery_interval(), self.max_open_splits().max(1));
        Box::new(SourceTask::new(cx, Box::new(readers), splits, interval, max_open))
    }
}

/// The typed part of a source task. Splits are known by number, and positions are encoded.
trait AnyReaders {
    fn list(&self) -> Result<Vec<String>>;
    fn open(
        &mut self,
        split: usize,
        name: &str,
        at: Option<&Blob>,
        cx: &WorkerContext,
    ) -> Result<()>;
    /// Reads and sends on one batch, and says how many records it had.
    fn read(&mut self, split: usize, limit: u64) -> Result<(ReadStatus, usize)>;
    fn position(&self, split: usize) -> Result<Option<Blob>>;
    fn commit(&mut self, split: usize, position: &Blob) -> Result<()>;
    fn close(&mut self, split: usize);
    fn signal(&mut self, signal: Signal) -> Result<()>;
}

struct Readers<S: Source> {
    source: Arc<S>,
    open: BTreeMap<usize, S::Reader>,
    out: Output<S::Item>,
}

impl<S: Source> AnyReaders for Readers<S> {
    fn list(&self) -> Result<Vec<String>> {
        S::splits(&self.source)
    }

    fn open(
        &mut self,
        split: usize,
        name: &str,
        at: Option<&Blob>,
        cx: &WorkerContext,
    ) -> Result<()> {
        let position = at.map(|at| codec::decode(&at.0)).transpose().map_err(bad_position)?;
        self.open.insert(split, self.source.open(name, position, cx)?);
        Ok(())
    }

    fn read(&mut self, split: usize, limit: u64) -> Result<(ReadStatus, usize)> {
        let Some(reader) = self.open.get_mut(&split) else { return Ok((ReadStatus::Finished, 0)) };
        let limit = limit.min(Batch::<S::Item>::CAPACITY as u64) as usize;
        let mut out = SourceOutput { batch: self.out.pending(), limit };
        let (status, emitted) = (reader.read(&mut out), out.emitted());
        self.out.flush(Ok(()))?;
        Ok((status?, emitted))
    }

    fn position(&self, split: usize) -> Result<Option<Blob>> {
        let position = self.open.get(&split).map(|reader| codec::encode(&reader.position()));
        position.map(|bytes| bytes.map(Blob).map_err(bad_position)).transpose()
    }

    fn commit(&mut self, split: usize, position: &Blob) -> Result<()> {
        let Some(reader) = self.open.get_mut(&split) else { return Ok(()) };
        reader.commit(codec::decode(&position.0).map_err(bad_position)?)
    }

    fn close(&mut self, split: usize) {
        self.open.remove(&split);
    }

    fn signal(&mut self, signal: Signal) -> Result<()> {
        self.out.signal(signal)
    }
}

fn bad_position(cause: codec::CodecError) -> Error {
    Error::checkpoint(format!("a source position does not fit its checkpoint: {cause}"))
}

/// A split as a checkpoint holds it.
#[derive(Clone, Serialize, Deserialize)]
struct Split {
    name: String,
    /// Where its reader starts, or stood when it was last asked.
    position: Option<Blob>,
    finished: bool,
}

struct SourceTask {
    readers: Box<dyn AnyReaders>,
    worker: WorkerContext,
    roster: SharedRoster,
    /// This worker's splits, numbered as in the roster.
    splits: Vec<Split>,
    /// Every worker's splits.
    known: HashSet<String>,
    /// Open splits, the next to be read first.
    turns: VecDeque<usize>,
    /// Splits from this number on have not been opened yet.
    unopened: usize,
    max_open: usize,
    discovery_interval: Option<Duration>,
    next_discovery: Timestamp,
    pace: Pace,
    emitted: u64,
}

impl SourceTask {
    fn new(
        cx: &OperatorContext,
        readers: Box<dyn AnyReaders>,
        all_splits: &[String],
        discovery_interval: Option<Duration>,
        max_open: usize,
    ) -> Self {
        let mut task = Self {
            readers,
            worker: cx.worker.clone(),
            roster: cx.roster.clone().unwrap_or_default(),
            splits: Vec::new(),
            known: all_splits.iter().cloned().collect(),
            turns: VecDeque::new(),
            unopened: 0,
            max_open,
            discovery_interval,
            next_discovery: cx.worker.now() + discovery_interval.unwrap_or_default(),
            pace: Pace::new(&cx.worker),
            emitted: 0,
        };
        for name in all_splits.iter().skip(cx.worker.index).step_by(cx.worker.workers) {
            task.adopt(name.clone());
        }
        task
    }

    fn adopt(&mut self, name: String) {
        self.roster.borrow_mut().add(name.clone());
        self.splits.push(Split { name, position: None, finished: false });
    }

    /// Workers list at different moments, so a new split's owner follows from its name alone.
    fn discover(&mut self, now: Timestamp) -> Result<Turn> {
        let Some(interval) = self.discovery_interval else { return Ok(Turn::Finished) };
        if now >= self.next_discovery {
            self.next_discovery = now + interval;
            for name in self.readers.list()? {
                let mine = KeyGroup::of(&name).owner(self.worker.workers) == self.worker.index;
                if self.known.insert(name.clone()) && mine {
                    self.adopt(name);
                }
            }
        }
        Ok(Turn::Waiting(self.next_discovery.saturating_duration_since(now)))
    }

    fn open_more(&mut self) -> Result<()> {
        while self.turns.len() < self.max_open
            && let Some(Split { name, position, .. }) = self.splits.get(self.unopened)
        {
            self.readers.open(self.unopened, name, position.as_ref(), &self.worker)?;
            self.turns.push_back(self.unopened);
            self.unopened += 1;
        }
        Ok(())
    }

    fn read_split(&mut self, split: usize, now: Timestamp, limit: u64) -> Result<Turn> {
        let quiet_since = {
            let mut roster = self.roster.borrow_mut();
            roster.current = split;
            roster.splits[split].quiet_since.take()
        };
        let (started, room) = (Instant::now(), self.pace.records().min(limit - self.emitted));
        let (status, emitted) = self.readers.read(split, room)?;
        self.pace.observe(emitted as u64, started.elapsed());
        self.emitted += emitted as u64;
        if status == ReadStatus::Finished {
            self.splits[split].position = self.readers.position(split)?;
            self.splits[split].finished = true;
            self.readers.close(split);
            self.roster.borrow_mut().finish(split);
            return Ok(Turn::Busy);
        }
        self.turns.push_back(split);
        let ReadStatus::Waiting(pause) = status else { return Ok(Turn::Busy) };
        let quiet_since = quiet_since.filter(|_| emitted == 0).unwrap_or(now);
        self.roster.borrow_mut().splits[split].quiet_since = Some(quiet_since);
        Ok(Turn::Waiting(pause))
    }

    fn snapshot(&mut self, state: &mut StateWriter) -> Result<()> {
        for &split in &self.turns {
            self.splits[split].position = self.readers.position(split)?;
        }
        state.put_local("splits", &self.splits)
    }

    /// One checkpoint is under way at a time, so the positions last noted are the committed ones.
    fn commit(&mut self) -> Result<()> {
        for &split in &self.turns {
            if let Some(position) = &self.splits[split].position {
                self.readers.commit(split, position)?;
            }
        }
        Ok(())
    }

    fn restore(&mut self, state: &StateReader<'_>) -> Result<()> {
        let saved = state.locals::<Vec<Split>>("splits")?.into_iter().flatten();
        let mut saved: BTreeMap<_, _> = saved.map(|split| (split.name.clone(), split)).collect();
        let gone =
            saved.values().find(|split| !split.finished && !self.known.contains(&split.name));
        // A source that watches for splits has no end to reach in one, so they may be cleared away.
        if let (Some(Split { name, .. }), None) = (gone, self.discovery_interval) {
            return Err(Error::checkpoint(format!(
                "the checkpoint has not finished reading `{name}`, which the source no longer has"
            )));
        }
        for split in &mut self.splits {
            split.position = saved.remove(&split.name).and_then(|saved| saved.position);
        }
        Ok(())
    }
}

impl Task for SourceTask {
    fn call(&mut self, call: Call<'_>, _: Timestamp) -> Result<()> {
        match call {
            Call::Restore(state) => self.restore(state),
            Call::Open => self.open_more(),
            Call::Snapshot(state) => self.snapshot(state),
            Call::Commit(_) => self.commit(),
            Call::Signal(signal) => self.readers.signal(signal),
            Call::Batch(_) | Call::Watermark(_) | Call::Wakeup | Call::Release(_) | Call::Close => {
                Ok(())
            }
        }
    }

    fn read(&mut self, now: Timestamp, limit: u64) -> Result<Turn> {
        let mut turn = self.discover(now)?;
        self.open_more()?;
        for _ in 0..self.turns.len() {
            if self.emitted >= limit {
                return Ok(Turn::Halted);
            }
            let Some(split) = self.turns.pop_front() else { break };
            turn = turn.and(self.read_split(split, now, limit)?);
        }
        Ok(turn)
    }
}
