//! The keys that hold state on one worker.

use std::hash::{BuildHasher, Hash};
use std::vec::Drain;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::LOOK_AHEAD;
use crate::engine::{TableOrigin, prefetch_values};
use crate::{Error, ErrorKind, Result};

/// The index of up to this many keys is likely to be in the cache.
const CACHED_KEYS: usize = 1 << 16;

/// A key's place in a [`KeyTable`], which stays the same for as long as it holds state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SlotId(u32);

impl SlotId {
    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

pub(crate) struct Slot<K, S> {
    pub(crate) key: K,
    pub(crate) state: S,
    /// Counts up whenever a key joins or leaves the index, so it is odd while this one is there.
    tenancy: u32,
}

/// Where a key was seen a few records ago. It must be confirmed before it is used.
#[derive(Clone, Copy)]
pub(crate) struct Sighting {
    id: SlotId,
    tenancy: u32,
}

impl Sighting {
    /// Names a slot that no table has.
    pub(crate) const NONE: Self = Self { id: SlotId(u32::MAX), tenancy: 0 };
}

/// A hash index over a slab.
///
/// Timers name a slot, so firing one neither clones nor hashes a key. Walking the slab gives an
/// order that depends on the input alone, although the index is seeded at random.
pub(crate) struct KeyTable<K, S> {
    index: HashTable<SlotId>,
    origin: TableOrigin,
    hasher: RandomState,
    slots: Vec<Slot<K, S>>,
    /// Slots that hold a default state and a key that no longer counts.
    free: Vec<SlotId>,
}

impl<K: Hash, S: Default> KeyTable<K, S> {
    /// Whether a key lies wholly in its slot. A sighting is then a guess from the index alone,
    /// which waits for no slot, and keys are compared on confirming it.
    const GUESSES: bool = !std::mem::needs_drop::<K>();

    pub(crate) fn new() -> Self {
        let (index, hasher) = (HashTable::new(), RandomState::default());
        Self { index, origin: TableOrigin::default(), hasher, slots: Vec::new(), free: Vec::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.index.len()
    }

    #[inline]
    pub(crate) fn hash(&self, key: &impl Hash) -> u64 {
        self.hasher.hash_one(key)
    }

    #[inline]
    pub(crate) fn find(&self, hash: u64, is_key: impl Fn(&K) -> bool) -> Option<SlotId> {
        self.index.find(hash, |id| is_key(&self.slots[id.index()].key)).copied()
    }

    #[inline]
    pub(crate) fn sight(&self, hash: u64, is_key: impl Fn(&K) -> bool) -> Sighting {
        let found = self.index.find(hash, |&id| {
            self.warm(id);
            Self::GUESSES || is_key(&self.slot(id).key)
        });
        let tenancy = |id| if Self::GUESSES { 0 } else { self.slot(id).tenancy };
        found.map_or(Sighting::NONE, |&id| Sighting { id, tenancy: tenancy(id) })
    }

    /// Asks for the places of these keys in an index that is too large to be in the cache.
    #[inline(always)]
    pub(crate) fn warm_index(&self, keys: impl Iterator<Item: Hash>) {
        if self.index.len() > CACHED_KEYS {
            keys.for_each(|key| self.origin.prefetch(&self.index, self.hash(&key)));
        }
    }

    #[inline(always)]
    pub(crate) fn warm(&self, id: SlotId) {
        prefetch_values(self.slots.as_ptr().wrapping_add(id.index()), 1);
    }

    /// The state that is most likely the sighted key's.
    #[inline]
    pub(crate) fn glimpse(&self, sighting: Sighting) -> Option<&S> {
        self.slots.get(sighting.id.index()).map(|slot| &slot.state)
    }

    #[inline(always)]
    pub(crate) fn confirm(
        &self,
        Sighting { id, tenancy }: Sighting,
        is_key: impl Fn(&K) -> bool,
    ) -> Option<SlotId> {
        let slot = self.slots.get(id.index())?;
        let holds = if Self::GUESSES {
            slot.tenancy % 2 == 1 && is_key(&slot.key)
        } else {
            slot.tenancy == tenancy
        };
        holds.then_some(id)
    }

    #[inline]
    pub(crate) fn slot(&self, id: SlotId) -> &Slot<K, S> {
        &self.slots[id.index()]
    }

    #[inline]
    pub(crate) fn slot_mut(&mut self, id: SlotId) -> &mut Slot<K, S> {
        &mut self.slots[id.index()]
    }

    /// Adds a key that is not there yet, with the default state.
    #[inline]
    pub(crate) fn add(&mut self, hash: u64, key: K) -> Result<SlotId> {
        let id = self.claim(key)?;
        self.link(hash, id);
        Ok(id)
    }

    /// Lends a new key a slot. It joins the index only with [`link`](Self::link), so a record that
    /// leaves no state behind costs no insertion and removal.
    #[inline]
    pub(crate) fn claim(&mut self, key: K) -> Result<SlotId> {
        let Some(id) = self.free.pop() else { return self.grow(key) };
        self.slot_mut(id).key = key;
        Ok(id)
    }

    #[inline]
    fn grow(&mut self, key: K) -> Result<SlotId> {
        let full = || Error::new(ErrorKind::Data, "one worker cannot hold 2^32 keys");
        let id = SlotId(
            u32::try_from(self.slots.len()).ok().filter(|&id| id < u32::MAX).ok_or_else(full)?,
        );
        self.slots.push(Slot { key, state: S::default(), tenancy: 0 });
        Ok(id)
    }

    #[inline]
    pub(crate) fn link(&mut self, hash: u64, id: SlotId) {
        if self.index.len() == self.index.capacity() {
            self.rebuild_index();
        }
        self.insert(hash, id);
        self.count_tenancy(id);
    }

    #[inline]
    fn count_tenancy(&mut self, id: SlotId) {
        let slot = self.slot_mut(id);
        slot.tenancy = slot.tenancy.wrapping_add(1);
    }

    #[inline]
    fn insert(&mut self, hash: u64, id: SlotId) {
        let Self { index, hasher, slots, .. } = self;
        let entry = index.insert_unique(hash, id, |id| hasher.hash_one(&slots[id.index()].key));
        self.origin = TableOrigin::of(&entry);
    }

    /// Left to itself, the index would read the keys in its own order, with a cache miss for each.
    #[cold]
    fn rebuild_index(&mut self) {
        let ids = self.occupied();
        self.index = HashTable::with_capacity((ids.len() * 2).max(self.slots.len() / 2));
        for ids in ids.chunks(LOOK_AHEAD) {
            self.warm_index(ids.iter().map(|&id| &self.slot(id).key));
            ids.iter().for_each(|&id| self.insert(self.hash(&self.slot(id).key), id));
        }
    }

    /// Takes back a slot that is not in the index.
    #[inline]
    pub(crate) fn release(&mut self, id: SlotId) {
        self.slot_mut(id).state = S::default();
        self.free.push(id);
    }

    pub(crate) fn remove(&mut self, id: SlotId) {
        let hash = self.hash(&self.slot(id).key);
        if let Ok(entry) = self.index.find_entry(hash, |&other| other == id) {
            entry.remove();
            self.count_tenancy(id);
            self.release(id);
        }
    }

    /// Empties a table from which no key was removed, in the order in which they came. It keeps
    /// the room for about as many.
    pub(crate) fn drain(&mut self) -> Drain<'_, Slot<K, S>> {
        let room = 2 * self.slots.len();
        if self.slots.capacity() > 4 * room + 64 {
            self.index = HashTable::with_capacity(room);
            self.slots.shrink_to(room);
        }
        self.index.clear();
        self.slots.drain(..)
    }

    /// The slots in use, in slab order.
    pub(crate) fn occupied(&self) -> Vec<SlotId> {
        let in_use = (0..).zip(&self.slots).filter(|(_, slot)| slot.tenancy % 2 == 1);
        in_use.map(|(index, _)| SlotId(index)).collect()
    }
}
