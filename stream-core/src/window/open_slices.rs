//! The slices that records can still join, each with its own table of keys.

use std::collections::BTreeMap;

use super::Window;
use crate::Key;
use crate::engine::keyed::table::KeyTable;
use crate::time::Timestamp;

/// How many emptied tables keep their memory for slices to come.
const SPARES: usize = 2;

/// An open slice's place among the others, which stays the same until it closes.
#[derive(Clone, Copy)]
pub(super) struct SliceId(u32);

impl SliceId {
    pub(super) const NONE: Self = Self(u32::MAX);
}

pub(super) struct OpenSlice<K, A> {
    pub(super) span: Window,
    /// The end of the first window that has yet to fire with it.
    pub(super) first_end: Timestamp,
    pub(super) keys: KeyTable<K, A>,
}

pub(super) struct OpenSlices<K, A> {
    places: Vec<OpenSlice<K, A>>,
    by_end: BTreeMap<Timestamp, SliceId>,
    /// Places that hold no slice. The last few have kept their memory.
    free: Vec<SliceId>,
    /// The slices that were last looked for. Disordered records go back and forth between two.
    recent: [Recent; 2],
}

#[derive(Clone, Copy)]
struct Recent {
    start: i64,
    length: u64,
    id: SliceId,
}

impl Recent {
    const NONE: Self = Self { start: 0, length: 0, id: SliceId::NONE };

    #[inline(always)]
    fn covers(&self, time: Timestamp) -> bool {
        time.as_millis().wrapping_sub(self.start).cast_unsigned() < self.length
    }
}

impl<K: Key, A: Default> OpenSlices<K, A> {
    pub(super) fn new() -> Self {
        let (places, by_end, free) = Default::default();
        Self { places, by_end, free, recent: [Recent::NONE; 2] }
    }

    /// The slice that holds `time`, if it is open.
    #[inline(always)]
    pub(super) fn find(&mut self, time: Timestamp) -> Option<SliceId> {
        let recent = &self.recent[usize::from(!self.recent[0].covers(time))];
        if recent.covers(time) { Some(recent.id) } else { self.search(time) }
    }

    #[inline(never)]
    fn search(&mut self, time: Timestamp) -> Option<SliceId> {
        let (_, &id) = self.by_end.range(time.add_millis(1)..).next()?;
        let Window { start, end } = self.get(id).span;
        let length = end.as_millis().abs_diff(start.as_millis());
        let found = Recent { start: start.as_millis(), length, id };
        found.covers(time).then(|| self.recent = [found, self.recent[0]]).map(|()| id)
    }

    #[inline(always)]
    pub(super) fn get(&self, id: SliceId) -> &OpenSlice<K, A> {
        &self.places[id.0 as usize]
    }

    #[inline(always)]
    pub(super) fn keys_mut(&mut self, id: SliceId) -> &mut KeyTable<K, A> {
        &mut self.places[id.0 as usize].keys
    }

    pub(super) fn open(&mut self, span: Window, first_end: Timestamp) -> SliceId {
        let id = self.free.pop().unwrap_or_else(|| {
            self.places.push(OpenSlice { span, first_end, keys: KeyTable::new() });
            SliceId(self.places.len() as u32 - 1)
        });
        let slice = &mut self.places[id.0 as usize];
        (slice.span, slice.first_end) = (span, first_end);
        self.by_end.insert(span.end, id);
        id
    }

    /// The earliest slice, whose first window is the earliest too.
    #[inline]
    pub(super) fn first(&self) -> Option<&OpenSlice<K, A>> {
        self.by_end.first_key_value().map(|(_, &id)| self.get(id))
    }

    /// Closes the earliest slice if the window with this end holds it. Its keys must be drained.
    pub(super) fn close_for(&mut self, end: Timestamp) -> Option<&mut OpenSlice<K, A>> {
        self.first().filter(|first| first.first_end <= end)?;
        let (_, id) = self.by_end.pop_first()?;
        self.recent = [Recent::NONE; 2];
        if let Some(place) = self.free.len().checked_sub(SPARES) {
            *self.keys_mut(self.free[place]) = KeyTable::new();
        }
        self.free.push(id);
        Some(&mut self.places[id.0 as usize])
    }

    /// In time order.
    pub(super) fn iter(&self) -> impl Iterator<Item = &OpenSlice<K, A>> {
        self.by_end.values().map(|&id| self.get(id))
    }
}
