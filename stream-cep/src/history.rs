//! The events that one key's runs have accepted, each stored once.
//!
//! A run names its latest link, and each link names an event, its stage and the link before, so
//! forks share their past. Both are counted and lie in flat slabs: nothing here recurses.

use serde::{Deserialize, Serialize};
use slab::Slab;
use stream_core::time::Timestamp;
use stream_core::{Error, ErrorKind, Result};

pub(crate) type EventId = u32;
pub(crate) type LinkId = u32;

/// The id of no event and no link.
pub const NOTHING: u32 = u32::MAX;

/// One key's accepted events.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct History<E> {
    events: Slab<Held<E>>,
    links: Slab<Link>,
    next_position: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Held<E> {
    pub(crate) event: E,
    pub(crate) time: Timestamp,
    /// Its place among the key's events, which orders those of equal time.
    pub(crate) position: u64,
    holders: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Link {
    before: LinkId,
    event: EventId,
    holders: u32,
    stage: u8,
    matched: bool,
    timed_out: bool,
}

impl<E> Default for History<E> {
    fn default() -> Self {
        Self { events: Slab::new(), links: Slab::new(), next_position: 0 }
    }
}

impl<E> History<E> {
    /// The id that the next event to be stored gets, if nothing is released first.
    #[inline]
    pub(crate) fn next_id(&self) -> Result<EventId> {
        id(self.events.vacant_key())
    }

    /// Stores an event for which `holders` links are about to be made.
    #[inline]
    pub(crate) fn store(&mut self, event: E, time: Timestamp, holders: usize) -> Result<()> {
        let (position, holders) = (self.next_position, id(holders)?);
        self.next_position = position.wrapping_add(1);
        self.events.insert(Held { event, time, position, holders });
        Ok(())
    }

    /// Adds a link with one holder.
    #[inline]
    pub(crate) fn link(&mut self, before: LinkId, event: EventId, stage: u8) -> Result<LinkId> {
        if before != NOTHING {
            self.hold(before);
        }
        let link = Link { before, event, holders: 1, stage, matched: false, timed_out: false };
        id(self.links.insert(link))
    }

    #[inline]
    pub(crate) fn hold(&mut self, link: LinkId) {
        self.links[link as usize].holders += 1;
    }

    /// Lets go of a link, and frees whatever it alone kept.
    #[inline]
    pub(crate) fn release(&mut self, mut id: LinkId) {
        while let Some(link) = self.links.get_mut(id as usize) {
            link.holders -= 1;
            if link.holders > 0 {
                return;
            }
            let Link { before, event, .. } = self.links.remove(id as usize);
            let held = &mut self.events[event as usize];
            held.holders -= 1;
            if held.holders == 0 {
                self.events.remove(event as usize);
            }
            id = before;
        }
    }

    /// Whether this is the first match to end at `link`.
    pub(crate) fn claim_match(&mut self, link: LinkId) -> bool {
        !std::mem::replace(&mut self.links[link as usize].matched, true)
    }

    /// Whether this is the first timeout to end at `link`.
    pub(crate) fn claim_timeout(&mut self, link: LinkId) -> bool {
        !std::mem::replace(&mut self.links[link as usize].timed_out, true)
    }

    #[inline]
    pub(crate) fn event(&self, id: EventId) -> Option<&E> {
        self.events.get(id as usize).map(|held| &held.event)
    }

    #[inline]
    pub(crate) fn held(&self, id: EventId) -> &Held<E> {
        &self.events[id as usize]
    }

    /// The event that `link` names.
    #[inline]
    pub(crate) fn at(&self, link: LinkId) -> &Held<E> {
        self.held(self.links[link as usize].event)
    }

    /// The events from `link` backwards, with their stages.
    #[inline]
    pub(crate) fn trail(&self, mut next: LinkId) -> impl Iterator<Item = (u8, &Held<E>)> {
        std::iter::from_fn(move || {
            let link = self.links.get(next as usize)?;
            next = link.before;
            Some((link.stage, self.held(link.event)))
        })
    }

    pub(crate) fn capacity(&self) -> usize {
        self.events.capacity().max(self.links.capacity())
    }

    /// Whether it is whole, given each run's first event and latest link. What passes cannot make
    /// the other methods panic or loop.
    pub(crate) fn is_sound(&self, runs: &mut dyn Iterator<Item = (EventId, LinkId)>) -> bool {
        let mut links: Vec<_> = self.links.iter().collect();
        if !links.iter().all(|(_, link)| self.events.contains(link.event as usize)) {
            return false;
        }
        links.sort_unstable_by_key(|(_, link)| self.held(link.event).position);
        let mut firsts = vec![NOTHING; self.links.capacity()];
        let mut link_holders = vec![0; self.links.capacity()];
        let mut event_holders = vec![0; self.events.capacity()];
        for &(id, link) in &links {
            event_holders[link.event as usize] += 1;
            firsts[id] = match firsts.get(link.before as usize) {
                None if link.before == NOTHING => link.event,
                None | Some(&NOTHING) => return false,
                Some(&first) => {
                    link_holders[link.before as usize] += 1;
                    first
                }
            };
        }
        for (first, latest) in runs {
            if first == NOTHING || firsts.get(latest as usize) != Some(&first) {
                return false;
            }
            link_holders[latest as usize] += 1;
        }
        links.iter().all(|&(id, link)| link.holders == link_holders[id])
            && self.events.iter().all(|(id, held)| held.holders == event_holders[id])
    }
}

#[inline]
fn id(index: usize) -> Result<u32> {
    u32::try_from(index).ok().filter(|&id| id != NOTHING).ok_or_else(full)
}

#[cold]
fn full() -> Error {
    Error::new(ErrorKind::Data, "the partial matches of one key cannot hold 2^32 events")
}
