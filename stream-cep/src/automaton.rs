//! The contract between the code that `pattern!` emits and the search that drives it.
//!
//! A state is the stage that accepted a run's latest event, and an edge is a stage that may accept
//! the next. Taking an edge forks the run. The run itself lives on for as long as one of its edges
//! may still be taken, so each assignment of events to stages is one run.

use std::hash::Hash;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use stream_core::time::Timestamp;
use stream_core::{Data, Error, ErrorKind, Result, Storable};

use crate::candidate::{Candidate, Forks};
use crate::history::{EventId, LinkId};
use crate::log::NOTHING;

/// A set of a pattern's tests, by their order in the pattern.
pub type Tests = u64;

/// Stands for a test that every event passes.
pub const ANY_EVENT: Tests = 1 << 63;

/// A set of one state's edges. The compiler has the low bits, and the high ones are named below.
pub type Edges = u32;

/// The run is a match now.
pub const COMPLETE: Edges = 1 << 31;

/// The run becomes a match if its time runs out.
pub const ABSENT: Edges = 1 << 30;

/// The deadline of what has none.
pub const NEVER: Timestamp = Timestamp::MAX;

/// A compiled pattern. The value holds the pattern's parameters.
pub trait Automaton: Clone + Send + 'static {
    /// What it reads.
    type Event: Storable + Clone;
    /// A whole match.
    type Match: Data;
    /// A match that may lack its later stages.
    type Partial: Data;
    /// A run's counters, and the ids of the events that tests refer to.
    type Registers: Storable + Copy + Eq + Hash + AsRef<[u32]> + AsMut<[u32]>;
    /// A run's accumulators.
    type Accumulators: Storable + Clone + Default;
    /// For a plain sequence, in which each stage takes one event and each run has one way to go:
    /// an array with a place for each stage at which a run can wait. Else it is empty.
    type Carried: Carried<Self::Event>;

    /// The name of the match struct.
    const NAME: &'static str;
    /// A digest of the pattern's tokens.
    const DIGEST: &'static str;
    /// The automaton as a Mermaid diagram.
    const MERMAID: &'static str;
    /// The registers of a run that has accepted nothing: [`NOTHING`] in just those that hold an id.
    const BLANK: Self::Registers;
    /// An event that passes none of these starts no run.
    const STARTS: Tests;
    /// By stage.
    const STATES: &'static [State];
    /// What a match discards.
    const SKIP: Option<Skip>;
    /// How many of the first registers count a stage's events, to rank matches that tie.
    const RANKED: usize;
    /// Whether waiting matches with one start go out as in Flink SQL, rather than by rank.
    const TIES_AS_IN_SQL: bool;
    /// Whether a later run can reach its deadline before an earlier one.
    const HAS_GAPS: bool;
    /// Whether two paths can assign the same events to the same stages.
    const AMBIGUOUS: bool;

    /// Runs the part of each test that reads only the event, and gives those that may still pass.
    fn classify(&self, event: &Self::Event) -> Tests;

    /// Forks a run that has accepted nothing along each edge that takes the candidate.
    fn start(
        &self,
        run: &mut RunOf<Self>,
        candidate: &Candidate<'_, Self::Event>,
        forks: &mut Forks<'_, RunOf<Self>>,
    ) -> Result<()>;

    /// Forks `run` along each edge that takes the candidate, and gives the edges that stay open.
    /// If none does, the last fork may take the run's accumulators.
    fn step(
        &self,
        run: &mut RunOf<Self>,
        candidate: &Candidate<'_, Self::Event>,
        forks: &mut Forks<'_, RunOf<Self>>,
    ) -> Result<Edges>;

    /// The `within`, in milliseconds.
    fn within(&self) -> Option<i64> {
        None
    }

    /// For how many milliseconds after its latest event the gaps let `run` go on.
    fn gaps(&self, _run: &RunOf<Self>) -> Gaps {
        Gaps { growth: i64::MAX, absence: i64::MAX }
    }

    /// The name of a parameter that gives a `within` or `gap` of zero.
    fn zero_duration(&self) -> Option<&'static str> {
        None
    }

    /// Copies out what `run` has accepted: these events with their stages, newest first.
    fn partial<'a>(
        run: &RunOf<Self>,
        events: impl Iterator<Item = (u8, &'a Self::Event)>,
    ) -> Self::Partial;

    /// The match, if no stage that must have an event lacks one.
    fn complete(partial: Self::Partial) -> Option<Self::Match>;
}

/// An array of events.
pub trait Carried<E>: AsRef<[E]> + AsMut<[E]> + Data {
    /// Its length.
    const LEN: usize;

    /// One with `event` in every place.
    fn filled_with(event: &E) -> Self;
}

impl<E: Data + Clone, const N: usize> Carried<E> for [E; N] {
    const LEN: usize = N;

    #[inline(always)]
    fn filled_with(event: &E) -> Self {
        std::array::from_fn(|_| event.clone())
    }
}

/// What the search needs to know of a state.
#[derive(Clone, Copy, Debug)]
pub struct State {
    /// An event that passes none of these changes nothing for a run in it.
    pub listens: Tests,
    /// The edge by which its loop grows, if it has one.
    pub grows: Edges,
    /// Like `listens`, once that edge has closed.
    pub listens_after: Tests,
    /// The edge by which a run in it becomes a match without accepting more, if it has one.
    pub ends: Edges,
}

/// Where matching resumes after a match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Skip {
    /// After its first event.
    ToNext,
    /// After its last event.
    PastLastEvent,
    /// At the first event of this stage.
    ToFirst(u8),
    /// At the last event of this stage.
    ToLast(u8),
}

/// What a run's `gap`s allow, in milliseconds. `i64::MAX` is no limit.
#[derive(Clone, Copy, Debug)]
pub struct Gaps {
    /// The longest gap of an open edge, or zero if none is open.
    pub growth: i64,
    /// How long an absence must last.
    pub absence: i64,
}

/// One way of assigning events to stages so far: a partial match.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Run<R, A> {
    pub(crate) first: EventId,
    /// The link to its latest event. A fork holds its parent's until the search gives it one.
    pub(crate) latest: LinkId,
    /// The edges that may still be taken.
    pub open: Edges,
    /// The stage that accepted its latest event.
    pub stage: u8,
    /// See [`Automaton::Registers`].
    pub registers: R,
    /// See [`Automaton::Accumulators`].
    pub accumulators: A,
}

/// A run of the automaton `A`.
pub type RunOf<A> = Run<<A as Automaton>::Registers, <A as Automaton>::Accumulators>;

impl<R, A: Default> Run<R, A> {
    #[inline]
    pub(crate) fn blank(first: EventId, registers: R) -> Self {
        Self { first, latest: NOTHING, open: 0, stage: 0, registers, accumulators: A::default() }
    }

    /// A run with the same past, about to accept an event in `stage`. If this one `has_ended`, the
    /// fork gets its accumulators without a copy.
    #[inline]
    pub fn fork(&mut self, stage: u8, has_ended: bool) -> Self
    where
        R: Copy,
        A: Clone,
    {
        let accumulators = if has_ended {
            std::mem::take(&mut self.accumulators)
        } else {
            self.accumulators.clone()
        };
        Self { stage, accumulators, ..*self }
    }
}

impl<R, A> Run<R, A> {
    #[inline(always)]
    pub(crate) fn state<'s>(&self, states: &'s [State]) -> &'s State {
        &states[usize::from(self.stage)]
    }

    /// Replaces the ids in its registers. `blank` is [`Automaton::BLANK`].
    #[inline]
    pub(crate) fn renumber(&mut self, blank: &R, new_id: impl Fn(EventId) -> EventId)
    where
        R: AsRef<[u32]> + AsMut<[u32]>,
    {
        let registers = self.registers.as_mut().iter_mut().zip(blank.as_ref());
        for (register, _) in registers.filter(|&(_, &blank)| blank == NOTHING) {
            *register = new_id(*register);
        }
    }
}

/// Rounds up, since times are whole milliseconds and must differ by less than the duration.
#[inline]
pub fn millis(duration: Duration) -> i64 {
    stream_core::time::millis(duration.saturating_add(Duration::from_nanos(999_999)))
}

#[cold]
pub(crate) fn damaged() -> Error {
    Error::new(ErrorKind::Checkpoint, "the saved partial matches of a pattern are damaged")
}
