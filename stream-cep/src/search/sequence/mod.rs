//! The runs of a plain sequence, each of which carries copies of its events.
//!
//! Such a run never has two futures, so it moves on in place and there is no past to share. A key
//! then has one list and no history, and cache misses are most of what a pattern costs.

mod stored;

use std::collections::VecDeque;

use stream_core::Result;
use stream_core::engine::{prefetch, prefetch_values};
use stream_core::time::Timestamp;

use super::{Findings, KeyRuns, REUSED_CAPACITY, Search, Watch, too_many};
use crate::automaton::{ABSENT, Automaton, COMPLETE, Carried, NEVER, Run, RunOf, Tests};
use crate::candidate::{Candidate, Forks, Past};
use crate::pattern::{Limit, Overflow};

/// Whether runs should carry their events, which is so if a copy costs next to nothing.
pub(crate) const fn suits<A: Automaton>() -> bool {
    A::Carried::LEN > 0 && !std::mem::needs_drop::<A::Event>() && size_of::<A::Carried>() <= 256
}

pub(crate) struct Sequences<A: Automaton> {
    /// In the order of their first events.
    open: VecDeque<Sequence<A>>,
    watch: Watch,
}

struct Sequence<A: Automaton> {
    /// An event's id is the number of its stage.
    run: RunOf<A>,
    began: Timestamp,
    /// By stage. Those that the run has not reached hold any event.
    events: A::Carried,
}

impl<A: Automaton> Default for Sequences<A> {
    fn default() -> Self {
        Self { open: VecDeque::new(), watch: Watch::default() }
    }
}

impl<A: Automaton> Sequence<A> {
    /// Its events with their stages, newest first. `last` is that of a stage which is not carried.
    #[inline(always)]
    fn accepted<'a>(&'a self, last: &'a A::Event) -> impl Iterator<Item = (u8, &'a A::Event)> {
        let stages = (0..A::STATES.len() as u8).rev().filter(|&stage| stage <= self.run.stage);
        stages.map(move |stage| (stage, self.events.as_ref().get(stage as usize).unwrap_or(last)))
    }

    #[inline(always)]
    fn report_if_match(
        &mut self,
        last: &A::Event,
        time: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        if self.run.open & COMPLETE == 0 {
            return Ok(());
        }
        self.run.open &= !COMPLETE;
        Search::report(&self.run, self.accepted(last), time, findings)
    }

    /// Confirms the absence that it awaits, or else times it out.
    fn run_out(&self, now: Timestamp, findings: &mut impl Findings<A>) -> Result<()> {
        let events = self.accepted(&self.events.as_ref()[0]);
        if self.run.open & ABSENT != 0 {
            return Search::report(&self.run, events, now, findings);
        }
        if findings.wants_timeouts() {
            findings.timed_out(A::partial(&self.run, events), now);
        }
        Ok(())
    }
}

impl<A: Automaton> Sequences<A> {
    #[inline(always)]
    fn step(
        &mut self,
        automaton: &A,
        offered: &Candidate<'_, A::Event>,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        let (list, mut kept, mut listening) = (self.open.make_contiguous(), 0, 0);
        for index in 0..list.len() {
            let sequence = &mut list[index];
            let Sequence { run, events, .. } = sequence;
            let (id, past) = (u32::from(run.stage) + 1, Past::Carried(events.as_ref()));
            let mut forks = Forks::at_most_one();
            run.open = automaton.step(run, &Candidate { id, past, ..*offered }, &mut forks)?;
            if let Some(fork) = forks.into_first() {
                if let Some(place) = events.as_mut().get_mut(usize::from(fork.stage)) {
                    place.clone_from(offered.event);
                }
                *run = fork;
            }
            sequence.report_if_match(offered.event, offered.time, findings)?;
            if sequence.run.open != 0 {
                listening |= sequence.run.state(A::STATES).listens;
                if kept != index {
                    list.swap(kept, index);
                }
                kept += 1;
            }
        }
        self.open.truncate(kept);
        self.watch.listening = listening;
        self.shrink_if_empty();
        Ok(())
    }

    #[inline(always)]
    fn start(
        &mut self,
        search: &Search<A>,
        offered: &Candidate<'_, A::Event>,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        let mut forks = Forks::at_most_one();
        search.automaton.start(&mut Run::blank(0, A::BLANK), offered, &mut forks)?;
        let Some(run) = forks.into_first() else { return Ok(()) };
        // Only a clock can step back, as from one machine to another.
        let began = self.open.back().map_or(offered.time, |last| last.began.max(offered.time));
        self.watch.listening |= run.state(A::STATES).listens;
        self.watch.deadline = self.watch.deadline.min(search.end_after(began));
        self.open.push_back(Sequence { run, began, events: Carried::filled_with(offered.event) });

        let Limit { partial_matches, overflow } = search.limit;
        while self.open.len() > partial_matches {
            if overflow == Overflow::Fail {
                return Err(too_many(search.name, findings.key(), partial_matches));
            }
            findings.dropped(self.open.pop_front().is_some().into());
        }
        Ok(())
    }

    #[inline(never)]
    fn expire(
        &mut self,
        search: &Search<A>,
        now: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        loop {
            self.follow_oldest(search);
            match self.open.pop_front_if(|_| self.watch.is_due(now)) {
                Some(sequence) => sequence.run_out(self.watch.deadline, findings)?,
                None => break,
            }
        }
        self.shrink_if_empty();
        Ok(())
    }

    #[inline]
    fn follow_oldest(&mut self, search: &Search<A>) {
        self.watch.deadline = self.open.front().map_or(NEVER, |old| search.end_after(old.began));
    }

    #[inline(always)]
    fn shrink_if_empty(&mut self) {
        if self.open.capacity() > REUSED_CAPACITY && self.open.is_empty() {
            self.open = VecDeque::new();
        }
    }
}

impl<A: Automaton> KeyRuns<A> for Sequences<A> {
    #[inline(always)]
    fn count(&self) -> usize {
        self.open.len()
    }

    #[inline(always)]
    fn watch(&self) -> Watch {
        self.watch
    }

    #[inline]
    fn drop_deadline(&mut self) {
        self.watch = Watch::default();
    }

    #[inline(always)]
    fn has_room(&self) -> bool {
        self.open.capacity() > 0
    }

    #[inline(always)]
    fn warm(&self, _: Tests) {
        prefetch_values(self.open.as_slices().0.as_ptr(), 3);
    }

    #[inline(always)]
    fn warm_oldest(&self) {
        prefetch(self.open.as_slices().0.as_ptr());
    }

    #[inline(always)]
    fn offer(
        &mut self,
        search: &mut Search<A>,
        event: A::Event,
        passed: Tests,
        time: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        self.advance(search, time, findings)?;
        let offered = Candidate { event: &event, passed, id: 0, time, past: Past::Carried(&[]) };
        if passed & self.watch.listening != 0 {
            self.step(&search.automaton, &offered, findings)?;
        }
        if passed & A::STARTS != 0 {
            self.start(search, &offered, findings)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn advance(
        &mut self,
        search: &Search<A>,
        now: Timestamp,
        findings: &mut impl Findings<A>,
    ) -> Result<()> {
        if self.watch.is_due(now) { self.expire(search, now, findings) } else { Ok(()) }
    }

    fn finish(&mut self, _: Timestamp, _: &mut impl Findings<A>) -> Result<()> {
        *self = Self::default();
        Ok(())
    }

    fn resume(&mut self, search: &Search<A>) -> Result<()> {
        self.follow_oldest(search);
        Ok(())
    }
}
