//! Writing and reading one operator's state.

use std::borrow::Borrow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::codec::{self, Blob, Decoder, Encoder};
use super::key_group::{KEY_GROUPS, KeyGroup};
use crate::{Error, Key, Result, Storable};

/// One operator's state, from all of its workers.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct OperatorSnapshot {
    pub(crate) id: String,
    pub(crate) signature: String,
    pub(crate) sections: Vec<Section>,
}

impl OperatorSnapshot {
    /// In bytes.
    pub(crate) fn size(&self) -> u64 {
        self.sections.iter().map(|section| section.bytes.0.len() as u64).sum()
    }

    /// The part that `worker` of `workers` restores from.
    pub(crate) fn share_of(&self, worker: usize, workers: usize) -> Self {
        let sections = self.sections.iter().filter(|section| section.concerns(worker, workers));
        let (id, signature) = (self.id.clone(), self.signature.clone());
        Self { id, signature, sections: sections.cloned().collect() }
    }
}

/// A named piece of an operator's state.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Section {
    name: String,
    scope: Scope,
    bytes: Arc<Blob>,
}

/// Whose a section is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Scope {
    /// One value that this worker wrote. Every worker can read it back.
    Worker(usize),
    /// A run of keys and values. Only the group's owner reads it back.
    KeyGroup(KeyGroup),
}

impl Section {
    /// Whether `worker` of `workers` reads this section when it restores.
    fn concerns(&self, worker: usize, workers: usize) -> bool {
        match self.scope {
            Scope::Worker(_) => true,
            Scope::KeyGroup(group) => group.owner(workers) == worker,
        }
    }
}

/// Takes one worker's part of an operator's state, in named sections.
pub struct StateWriter {
    checkpoint: u64,
    worker: usize,
    /// Whether to read each key group back in full, rather than only its first entry.
    thorough: bool,
    pub(crate) sections: Vec<Section>,
    pub(crate) commits_output: bool,
}

impl StateWriter {
    pub(crate) fn new(checkpoint: u64, worker: usize, thorough: bool) -> Self {
        Self { checkpoint, worker, thorough, sections: Vec::new(), commits_output: false }
    }

    /// The number of the checkpoint being taken. Numbers rise, across restarts too.
    pub fn checkpoint(&self) -> u64 {
        self.checkpoint
    }

    /// Stores a value that belongs to this worker.
    pub fn put_local<V: Storable>(&mut self, name: &str, value: &V) -> Result<()> {
        let bytes = codec::encode(value).map_err(unstorable::<V>)?;
        codec::decode::<V>(&bytes).map_err(unstorable::<V>)?;
        self.push(name, Scope::Worker(self.worker), bytes);
        Ok(())
    }

    /// Stores entries that follow their keys to whichever worker owns them. A key may repeat, and
    /// its entries keep their order. `V` is the type that the values will be read as.
    pub fn put_keyed<K: Key, V: Storable>(
        &mut self,
        name: &str,
        entries: impl IntoIterator<Item = (impl Borrow<K>, impl Serialize)>,
    ) -> Result<()> {
        let mut groups: Vec<_> =
            std::iter::repeat_with(Encoder::default).take(KEY_GROUPS).collect();
        for (key, value) in entries {
            let group = &mut groups[usize::from(KeyGroup::of(key.borrow()).0)];
            group.append(&(key.borrow(), value)).map_err(unstorable::<V>)?;
        }
        for (group, encoder) in (0..=u8::MAX).zip(groups) {
            let bytes = encoder.into_bytes();
            if bytes.is_empty() {
                continue;
            }
            // A type that serializes but cannot be read back must be refused now, not at restore.
            let mut decoder = Decoder::new(&bytes);
            decoder.next::<(K, V)>().map_err(unstorable::<V>)?;
            while self.thorough && !decoder.is_done() {
                decoder.next::<(K, V)>().map_err(unstorable::<V>)?;
            }
            self.push(name, Scope::KeyGroup(KeyGroup(group)), bytes);
        }
        Ok(())
    }

    /// Says that output becomes visible when this checkpoint completes, so that resuming from an
    /// earlier one would repeat it.
    pub fn commits_output(&mut self) {
        self.commits_output = true;
    }

    pub(crate) fn has_keyed_state(&self) -> bool {
        self.sections.iter().any(|section| matches!(section.scope, Scope::KeyGroup(_)))
    }

    fn push(&mut self, name: &str, scope: Scope, bytes: Vec<u8>) {
        self.sections.push(Section { name: name.to_owned(), scope, bytes: Arc::new(Blob(bytes)) });
    }
}

/// Gives one worker its part of an operator's saved state.
pub struct StateReader<'a> {
    pub(crate) checkpoint: u64,
    pub(crate) sections: &'a [Section],
    pub(crate) worker: usize,
    pub(crate) workers: usize,
}

impl StateReader<'_> {
    /// The number of the checkpoint being restored.
    pub fn checkpoint(&self) -> u64 {
        self.checkpoint
    }

    /// What every worker stored under `name`, in the order of those workers.
    pub fn locals<V: Storable>(&self, name: &str) -> Result<Vec<V>> {
        self.read_locals(name, |_| true)
    }

    /// This worker's share of what the workers stored under `name`. Each value goes to exactly one
    /// of the operator's workers, and to the one that wrote it if that still exists.
    pub fn own_locals<V: Storable>(&self, name: &str) -> Result<Vec<V>> {
        self.read_locals(name, |writer| writer % self.workers == self.worker)
    }

    /// Hands `accept` each entry stored under `name` whose key this worker owns.
    pub fn keyed<K: Key, V: Storable>(
        &self,
        name: &str,
        mut accept: impl FnMut(K, V) -> Result<()>,
    ) -> Result<()> {
        for section in self.named(name) {
            let mut decoder = Decoder::new(&section.bytes.0);
            while !decoder.is_done() {
                let (key, value): (K, V) = decoder.next().map_err(misfit)?;
                if section.scope != Scope::KeyGroup(KeyGroup::of(&key)) {
                    return Err(misfit(format!("the key {key:?} now hashes differently")));
                }
                accept(key, value)?;
            }
        }
        Ok(())
    }

    fn read_locals<V: Storable>(
        &self,
        name: &str,
        wanted: impl Fn(usize) -> bool,
    ) -> Result<Vec<V>> {
        self.named(name)
            .filter(|section| matches!(section.scope, Scope::Worker(writer) if wanted(writer)))
            .map(|section| codec::decode(&section.bytes.0).map_err(misfit))
            .collect()
    }

    fn named(&self, name: &str) -> impl Iterator<Item = &Section> {
        self.sections.iter().filter(move |section| section.name == name)
    }
}

#[cold]
fn unstorable<V>(cause: codec::CodecError) -> Error {
    let name = std::any::type_name::<V>();
    Error::checkpoint(format!("state of type `{name}` would not survive a checkpoint: {cause}"))
}

#[cold]
fn misfit(cause: impl std::fmt::Display) -> Error {
    Error::checkpoint(format!(
        "the saved state no longer fits this operator's types: {cause}; \
         `Env::drop_state` with the operator's id starts it empty"
    ))
}
