//! The events that one key's runs have accepted, each stored once.
//!
//! A run names its latest link, and each link names an event, its stage and the link before, so
//! forks share their past. Both lie in logs, so ids tell which of two events came first.
//!
//! Nothing is counted, since the end of a run would then have to walk its past. What lies before the
//! oldest run leaves from the front, and a compaction now and then removes the gaps behind it.

use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};
use stream_core::Result;
use stream_core::time::Timestamp;

use crate::log::{Log, NOTHING};

pub(crate) type EventId = u32;
pub(crate) type LinkId = u32;

/// One key's accepted events.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct History<E> {
    events: Log<Held<E>>,
    links: Log<Link>,
    /// How many links the last compaction left.
    #[serde(skip)]
    survivors: u32,
    /// How many runs have ended since, other than by age.
    #[serde(skip)]
    ended: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Held<E> {
    event: E,
    time: Timestamp,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Link {
    before: LinkId,
    event: EventId,
    stage: u8,
    matched: bool,
    timed_out: bool,
}

impl<E> Default for History<E> {
    fn default() -> Self {
        Self { events: Log::default(), links: Log::default(), survivors: 0, ended: 0 }
    }
}

impl<E> History<E> {
    /// The id that the next event to be stored gets.
    #[inline]
    pub(crate) fn next_id(&self) -> EventId {
        self.events.next_id()
    }

    /// Stores the event to which the newest links lead.
    #[inline(always)]
    pub(crate) fn store(&mut self, event: E, time: Timestamp) -> Result<()> {
        // Only a clock can step back, as from one machine to another.
        let time = self.events.newest().map_or(time, |newest| newest.time.max(time));
        self.events.push(Held { event, time }).map(drop)
    }

    #[inline(always)]
    pub(crate) fn link(&mut self, before: LinkId, event: EventId, stage: u8) -> Result<LinkId> {
        self.links.push(Link { before, event, stage, matched: false, timed_out: false })
    }

    /// Whether this is the first match to end at `link`.
    pub(crate) fn claim_match(&mut self, link: LinkId) -> bool {
        self.links.get_mut(link).is_some_and(|link| !std::mem::replace(&mut link.matched, true))
    }

    /// Whether this is the first timeout to end at `link`.
    pub(crate) fn claim_timeout(&mut self, link: LinkId) -> bool {
        self.links.get_mut(link).is_some_and(|link| !std::mem::replace(&mut link.timed_out, true))
    }

    #[inline]
    pub(crate) fn event(&self, id: EventId) -> Option<&E> {
        self.events.get(id).map(|held| &held.event)
    }

    #[inline]
    pub(crate) fn time(&self, id: EventId) -> Timestamp {
        self.events.get(id).map_or(Timestamp::MIN, |held| held.time)
    }

    /// The event that `link` names.
    #[inline]
    pub(crate) fn at(&self, link: LinkId) -> EventId {
        self.links.get(link).map_or(NOTHING, |link| link.event)
    }

    /// The ids of the events from `link` backwards, with their stages.
    #[inline]
    pub(crate) fn trail(&self, mut next: LinkId) -> impl Iterator<Item = (u8, EventId)> {
        std::iter::from_fn(move || {
            let link = self.links.get(next)?;
            next = link.before;
            Some((link.stage, link.event))
        })
    }

    /// The events from `link` backwards, with their stages.
    #[inline]
    pub(crate) fn events(&self, link: LinkId) -> impl Iterator<Item = (u8, &E)> {
        self.trail(link).map_while(|(stage, id)| Some((stage, self.event(id)?)))
    }

    /// Drops what came before the first event of the oldest run.
    #[inline]
    pub(crate) fn drop_before(&mut self, oldest: EventId) {
        if self.events.first_id() < oldest {
            self.events.drop_while(|id, _| id < oldest);
            self.links.drop_while(|_, link| link.event < oldest);
        }
    }

    #[inline]
    pub(crate) fn note_ended(&mut self, runs: usize) {
        if std::mem::needs_drop::<E>() {
            self.ended = self.ended.saturating_add(runs as u32);
        }
    }

    /// Whether enough has happened since the last compaction to pay for one. Events that own
    /// memory are also released once many runs have ended.
    #[inline]
    pub(crate) fn wants_compaction(&self) -> bool {
        self.links.len() > 2 * self.survivors as usize + 64
            || self.links.first_id() > NOTHING / 2
            || self.links.has_slack()
            || std::mem::needs_drop::<E>() && 4 * self.ended as usize > self.links.len()
    }

    /// Keeps only what the runs with these latest links have accepted, and gives it new ids.
    pub(crate) fn compact(&mut self, latest: &mut dyn Iterator<Item = LinkId>) -> Renumbering {
        let (mut events, mut links) = (NewIds::of(&self.events), NewIds::of(&self.links));
        for mut id in latest {
            while let Some(link) = self.links.get(id).filter(|_| links.keep(id)) {
                events.keep(link.event);
                id = link.before;
            }
        }
        events.number();
        links.number();
        self.events.compact(|place, _| events.by_place[place] != NOTHING);
        self.links.compact(|place, link| {
            (link.before, link.event) = (links.get(link.before), events.get(link.event));
            links.by_place[place] != NOTHING
        });
        (self.survivors, self.ended) = (self.links.next_id(), 0);
        Renumbering { events, links }
    }

    /// Asks for the places of the next event and link.
    #[inline(always)]
    pub(crate) fn warm_end(&self) {
        self.events.warm_end();
        self.links.warm_end();
    }

    #[inline(always)]
    pub(crate) fn warm_oldest(&self, lines: usize) {
        self.events.warm_oldest(lines);
        self.links.warm_oldest(lines);
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.events.clear();
        self.links.clear();
        (self.survivors, self.ended) = (0, 0);
    }

    pub(crate) fn capacity(&self) -> usize {
        self.links.capacity()
    }

    /// Whether each run, given by its first event and latest link, has its whole past here.
    pub(crate) fn is_sound(
        &self,
        runs: &mut dyn Iterator<Item = (EventId, LinkId)>,
        stages: usize,
    ) -> bool {
        if !(self.events.is_sound() && self.links.is_sound()) {
            return false;
        }
        let mut firsts = Vec::with_capacity(self.links.len());
        for link in self.links.iter() {
            let first = match firsts.get(self.links.place(link.before)) {
                _ if self.event(link.event).is_none() || usize::from(link.stage) >= stages => None,
                Some(&first) if self.at(link.before) < link.event => first,
                _ => (link.before == NOTHING).then_some(link.event),
            };
            firsts.push(first);
        }
        let is_whole = |(first, latest)| firsts.get(self.links.place(latest)) == Some(&Some(first));
        Iterator::all(&mut { runs }, is_whole)
    }
}

/// The ids that a compaction has given.
pub(crate) struct Renumbering {
    pub(crate) events: NewIds,
    pub(crate) links: NewIds,
}

pub(crate) struct NewIds {
    /// The old id of the first place.
    first: u32,
    /// [`NOTHING`] for what is dropped.
    by_place: SmallVec<[u32; 16]>,
}

impl NewIds {
    fn of<T>(log: &Log<T>) -> Self {
        Self { first: log.first_id(), by_place: smallvec![NOTHING; log.len()] }
    }

    /// Says whether that is news.
    #[inline]
    fn keep(&mut self, old: u32) -> bool {
        let new = self.by_place.get_mut(old.wrapping_sub(self.first) as usize);
        new.is_some_and(|new| std::mem::replace(new, 0) == NOTHING)
    }

    fn number(&mut self) {
        let kept = self.by_place.iter_mut().filter(|new| **new != NOTHING);
        kept.zip(0..).for_each(|(new, id)| *new = id);
    }

    #[inline]
    pub(crate) fn get(&self, old: u32) -> u32 {
        self.by_place.get(old.wrapping_sub(self.first) as usize).copied().unwrap_or(NOTHING)
    }
}
