//! What a step of a compiled pattern reads, and where it puts its forks.

use stream_core::Result;
use stream_core::time::Timestamp;

use crate::automaton::{Run, Tests, damaged};
use crate::history::{EventId, History};
use crate::view::Accepted;

/// The event that runs are being offered.
pub struct Candidate<'a, E> {
    /// The event.
    pub event: &'a E,
    /// What `Automaton::classify` said of it.
    pub passed: Tests,
    /// The id that it gets if a run accepts it.
    pub id: EventId,
    pub(crate) time: Timestamp,
    pub(crate) past: Past<'a, E>,
}

/// Where the events are that a run has accepted.
pub(crate) enum Past<'a, E> {
    Shared(&'a History<E>),
    /// By stage, for a plain sequence.
    Carried(&'a [E]),
}

impl<'a, E> Candidate<'a, E> {
    /// Gaps and repeats, which a plain sequence lacks, need this.
    #[inline(always)]
    fn history(&self) -> Result<&'a History<E>> {
        match self.past {
            Past::Shared(history) => Ok(history),
            Past::Carried(_) => Err(damaged()),
        }
    }

    /// How many milliseconds after the latest event of `run` it comes.
    #[inline]
    pub fn gap<R, A>(&self, run: &Run<R, A>) -> Result<i64> {
        let history = self.history()?;
        Ok(self.time.as_millis().saturating_sub(history.time(history.at(run.latest)).as_millis()))
    }

    /// Its payload for a stage whose test it has passed.
    #[inline]
    pub fn payload<T>(&self, payload: fn(&E) -> Option<&T>) -> Result<&'a T> {
        payload(self.event).ok_or_else(damaged)
    }

    /// The event of an optional stage.
    #[inline]
    pub fn optional<T>(&self, id: EventId, payload: fn(&E) -> Option<&T>) -> Option<&'a T> {
        match self.past {
            Past::Shared(history) => history.event(id).and_then(payload),
            Past::Carried(events) => events.get(id as usize).and_then(payload),
        }
    }

    /// The event of a stage that cannot be skipped.
    #[inline]
    pub fn required<T>(&self, id: EventId, payload: fn(&E) -> Option<&T>) -> Result<&'a T> {
        self.optional(id, payload).ok_or_else(damaged)
    }

    /// The events of a repeating stage.
    #[inline]
    pub fn repeated<R, A, T>(
        &self,
        run: &Run<R, A>,
        stage: u8,
        [len, first, last]: [u32; 3],
        payload: fn(&E) -> Option<&T>,
    ) -> Result<Accepted<'a, E, T>> {
        let history = self.history()?;
        Ok(Accepted { history, latest: run.latest, stage, len, first, last, payload })
    }
}

/// The payload of a stage without `as`.
#[inline]
pub fn whole<E>(event: &E) -> Option<&E> {
    Some(event)
}

/// The forks of one run. Most have one at most, which then never goes through memory.
pub struct Forks<'a, T> {
    first: Option<T>,
    later: Option<&'a mut Vec<T>>,
}

impl<'a, T> Forks<'a, T> {
    #[inline(always)]
    pub(crate) fn new(later: &'a mut Vec<T>) -> Self {
        Self { first: None, later: Some(later) }
    }

    /// For a plain sequence, whose states have one edge each.
    #[inline(always)]
    pub(crate) fn at_most_one() -> Self {
        Self { first: None, later: None }
    }

    /// Adds one.
    #[inline(always)]
    pub fn push(&mut self, fork: T) {
        match (&self.first, &mut self.later) {
            (Some(_), Some(later)) => later.push(fork),
            _ => self.first = Some(fork),
        }
    }

    #[inline(always)]
    pub(crate) fn into_first(self) -> Option<T> {
        self.first
    }
}
