//! The keys that hold state on one worker.

use std::hash::{BuildHasher, Hash};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::engine::prefetch_values;
use crate::{Error, ErrorKind, Result};

/// A key's place in a [`KeyTable`], which stays the same for as long as it holds state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct SlotId(u32);

impl SlotId {
    #[inline]
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

pub(super) struct Slot<K, S> {
    pub(super) key: K,
    pub(super) state: S,
    /// Changes whenever a key leaves the slot.
    tenancy: u32,
}

/// Where a key was found a few records ago. It holds unless that key has been removed since.
#[derive(Clone, Copy)]
pub(super) struct Sighting {
    id: SlotId,
    tenancy: u32,
}

impl Sighting {
    /// Names a slot that no table has.
    pub(super) const NONE: Self = Self { id: SlotId(u32::MAX), tenancy: 0 };
}

/// A hash index over a slab.
///
/// Timers name a slot, so firing one neither clones nor hashes a key. Walking the slab gives an
/// order that depends on the input alone, although the index is seeded at random.
pub(super) struct KeyTable<K, S> {
    index: HashTable<SlotId>,
    hasher: RandomState,
    slots: Vec<Slot<K, S>>,
    /// Slots that hold a default state and a key that no longer counts.
    free: Vec<SlotId>,
}

impl<K: Hash, S: Default> KeyTable<K, S> {
    pub(super) fn new() -> Self {
        let (index, hasher) = (HashTable::new(), RandomState::default());
        Self { index, hasher, slots: Vec::new(), free: Vec::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.index.len()
    }

    #[inline]
    pub(super) fn hash(&self, key: &impl Hash) -> u64 {
        self.hasher.hash_one(key)
    }

    #[inline]
    pub(super) fn find(&self, hash: u64, is_key: impl Fn(&K) -> bool) -> Option<SlotId> {
        self.index.find(hash, |id| is_key(&self.slots[id.index()].key)).copied()
    }

    #[inline]
    pub(super) fn sight(&self, hash: u64, is_key: impl Fn(&K) -> bool) -> Sighting {
        let found = self.index.find(hash, |&id| {
            prefetch_values(self.slot(id), 1);
            is_key(&self.slot(id).key)
        });
        found.map_or(Sighting::NONE, |&id| Sighting { id, tenancy: self.slot(id).tenancy })
    }

    #[inline]
    pub(super) fn confirm(&self, Sighting { id, tenancy }: Sighting) -> Option<SlotId> {
        (self.slots.get(id.index())?.tenancy == tenancy).then_some(id)
    }

    #[inline]
    pub(super) fn confirmed_state(&mut self, Sighting { id, tenancy }: Sighting) -> Option<&mut S> {
        self.slots
            .get_mut(id.index())
            .filter(|slot| slot.tenancy == tenancy)
            .map(|slot| &mut slot.state)
    }

    #[inline]
    pub(super) fn slot(&self, id: SlotId) -> &Slot<K, S> {
        &self.slots[id.index()]
    }

    #[inline]
    pub(super) fn slot_mut(&mut self, id: SlotId) -> &mut Slot<K, S> {
        &mut self.slots[id.index()]
    }

    /// Lends a new key a slot. It joins the index only with [`link`](Self::link), so a record that
    /// leaves no state behind costs no insertion and removal.
    #[inline]
    pub(super) fn claim(&mut self, key: K) -> Result<SlotId> {
        let Some(id) = self.free.pop() else { return self.grow(key) };
        self.slot_mut(id).key = key;
        Ok(id)
    }

    #[cold]
    fn grow(&mut self, key: K) -> Result<SlotId> {
        let full = || Error::new(ErrorKind::Data, "one worker cannot hold 2^32 keys");
        let id = SlotId(
            u32::try_from(self.slots.len()).ok().filter(|&id| id < u32::MAX).ok_or_else(full)?,
        );
        self.slots.push(Slot { key, state: S::default(), tenancy: 0 });
        Ok(id)
    }

    pub(super) fn link(&mut self, hash: u64, id: SlotId) {
        if self.index.len() == self.index.capacity() {
            self.rebuild_index();
        }
        self.insert(hash, id);
    }

    #[inline]
    fn insert(&mut self, hash: u64, id: SlotId) {
        let Self { index, hasher, slots, .. } = self;
        index.insert_unique(hash, id, |id| hasher.hash_one(&slots[id.index()].key));
    }

    /// Left to itself, the index would read the keys in its own order, with a cache miss for each.
    #[cold]
    fn rebuild_index(&mut self) {
        let ids = self.occupied();
        self.index = HashTable::with_capacity((ids.len() * 2).max(self.slots.len() / 2));
        for id in ids {
            self.insert(self.hash(&self.slot(id).key), id);
        }
    }

    /// Takes back a slot that is not in the index.
    #[inline]
    pub(super) fn release(&mut self, id: SlotId) {
        let slot = self.slot_mut(id);
        slot.state = S::default();
        slot.tenancy = slot.tenancy.wrapping_add(1);
        self.free.push(id);
    }

    pub(super) fn remove(&mut self, id: SlotId) {
        let hash = self.hash(&self.slot(id).key);
        if let Ok(entry) = self.index.find_entry(hash, |&other| other == id) {
            entry.remove();
            self.release(id);
        }
    }

    /// The slots in use, in slab order.
    pub(super) fn occupied(&self) -> Vec<SlotId> {
        let mut in_use = vec![false; self.slots.len()];
        self.index.iter().for_each(|id| in_use[id.index()] = true);
        (0..).zip(in_use).filter(|&(_, used)| used).map(|(index, _)| SlotId(index)).collect()
    }
}
