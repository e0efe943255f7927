//! Lays out the automaton: one state per accepting stage, and an edge for each stage that can take
//! the next event. Optional stages and negations are folded into the edges, and loops count in
//! registers, so nothing is unrolled.

use std::ptr;

use syn::{Error, Result};

use super::registers::{Register, Registers};
use super::syntax::{Body, Element, Link, Pattern, Shape, StageId, Times};

/// A run keeps its open edges and their flags in a `u32`, of which the runtime has two bits.
const MAX_EDGE_BITS: usize = 30;

pub(super) struct Plan {
    pub(super) start: Vec<Edge>,
    /// In the order of the stages.
    pub(super) states: Vec<State>,
    pub(super) registers: Registers,
}

pub(super) struct State {
    pub(super) stage: StageId,
    pub(super) edges: Vec<Edge>,
}

#[derive(Clone)]
pub(super) struct Edge {
    pub(super) target: Target,
    pub(super) way: Way,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Target {
    /// A stage takes an event. `grows` if it is a later one of its own loop.
    Stage { stage: StageId, link: Link, grows: bool },
    /// The match is whole.
    End,
    /// The match is whole once one more event has passed the guards.
    EndAfterNext,
    /// The match is whole once its time has run out.
    EndAtDeadline,
}

/// What lies between a state and an edge's target.
#[derive(Clone, Default)]
pub(super) struct Way {
    pub(super) guards: Vec<Guard>,
    /// The edge exists for a run only if all of these hold.
    pub(super) bounds: Vec<Bound>,
    /// What taking the edge does to the counters.
    pub(super) counts: Vec<Count>,
}

/// A stage whose test can close an edge.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Guard {
    NotNext(StageId),
    NotFollowedBy(StageId),
    /// A greedy loop that was left, which its `until` may close.
    Greedy(StageId),
    /// A stage that could open another round of a greedy group.
    GreedyRound(StageId),
}

#[derive(Clone, Copy)]
pub(super) enum Bound {
    AtLeast(Register, u32),
    Below(Register, u32),
}

#[derive(Clone, Copy)]
pub(super) enum Count {
    First(Register),
    /// One more, but not past this, beyond which all counts mean the same.
    Next(Register, u32),
}

impl Plan {
    pub(super) fn of(pattern: &Pattern) -> Result<Self> {
        let registers = Registers::of(pattern);
        let mut planner = Planner { pattern, registers, counters: Vec::new(), edges: Vec::new() };
        planner.assign_counters(&pattern.elements, false);
        planner.enter(&pattern.elements, None, Way::default());
        let start = std::mem::take(&mut planner.edges);
        let mut states = Vec::new();
        planner.add_states(&pattern.elements, &mut Vec::new(), &mut states);

        let widths = states.iter().map(|s| (s.stage, s.edges.len() + s.flags(pattern).len()));
        match widths.chain([(0, start.len())]).find(|&(_, bits)| bits > MAX_EDGE_BITS) {
            Some((stage, _)) => {
                let message = format!(
                    "at most {MAX_EDGE_BITS} stages can come next at one point; make some of the \
                     optional ones required, or join them with `times`"
                );
                Err(Error::new(pattern.stages[stage].name.span(), message))
            }
            None => Ok(Self { start, states, registers: planner.registers }),
        }
    }

    /// An automaton that takes no event.
    pub(super) fn inert(pattern: &Pattern) -> Self {
        let states = pattern.accepting().map(|(stage, _)| State { stage, edges: Vec::new() });
        Self { start: Vec::new(), states: states.collect(), registers: Registers::of(pattern) }
    }

    /// At how many stages a run can wait, if the pattern is a plain sequence: each stage takes one
    /// event and leads only to the next, and there is no `skip` or `gap`. Else zero.
    pub(super) fn sequence_length(&self, pattern: &Pattern) -> usize {
        let is_plain = |edges: &[Edge]| match edges {
            [Edge { target: Target::Stage { link, .. }, .. }] => *link != Link::FollowedByAny,
            _ => edges.len() == 1,
        };
        let is_sequence = pattern.skip.is_none()
            && pattern.stages.iter().all(|stage| stage.gap.is_none())
            && pattern.accepting().all(|(_, stage)| stage.shape == Shape::One)
            && is_plain(&self.start)
            && self.states.iter().all(|state| is_plain(&state.edges));
        let waits = |state: &&State| state.edges.iter().any(|edge| edge.target != Target::End);
        if is_sequence { self.states.iter().filter(waits).count() } else { 0 }
    }

    /// Whether two edges of one state lead to one stage.
    pub(super) fn is_ambiguous(&self) -> bool {
        self.states.iter().any(|state| {
            let targets: Vec<_> = state.edges.iter().filter_map(Edge::stage).collect();
            targets.iter().enumerate().any(|(index, stage)| targets[..index].contains(stage))
        })
    }
}

impl State {
    /// What a run in this state must remember beside its open edges: each is `None` for "no event
    /// has come since", or a greedy loop that `until` has closed.
    pub(super) fn flags(&self, pattern: &Pattern) -> Vec<Option<StageId>> {
        let guards = self.edges.iter().flat_map(|edge| &edge.way.guards);
        let mut flags: Vec<_> = guards
            .filter_map(|guard| match *guard {
                Guard::NotNext(_) => Some(None),
                Guard::Greedy(stage) if !pattern.stages[stage].untils.is_empty() => {
                    Some(Some(stage))
                }
                _ => None,
            })
            .collect();
        flags.sort_unstable();
        flags.dedup();
        flags
    }
}

impl Edge {
    pub(super) fn stage(&self) -> Option<StageId> {
        match self.target {
            Target::Stage { stage, .. } => Some(stage),
            _ => None,
        }
    }
}

/// The counter of a loop whose bounds need one.
#[derive(Clone, Copy)]
struct Counter {
    register: Register,
    /// Whether it is the stage's length, which accepting an event updates anyway.
    is_length: bool,
}

/// An element, and those after it in its sequence.
type Place<'a> = (&'a Element, &'a [Element]);

struct Planner<'a> {
    pattern: &'a Pattern,
    registers: Registers,
    counters: Vec<(&'a Element, Counter)>,
    /// The edges of the state being laid out.
    edges: Vec<Edge>,
}

impl<'a> Planner<'a> {
    fn assign_counters(&mut self, elements: &'a [Element], in_loop: bool) {
        for element in elements {
            let times = element.repeat.times;
            if times.is_some_and(|Times { min, max }| min > 1 || max.is_some()) {
                let length = match element.body {
                    Body::Stage(stage) if !in_loop => self.registers.stages[stage].len,
                    _ => None,
                };
                let register = length.unwrap_or_else(|| self.registers.counter());
                self.counters.push((element, Counter { register, is_length: length.is_some() }));
            }
            if let Body::Group(inner) = &element.body {
                self.assign_counters(inner, in_loop || times.is_some());
            }
        }
    }

    fn counter(&self, element: &Element) -> Option<Counter> {
        self.counters
            .iter()
            .find(|(other, _)| ptr::eq(*other, element))
            .map(|&(_, counter)| counter)
    }

    fn add_states(
        &mut self,
        elements: &'a [Element],
        path: &mut Vec<Place<'a>>,
        states: &mut Vec<State>,
    ) {
        for (index, element) in elements.iter().enumerate() {
            path.push((element, &elements[index + 1..]));
            match element.body {
                Body::Group(ref inner) => self.add_states(inner, path, states),
                Body::Stage(_) if element.link.is_negation() => {}
                Body::Stage(stage) => {
                    self.leave(path);
                    states.push(State { stage, edges: std::mem::take(&mut self.edges) });
                }
            }
            path.pop();
        }
    }

    /// Adds the edges out of the stage at the end of `path`, from the innermost sequence outwards.
    fn leave(&mut self, path: &[Place<'a>]) {
        let mut way = Way::default();
        for &(element, rest) in path.iter().rev() {
            if let Some(times) = element.repeat.times {
                self.repeat(element, times, way.clone());
                let has_empty_rounds = matches!(&element.body, Body::Group(inner) if inner.iter().all(Element::can_be_empty));
                if let Some(counter) = self.counter(element)
                    && times.min > 1
                    && !has_empty_rounds
                {
                    way.bounds.push(Bound::AtLeast(counter.register, times.min));
                }
            }
            way.guards.extend(greed(element));
            match self.enter(rest, None, way) {
                Some(onward) => way = onward,
                None => return,
            }
        }
        self.end(way);
    }

    /// Adds the edges by which a loop takes one more event, or starts one more round.
    fn repeat(&mut self, element: &'a Element, times: Times, mut way: Way) {
        if times.max == Some(1) {
            return;
        }
        if let Some(Counter { register, is_length }) = self.counter(element) {
            way.bounds.extend(times.max.map(|max| Bound::Below(register, max)));
            if !is_length {
                way.counts.push(Count::Next(register, times.max.unwrap_or(times.min)));
            }
        }
        match element.body {
            Body::Stage(stage) => {
                let link = element.repeat.link.unwrap_or(Link::FollowedBy);
                self.edges.push(Edge { target: Target::Stage { stage, link, grows: true }, way });
            }
            Body::Group(ref inner) => {
                let own = if element.link == Link::Begin { Link::FollowedBy } else { element.link };
                self.enter(inner, Some(element.repeat.link.unwrap_or(own)), way);
            }
        }
    }

    /// Adds an edge to each stage that can take the first event of `elements`, under the group's
    /// `link` if they are one's round. Gives the way past them, if they can all be skipped.
    fn enter(&mut self, elements: &'a [Element], link: Option<Link>, mut way: Way) -> Option<Way> {
        for element in elements {
            let link = link.unwrap_or(element.link);
            let mut inward = way.clone();
            let counter = self.counter(element).filter(|counter| !counter.is_length);
            inward.counts.extend(counter.map(|counter| Count::First(counter.register)));
            match (element.link, &element.body) {
                (Link::NotNext, &Body::Stage(stage)) => way.guards.push(Guard::NotNext(stage)),
                (Link::NotFollowedBy, &Body::Stage(stage)) => {
                    way.guards.push(Guard::NotFollowedBy(stage));
                }
                (_, &Body::Stage(stage)) => {
                    let target = Target::Stage { stage, link, grows: false };
                    self.edges.push(Edge { target, way: inward });
                }
                (_, Body::Group(inner)) => drop(self.enter(inner, Some(link), inward)),
            }
            if !element.can_be_empty() {
                return None;
            }
            way.guards.extend(greed(element));
        }
        Some(way)
    }

    /// With no next event to accept, only `not_next` and a final `not_followed_by` still have a say.
    fn end(&mut self, mut way: Way) {
        let is_final = |stage: StageId| {
            self.pattern.stages[stage..].iter().all(|s| s.shape == Shape::Negation)
        };
        way.guards.retain(|guard| match *guard {
            Guard::NotNext(_) => true,
            Guard::NotFollowedBy(stage) => is_final(stage),
            Guard::Greedy(_) | Guard::GreedyRound(_) => false,
        });
        let target = if way.guards.is_empty() {
            Target::End
        } else if way.guards.iter().all(|guard| matches!(guard, Guard::NotNext(_))) {
            Target::EndAfterNext
        } else {
            Target::EndAtDeadline
        };
        self.edges.push(Edge { target, way });
    }
}

/// The guards on whatever comes after `element`.
fn greed(element: &Element) -> Vec<Guard> {
    fn heads(elements: &[Element], guards: &mut Vec<Guard>) {
        for element in elements.iter().filter(|element| !element.link.is_negation()) {
            match &element.body {
                Body::Stage(stage) => guards.push(Guard::GreedyRound(*stage)),
                Body::Group(inner) => heads(inner, guards),
            }
            if !element.can_be_empty() {
                break;
            }
        }
    }
    let mut guards = Vec::new();
    match &element.body {
        _ if !element.repeat.greedy => {}
        Body::Stage(stage) => guards.push(Guard::Greedy(*stage)),
        Body::Group(inner) => heads(inner, &mut guards),
    }
    guards
}
