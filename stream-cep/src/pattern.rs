//! A pattern with its arguments and settings.

use std::fmt;

use stream_core::stream::OutputTag;
use stream_core::time::TimeDomain;
use stream_core::{Data, Error, ErrorKind, Result, Storable};

use crate::automaton::Automaton;

/// A struct that `pattern!` has declared.
#[diagnostic::on_unimplemented(message = "`{Self}` was not declared by `pattern!`")]
pub trait Match: Data + Sized {
    /// The events that the pattern reads.
    type Event: Storable + Clone;
    /// A partial match that has timed out. For `Spree`, it is named `SpreePartial`.
    type Partial: Data;
    #[doc(hidden)]
    type Automaton: Automaton<Match = Self, Event = Self::Event, Partial = Self::Partial>;
}

/// What happens when one key has more partial matches than its limit allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Overflow {
    /// The job ends with an error that names the pattern and the key.
    Fail,
    /// Those that began first are dropped, and counted in the metric `dropped_partial_matches`.
    DropOldest,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit {
    pub(crate) partial_matches: usize,
    pub(crate) overflow: Overflow,
}

/// What to look for, and how. `Spree::pattern(..)` makes a `Pattern<Spree>`.
#[must_use = "a pattern does nothing until it is given to `detect` or a `Matcher`"]
pub struct Pattern<M: Match> {
    pub(crate) automaton: M::Automaton,
    pub(crate) limit: Limit,
    pub(crate) domain: TimeDomain,
    pub(crate) late: Option<OutputTag<M::Event>>,
    pub(crate) name: &'static str,
    pub(crate) signature: String,
}

impl<M: Match> Pattern<M> {
    #[doc(hidden)]
    pub fn compiled(automaton: M::Automaton) -> Self {
        Self {
            automaton,
            limit: Limit { partial_matches: 100_000, overflow: Overflow::Fail },
            domain: TimeDomain::Event,
            late: None,
            name: M::Automaton::NAME,
            signature: format!("pattern {}", M::Automaton::DIGEST),
        }
    }

    /// For a query: the name of its operator, and what its state means.
    #[doc(hidden)]
    pub fn identified(self, name: &'static str, signature: impl Into<String>) -> Self {
        Self { name, signature: signature.into(), ..self }
    }

    /// Reads events as they arrive, and measures `within` and `gap` on the job's clock. The stream
    /// then needs no watermarks, and nothing is late.
    pub fn in_processing_time(self) -> Self {
        Self { domain: TimeDomain::Processing, ..self }
    }

    /// Sends late events to the matches' [`side_output`](stream_core::stream::Stream::side_output)
    /// for `tag`, instead of dropping and counting them.
    pub fn side_output_late(self, tag: &OutputTag<M::Event>) -> Self {
        Self { late: Some(*tag), ..self }
    }

    /// Limits the partial matches of each key, together with the matches that `skip` makes wait
    /// for them. The default is 100,000 and [`Overflow::Fail`].
    pub fn max_partial_matches(self, limit: usize, overflow: Overflow) -> Self {
        Self { limit: Limit { partial_matches: limit, overflow }, ..self }
    }

    /// The automaton as a Mermaid state diagram.
    pub fn to_mermaid(&self) -> String {
        M::Automaton::MERMAID.to_owned()
    }

    /// Refuses arguments under which nothing could match.
    pub(crate) fn check(&self) -> Result<()> {
        self.automaton.zero_duration().map_or(Ok(()), |parameter| {
            let name = self.name;
            let message =
                format!("the pattern `{name}` can match nothing, since `{parameter}` is zero");
            Err(Error::new(ErrorKind::InvalidJob, message))
        })
    }
}

impl<M: Match> Clone for Pattern<M> {
    fn clone(&self) -> Self {
        Self { automaton: self.automaton.clone(), signature: self.signature.clone(), ..*self }
    }
}

impl<M: Match> fmt::Debug for Pattern<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Pattern<{}>", self.name)
    }
}
