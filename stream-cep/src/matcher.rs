//! A pattern with no job around it.

use std::fmt::{self, Debug};

use serde::{Deserialize, Serialize};
use stream_core::time::Timestamp;
use stream_core::{Error, ErrorKind, EventTime, Result};

use crate::automaton::Automaton;
use crate::pattern::{Match, Pattern};
use crate::search::{Findings, KeyRuns, RunsOf, Search};

/// Looks for a pattern in events that are pushed by hand, in time order. Keep one per key.
///
/// ```
/// use stream_cep::Matcher;
/// use stream_core::time::Timestamp;
///
/// stream_macros::pattern! {
///     struct Rise for u32 {
///         begin low;
///         next high where |reading| reading > low;
///     }
/// }
///
/// let mut matcher = Matcher::new(Rise::pattern());
/// for (second, reading) in [(1, 20), (2, 18), (3, 25)] {
///     matcher.push_at(reading, Timestamp::from_millis(second * 1000))?;
/// }
/// let rises = matcher.take_matches();
/// assert!(matches!(rises[..], [Rise { low: 18, high: 25 }]));
/// # Ok::<(), stream_core::Error>(())
/// ```
pub struct Matcher<M: Match> {
    pattern: Pattern<M>,
    search: Search<M::Automaton>,
    state: MatcherState<M>,
    /// A failure can leave an event half applied.
    failed: bool,
}

/// All that a [`Matcher`] remembers, to be stored through serde.
#[derive(Serialize, Deserialize)]
#[serde(bound(
    serialize = "M: Serialize, M::Partial: Serialize",
    deserialize = "M: Deserialize<'de>, M::Partial: Deserialize<'de>"
))]
pub struct MatcherState<M: Match> {
    signature: String,
    now: Timestamp,
    runs: RunsOf<M::Automaton>,
    found: Found<M, M::Partial>,
}

/// What has not been taken yet.
#[derive(Serialize, Deserialize)]
struct Found<M, P> {
    matches: Vec<M>,
    timeouts: Option<Vec<P>>,
    dropped: u64,
}

impl<M: Match> Matcher<M> {
    /// A matcher that has seen nothing, and forgets the partial matches that time out.
    pub fn new(pattern: Pattern<M>) -> Self {
        let found = Found { matches: Vec::new(), timeouts: None, dropped: 0 };
        let (signature, runs) = (pattern.signature.clone(), RunsOf::<M::Automaton>::default());
        let state = MatcherState { signature, now: Timestamp::MIN, runs, found };
        let search = Search::new(pattern.automaton.clone(), pattern.name, pattern.limit);
        Self { pattern, search, state, failed: false }
    }

    /// Like [`new`](Self::new), but keeps them for [`take_timeouts`](Self::take_timeouts).
    pub fn with_timeouts(pattern: Pattern<M>) -> Self {
        let mut matcher = Self::new(pattern);
        matcher.state.found.timeouts = Some(Vec::new());
        matcher
    }

    /// Goes on from a saved [`state`](Self::state).
    ///
    /// # Errors
    ///
    /// If the state is damaged, or was saved by another pattern or before this one was edited.
    pub fn restore(pattern: Pattern<M>, mut state: MatcherState<M>) -> Result<Self> {
        if state.signature != pattern.signature {
            let message = format!(
                "this state was saved by `{}`, but `{}` is `{}`",
                state.signature, pattern.name, pattern.signature
            );
            return Err(Error::new(ErrorKind::Checkpoint, message));
        }
        let matcher = Self::new(pattern);
        state.runs.resume(&matcher.search)?;
        Ok(Self { state, ..matcher })
    }

    /// What to save, with the matches that have not been taken.
    pub fn state(&self) -> &MatcherState<M> {
        &self.state
    }

    /// Reads an event at its own time.
    ///
    /// # Errors
    ///
    /// As for [`push_at`](Self::push_at).
    pub fn push(&mut self, event: M::Event) -> Result<()>
    where
        M::Event: EventTime,
    {
        let time = event.event_time();
        self.push_at(event, time)
    }

    /// Moves time on to `time`, and reads an event.
    ///
    /// # Errors
    ///
    /// If `time` has passed, the event is refused and nothing changes. If an accumulator fails or
    /// the limit on partial matches is passed, the matcher takes no more events.
    pub fn push_at(&mut self, event: M::Event, time: Timestamp) -> Result<()> {
        if time < self.state.now {
            let (name, now) = (self.pattern.name, self.state.now);
            let message =
                format!("an event at {time} is late: the matcher of `{name}` is at {now}");
            return Err(Error::new(ErrorKind::Data, message));
        }
        let passed = self.pattern.automaton.classify(&event);
        self.at(time, |search, runs, found| runs.offer(search, event, passed, time, found))
    }

    /// Promises that no event before `time` follows, so that timeouts and absences fire. A time
    /// that has passed changes nothing.
    ///
    /// # Errors
    ///
    /// If the matcher has failed before.
    pub fn advance_to(&mut self, time: Timestamp) -> Result<()> {
        self.at(time, |search, runs, found| runs.advance(search, time, found))
    }

    /// Ends the input: every deadline passes, and the matches that `skip` has held back go out.
    ///
    /// # Errors
    ///
    /// If the matcher has failed before.
    pub fn end_input(&mut self) -> Result<()> {
        self.advance_to(Timestamp::MAX)?;
        KeyRuns::<M::Automaton>::finish(&mut self.state.runs, Timestamp::MAX, &mut self.state.found)
    }

    /// The matches since the last call.
    pub fn take_matches(&mut self) -> Vec<M> {
        std::mem::take(&mut self.state.found.matches)
    }

    /// The partial matches that have timed out since the last call, if the matcher was made
    /// [`with_timeouts`](Self::with_timeouts).
    pub fn take_timeouts(&mut self) -> Vec<M::Partial> {
        self.state.found.timeouts.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// How many partial matches are open, with the matches that `skip` makes wait for them.
    pub fn partial_matches(&self) -> usize {
        self.state.runs.len()
    }

    /// How many partial matches [`Overflow::DropOldest`](crate::Overflow::DropOldest) has dropped.
    pub fn dropped_partial_matches(&self) -> u64 {
        self.state.found.dropped
    }

    fn at(
        &mut self,
        time: Timestamp,
        work: impl FnOnce(
            &mut Search<M::Automaton>,
            &mut RunsOf<M::Automaton>,
            &mut Found<M, M::Partial>,
        ) -> Result<()>,
    ) -> Result<()> {
        self.pattern.check()?;
        if self.failed {
            let message = format!("the matcher of `{}` has failed before", self.pattern.name);
            return Err(Error::new(ErrorKind::Data, message));
        }
        let MatcherState { now, runs, found, .. } = &mut self.state;
        *now = time.max(*now);
        self.failed = true;
        work(&mut self.search, runs, found)?;
        self.failed = false;
        Ok(())
    }
}

impl<A: Automaton> Findings<A> for Found<A::Match, A::Partial> {
    fn matched(&mut self, found: A::Match, _: Timestamp) {
        self.matches.push(found);
    }

    fn wants_timeouts(&self) -> bool {
        self.timeouts.is_some()
    }

    fn timed_out(&mut self, partial: A::Partial, _: Timestamp) {
        if let Some(timeouts) = &mut self.timeouts {
            timeouts.push(partial);
        }
    }

    fn dropped(&mut self, partial_matches: u64) {
        self.dropped += partial_matches;
    }

    fn key(&self) -> Option<&dyn Debug> {
        None
    }
}

impl<M: Match> Debug for Matcher<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matcher")
            .field("pattern", &self.pattern)
            .field("state", &self.state)
            .finish()
    }
}

impl<M: Match> Debug for MatcherState<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut state = f.debug_struct("MatcherState");
        state.field("now", &self.now).field("partial_matches", &self.runs.len());
        state.finish_non_exhaustive()
    }
}
