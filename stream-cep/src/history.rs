//! The events that one key's runs have accepted, each stored once.
//!
//! A run names its latest link, and each link names an event, its stage and the link before, so
//! forks share their past. Both are counted and lie in flat arenas: nothing here recurses.

use std::num::NonZeroU32;

use serde::{Deserialize, Serialize};
use stream_core::time::Timestamp;
use stream_core::{Error, ErrorKind, Result};

use crate::arena::{Arena, NOTHING};

pub(crate) type EventId = u32;
pub(crate) type LinkId = u32;

/// An event's place among those of its key: its time in milliseconds, and its turn within that.
pub(crate) type Position = (i64, u32);

/// One key's accepted events.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct History<E> {
    events: Arena<Held<E>>,
    links: Arena<Link>,
    /// The position of the event stored last.
    newest: Position,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Held<E> {
    pub(crate) event: E,
    millis: i64,
    turn: u32,
    /// Never zero, which leaves room to mark a place as free.
    holders: NonZeroU32,
}

impl<E> Held<E> {
    #[inline]
    pub(crate) fn time(&self) -> Timestamp {
        Timestamp::from_millis(self.millis)
    }

    #[inline]
    pub(crate) fn position(&self) -> Position {
        (self.millis, self.turn)
    }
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
        Self { events: Arena::default(), links: Arena::default(), newest: (i64::MIN, 0) }
    }
}

impl<E> History<E> {
    /// The id that the next event to be stored gets.
    #[inline]
    pub(crate) fn next_id(&self) -> Result<EventId> {
        usable(self.events.next_id())
    }

    /// Stores an event for which `holders` links are about to be made.
    #[inline]
    pub(crate) fn store(&mut self, event: E, time: Timestamp, holders: usize) -> Result<()> {
        let holders = u32::try_from(holders).ok().and_then(NonZeroU32::new).ok_or_else(full)?;
        // Only a clock can step back, as from one machine to another.
        self.newest = match self.newest {
            (millis, _) if millis < time.as_millis() => (time.as_millis(), 0),
            (millis, turn) => (millis, turn.checked_add(1).ok_or_else(full)?),
        };
        let (millis, turn) = self.newest;
        self.events.insert(Held { event, millis, turn, holders });
        Ok(())
    }

    /// Adds a link with one holder.
    #[inline(always)]
    pub(crate) fn link(&mut self, before: LinkId, event: EventId, stage: u8) -> Result<LinkId> {
        if before != NOTHING {
            self.hold(before);
        }
        let id = usable(self.links.next_id())?;
        self.links.insert(Link {
            before,
            event,
            holders: 1,
            stage,
            matched: false,
            timed_out: false,
        });
        Ok(id)
    }

    #[inline]
    pub(crate) fn hold(&mut self, link: LinkId) {
        self.links[link].holders += 1;
    }

    /// Lets go of a link, and frees whatever it alone kept.
    #[inline]
    pub(crate) fn release(&mut self, mut id: LinkId) {
        while let Some(link) = self.links.get_mut(id) {
            link.holders -= 1;
            if link.holders > 0 {
                return;
            }
            let Link { before, event, .. } = *link;
            self.links.remove(id);
            let held = &mut self.events[event];
            match NonZeroU32::new(held.holders.get() - 1) {
                Some(fewer) => held.holders = fewer,
                None => self.events.remove(event),
            }
            id = before;
        }
    }

    /// Whether this is the first match to end at `link`.
    pub(crate) fn claim_match(&mut self, link: LinkId) -> bool {
        !std::mem::replace(&mut self.links[link].matched, true)
    }

    /// Whether this is the first timeout to end at `link`.
    pub(crate) fn claim_timeout(&mut self, link: LinkId) -> bool {
        !std::mem::replace(&mut self.links[link].timed_out, true)
    }

    #[inline]
    pub(crate) fn event(&self, id: EventId) -> Option<&E> {
        self.events.get(id).map(|held| &held.event)
    }

    #[inline]
    pub(crate) fn held(&self, id: EventId) -> &Held<E> {
        &self.events[id]
    }

    /// The event that `link` names.
    #[inline]
    pub(crate) fn at(&self, link: LinkId) -> &Held<E> {
        self.held(self.links[link].event)
    }

    /// The events from `link` backwards, with their stages.
    #[inline]
    pub(crate) fn trail(&self, mut next: LinkId) -> impl Iterator<Item = (u8, &Held<E>)> {
        std::iter::from_fn(move || {
            let link = self.links.get(next)?;
            next = link.before;
            Some((link.stage, self.held(link.event)))
        })
    }

    /// Asks for the newest events and links, and the places for the next. Runs that loop need more.
    #[inline(always)]
    pub(crate) fn warm(&self, has_loops: bool) {
        if has_loops {
            self.events.warm([-2, 0, 2]);
            self.links.warm([-12, -8, -4, 0, 4]);
        } else {
            self.events.warm([-3, -1, 1]);
            self.links.warm([-3, 1]);
        }
    }

    /// Asks for the event of `link`. Doing so for many links before walking them overlaps cache
    /// misses that the walks would take one after another.
    #[inline]
    pub(crate) fn warm_event(&self, link: LinkId) {
        self.warm_held(self.links[link].event);
    }

    #[inline]
    pub(crate) fn warm_held(&self, id: EventId) {
        self.events.warm_place(id);
    }

    #[inline]
    pub(crate) fn warm_link(&self, id: LinkId) {
        self.links.warm_place(id);
    }

    /// Readies an empty one for another key.
    #[inline]
    pub(crate) fn reset(&mut self) {
        self.events.clear();
        self.links.clear();
        self.newest = (i64::MIN, 0);
    }

    pub(crate) fn capacity(&self) -> usize {
        self.events.capacity().max(self.links.capacity())
    }

    /// Whether it is whole, given each run's first event and latest link. What passes cannot make
    /// the other methods panic or loop.
    pub(crate) fn is_sound(&self, runs: &mut dyn Iterator<Item = (EventId, LinkId)>) -> bool {
        let mut links: Vec<_> = self.links.iter().collect();
        let has_events = links.iter().all(|(_, link)| self.events.get(link.event).is_some());
        if !(has_events && self.events.is_sound() && self.links.is_sound()) {
            return false;
        }
        links.sort_unstable_by_key(|(_, link)| self.held(link.event).position());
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
            && self.events.iter().all(|(id, held)| held.holders.get() == event_holders[id])
    }
}

#[inline]
fn usable(id: u32) -> Result<u32> {
    if id == NOTHING { Err(full()) } else { Ok(id) }
}

#[cold]
fn full() -> Error {
    Error::new(ErrorKind::Data, "the partial matches of one key cannot hold 2^32 events")
}
