//! How a test sees a repeating stage.

use std::fmt;

use smallvec::SmallVec;

use crate::history::{EventId, History, LinkId};

/// The events that a repeating stage has accepted so far, without the one being tested.
///
/// `E` is the pattern's event type, and `T` the payload if the stage has an `as`.
pub struct Accepted<'a, E, T = E> {
    pub(crate) history: &'a History<E>,
    pub(crate) latest: LinkId,
    pub(crate) stage: u8,
    pub(crate) len: u32,
    pub(crate) first: EventId,
    pub(crate) last: EventId,
    pub(crate) payload: fn(&E) -> Option<&T>,
}

impl<'a, E, T: 'a> Accepted<'a, E, T> {
    /// The oldest.
    #[inline]
    pub fn first(&self) -> Option<&'a T> {
        self.history.event(self.first).and_then(self.payload)
    }

    /// The newest.
    #[inline]
    pub fn last(&self) -> Option<&'a T> {
        self.history.event(self.last).and_then(self.payload)
    }

    /// How many there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    /// Whether there are none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// All of them, oldest first. This walks the whole run; an accumulator does not.
    pub fn iter(
        &self,
    ) -> impl DoubleEndedIterator<Item = &'a T> + ExactSizeIterator + use<'a, E, T> {
        self.newest_first().collect::<SmallVec<[_; 16]>>().into_iter().rev()
    }

    /// All of them, newest first. This walks only as far back as it is read.
    pub fn newest_first(&self) -> impl Iterator<Item = &'a T> + use<'a, E, T> {
        let Self { history, latest, stage, payload, .. } = *self;
        let own = history.events(latest).filter(move |&(of, _)| of == stage);
        own.filter_map(move |(_, event)| payload(event)).take(self.len())
    }
}

impl<E, T> Clone for Accepted<'_, E, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<E, T> Copy for Accepted<'_, E, T> {}

impl<E, T: fmt::Debug> fmt::Debug for Accepted<'_, E, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
