//! Refuses patterns that can be read but have no meaning.

use syn::{Error, Ident};

use super::syntax::{Body, Duration, Element, Link, Pattern, Shape, Skip, StageId};
use crate::suggest::nearest;

/// One bit of a `u64` each, and one for the test that every event passes.
const MAX_TESTS: usize = 63;

pub(super) fn pattern(pattern: &Pattern) -> Vec<Error> {
    let mut checker = Checker { pattern, errors: Vec::new() };
    checker.names();
    checker.links(&pattern.elements, "a pattern");
    if checker.errors.is_empty() {
        checker.extent();
        checker.references();
        (0..pattern.stages.len()).for_each(|stage| checker.scope(stage));
        (0..pattern.stages.len()).for_each(|stage| checker.fields_of_loops(stage));
    }
    checker.errors
}

struct Checker<'a> {
    pattern: &'a Pattern,
    errors: Vec<Error>,
}

impl Checker<'_> {
    fn refuse(&mut self, at: proc_macro2::Span, message: impl std::fmt::Display) {
        self.errors.push(Error::new(at, message));
    }

    /// Parameters, stages and accumulators share one scope.
    fn names(&mut self) {
        let Pattern { parameters, stages, .. } = self.pattern;
        let mut names: Vec<_> = parameters.iter().map(|p| (&p.name, "a parameter")).collect();
        for stage in stages {
            names.push((&stage.name, "a stage"));
            names.extend(stage.accumulators.iter().map(|a| (&a.name, "an accumulator")));
        }
        for (index, (name, _)) in names.iter().enumerate() {
            if let Some((_, kind)) = names[..index].iter().find(|(earlier, _)| earlier == name) {
                self.refuse(
                    name.span(),
                    format!("`{name}` already names {kind}; choose another name"),
                );
            }
        }
    }

    fn links(&mut self, elements: &[Element], whole: &str) {
        for (index, Element { link, link_span, body, .. }) in elements.iter().enumerate() {
            let word = link.word();
            let fault = match (index, link, body) {
                (0, Link::Begin, _) => None,
                (0, ..) if link.is_negation() => Some(format!(
                    "{whole} cannot begin with `{word}`; put a `begin` stage before it, for the \
                     event that it comes after"
                )),
                (0, ..) => Some(format!("{whole} starts with `begin`; write that for `{word}`")),
                (_, Link::Begin, _) => Some(
                    "only the first stage is `begin`; write `next`, `followed_by` or `followed_by_any`"
                        .to_owned(),
                ),
                (_, _, Body::Group(_)) if link.is_negation() => {
                    Some(format!("`{word}` takes one stage, not a group; write `{word} name where ...`"))
                }
                _ => None,
            };
            if let Some(message) = fault {
                self.refuse(*link_span, message);
            }
            if let Body::Group(inner) = body {
                self.links(inner, "a group");
            }
        }
    }

    /// A match needs an event, an absence needs an end, and the automaton has a size limit.
    fn extent(&mut self) {
        let Pattern { name, elements, stages, within, .. } = self.pattern;
        match stages.first() {
            None => self.refuse(name.span(), "a pattern needs a stage, as in `begin first;`"),
            Some(first) if elements.iter().all(Element::can_be_empty) => {
                let message = "every stage is optional, so the pattern can match no events at all; \
                               make one required";
                self.refuse(first.name.span(), message);
            }
            Some(_) => {}
        }
        let mut flat = Vec::new();
        flatten(elements, &mut flat);
        let trailing = flat.iter().rev().take_while(|(element, _)| element.link.is_negation());
        let endless = trailing.filter(|&&(element, stage)| {
            element.link == Link::NotFollowedBy && within.is_none() && stages[stage].gap.is_none()
        });
        if let Some((element, _)) = endless.last() {
            let message = "a final `not_followed_by` would wait for ever; say how long by adding \
                           `within 10s;` after it";
            self.refuse(element.link_span, message);
        }
        let mut tests =
            stages.iter().flat_map(|s| [s].repeat(1 + usize::from(!s.untils.is_empty())));
        if let Some(stage) = tests.nth(MAX_TESTS) {
            let message = format!(
                "a pattern can have at most {MAX_TESTS} stages and `until`s; use `times` for those \
                 that repeat, or feed one pattern's matches to another"
            );
            self.refuse(stage.name.span(), message);
        }
    }

    /// The names after `within`, `gap` and `skip`.
    fn references(&mut self) {
        let pattern = self.pattern;
        let parameters: Vec<_> = pattern.parameters.iter().map(|p| &p.name).collect();
        for duration in pattern.durations() {
            if let Duration::Parameter(name) = duration
                && !parameters.contains(&name)
            {
                let advice = suggestion(name, &parameters).unwrap_or_else(|| {
                    format!("write a duration such as `10s`, or declare `({name}: Duration)`")
                });
                self.refuse(name.span(), format!("`{name}` is not a parameter; {advice}"));
            }
        }
        let targets: Vec<_> = pattern.accepting().map(|(_, stage)| &stage.name).collect();
        if let Some(Skip::ToFirst(name) | Skip::ToLast(name)) = &pattern.skip
            && !targets.contains(&name)
        {
            let advice = suggestion(name, &targets).unwrap_or_else(|| {
                let names: Vec<_> = targets.iter().map(ToString::to_string).collect();
                format!("write one of `{}`", names.join("`, `"))
            });
            self.refuse(name.span(), format!("no stage `{name}` accepts events; {advice}"));
        }
    }

    /// A stage's closures see only what has been accepted before their event.
    fn scope(&mut self, id: StageId) {
        let pattern = self.pattern;
        let own = &pattern.stages[id].name;
        for uses in pattern.stages[id].closures().map(|closure| closure.uses()) {
            for (other, stage) in pattern.stages.iter().enumerate() {
                let Some(name) = uses.values.iter().find(|name| **name == stage.name) else {
                    continue;
                };
                if pattern.sees(id, other) || uses.bound.contains(name) {
                    continue;
                }
                let message = if other == id {
                    format!("`{name}` is the stage being tested; use the closure's parameter")
                } else if stage.shape == Shape::Negation {
                    format!(
                        "`{name}` is a negation, so it never has an event; test it in its own `where`"
                    )
                } else {
                    format!(
                        "`{name}` comes after `{own}`, so it has no event yet; compare the two in \
                         the `where` of `{name}`"
                    )
                };
                self.refuse(name.span(), message);
            }
        }
    }

    /// A repeating stage is a view of events, which has no fields.
    fn fields_of_loops(&mut self, id: StageId) {
        let pattern = self.pattern;
        let is_loop = |name: &Ident| {
            let mut earlier = pattern.stages[..=id].iter();
            earlier.any(|stage| stage.name == *name && stage.shape == Shape::Repeated)
        };
        for uses in pattern.stages[id].closures().map(|closure| closure.uses()) {
            for (name, field) in &uses.fields {
                if is_loop(name) && !uses.bound.contains(name) {
                    let message = format!(
                        "`{name}` repeats, so it has many events; pick with `first()`, `last()` or \
                         `iter()`, as in `{name}.last().is_some_and(|e| e.{field} ...)`"
                    );
                    self.refuse(name.span(), message);
                }
            }
        }
    }
}

fn flatten<'a>(elements: &'a [Element], flat: &mut Vec<(&'a Element, StageId)>) {
    for element in elements {
        match &element.body {
            Body::Stage(stage) => flat.push((element, *stage)),
            Body::Group(inner) => flatten(inner, flat),
        }
    }
}

fn suggestion(name: &Ident, known: &[&Ident]) -> Option<String> {
    let meant = nearest(&name.to_string(), known.iter().map(ToString::to_string))?;
    Some(format!("did you mean `{meant}`?"))
}
