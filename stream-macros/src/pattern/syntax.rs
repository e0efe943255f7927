//! A pattern as it was written.

use std::collections::HashSet;

use proc_macro2::Span;
use syn::{Attribute, Ident, Type, Visibility};

use super::closure::Closure;
use crate::description::Parameter;

/// An index into [`Pattern::stages`].
pub(super) type StageId = usize;

pub(super) struct Pattern {
    pub(super) attributes: Vec<Attribute>,
    pub(super) visibility: Visibility,
    pub(super) name: Ident,
    pub(super) parameters: Vec<Parameter>,
    pub(super) event: Type,
    pub(super) elements: Vec<Element>,
    /// The stages of all elements, in order.
    pub(super) stages: Vec<Stage>,
    pub(super) within: Option<Duration>,
    pub(super) skip: Option<Skip>,
    pub(super) digest: u64,
    /// Whether MATCH_RECOGNIZE wrote it.
    pub(super) is_sql: bool,
}

/// A stage or a group, with how it is reached and how it repeats.
pub(super) struct Element {
    pub(super) link: Link,
    pub(super) link_span: Span,
    pub(super) repeat: Repeat,
    pub(super) body: Body,
}

pub(super) enum Body {
    Stage(StageId),
    Group(Vec<Element>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Link {
    Begin,
    Next,
    FollowedBy,
    FollowedByAny,
    NotNext,
    NotFollowedBy,
}

#[derive(Default)]
pub(super) struct Repeat {
    pub(super) times: Option<Times>,
    pub(super) optional: bool,
    pub(super) greedy: bool,
    /// The link that `consecutive` or `combinations` stands for.
    pub(super) link: Option<Link>,
}

/// At least one: `times 0..` is read as `times 1.. optional`.
#[derive(Clone, Copy)]
pub(super) struct Times {
    pub(super) min: u32,
    pub(super) max: Option<u32>,
}

pub(super) struct Stage {
    pub(super) name: Ident,
    pub(super) shape: Shape,
    pub(super) subtype: Option<Ident>,
    pub(super) gap: Option<Duration>,
    pub(super) accumulators: Vec<Accumulator>,
    pub(super) conditions: Vec<Closure>,
    pub(super) untils: Vec<Closure>,
}

/// How many events a stage has in a match, given its groups.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Shape {
    One,
    Optional,
    Repeated,
    Negation,
}

pub(super) struct Accumulator {
    pub(super) name: Ident,
    pub(super) aggregate: Type,
    pub(super) input: Option<Closure>,
}

pub(super) enum Duration {
    Millis(i64),
    Parameter(Ident),
}

pub(super) enum Skip {
    ToNext,
    PastLastEvent,
    ToFirst(Ident),
    ToLast(Ident),
}

impl Link {
    pub(super) const ALL: [Self; 6] = [
        Self::Begin,
        Self::Next,
        Self::FollowedBy,
        Self::FollowedByAny,
        Self::NotNext,
        Self::NotFollowedBy,
    ];

    pub(super) fn word(self) -> &'static str {
        match self {
            Self::Begin => "begin",
            Self::Next => "next",
            Self::FollowedBy => "followed_by",
            Self::FollowedByAny => "followed_by_any",
            Self::NotNext => "not_next",
            Self::NotFollowedBy => "not_followed_by",
        }
    }

    pub(super) fn is_negation(self) -> bool {
        matches!(self, Self::NotNext | Self::NotFollowedBy)
    }
}

impl Element {
    /// Whether it can be passed without an event.
    pub(super) fn can_be_empty(&self) -> bool {
        self.link.is_negation()
            || self.repeat.optional
            || matches!(&self.body, Body::Group(inner) if inner.iter().all(Self::can_be_empty))
    }
}

impl Pattern {
    /// The stages that accept events, which are the automaton's states and the match's fields.
    pub(super) fn accepting(&self) -> impl Iterator<Item = (StageId, &Stage)> {
        self.stages.iter().enumerate().filter(|(_, stage)| stage.shape != Shape::Negation)
    }

    pub(super) fn accumulators(&self) -> impl Iterator<Item = &Accumulator> {
        self.stages.iter().flat_map(|stage| &stage.accumulators)
    }

    pub(super) fn durations(&self) -> impl Iterator<Item = &Duration> {
        self.stages.iter().filter_map(|stage| stage.gap.as_ref()).chain(&self.within)
    }

    /// Whether a stage's closures can see the events of `other`.
    pub(super) fn sees(&self, stage: StageId, other: StageId) -> bool {
        match self.stages[other].shape {
            Shape::Negation => false,
            Shape::Repeated => other <= stage,
            Shape::One | Shape::Optional => other < stage,
        }
    }

    /// Leaves only what the declarations need, and nothing that could be wrong with it.
    pub(super) fn reduce_to_fields(&mut self) {
        (self.elements, self.within, self.skip) = (Vec::new(), None, None);
        let mut names = HashSet::new();
        self.parameters.retain(|parameter| names.insert(parameter.name.clone()));
        names.clear();
        self.stages
            .retain(|stage| stage.shape != Shape::Negation && names.insert(stage.name.clone()));
        self.stages.truncate(u8::MAX.into());
        for stage in &mut self.stages {
            (stage.gap, stage.conditions, stage.untils) = (None, Vec::new(), Vec::new());
            stage.accumulators.retain(|accumulator| names.insert(accumulator.name.clone()));
            stage.accumulators.iter_mut().for_each(|accumulator| accumulator.input = None);
        }
    }
}

impl Stage {
    pub(super) fn closures(&self) -> impl Iterator<Item = &Closure> {
        let inputs = self.accumulators.iter().filter_map(|accumulator| accumulator.input.as_ref());
        inputs.chain(&self.conditions).chain(&self.untils)
    }
}
