//! The rules of `docs/patterns.md`, read by brute force: try every assignment of one key's events
//! to stages, and check each against what lies between its events. Nothing here is an automaton.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Range;

use crate::spec::{self, Condition, Element, Spec};
use crate::{Ids, Reading};

/// The matches among events in time order, or `None` if a tie under `skip` leaves them open.
pub fn matches(spec: &Spec, events: &[Reading]) -> Option<Vec<Ids>> {
    let reader = Reader { spec, events, stages: spec::stages(&spec.stages) };
    let attempts = reader.sequence(&spec.stages, None, Attempt::default());
    let whole = attempts.into_iter().filter(|attempt| reader.ends_well(attempt));
    let distinct: BTreeSet<_> = whole.map(|attempt| attempt.taken).collect();
    let kept = reader.skip(distinct.into_iter().collect())?;
    let ids = |taken: Taken<'_>| {
        let mut ids = Ids::new();
        for (stage, index) in taken {
            ids.entry(stage.to_owned()).or_default().push(events[index].id);
        }
        ids
    };
    Some(kept.into_iter().map(ids).collect())
}

/// Stages' names with their events' indices, oldest first.
type Taken<'a> = Vec<(&'a str, usize)>;

#[derive(Clone, Default)]
struct Attempt<'a> {
    taken: Taken<'a>,
    /// The negations and greedy loops that were passed since the last event.
    passed: Vec<&'a Element>,
}

/// A group's link, and how many events were taken when its round began.
type Round<'a> = Option<(&'a str, usize)>;

struct Reader<'a> {
    spec: &'a Spec,
    events: &'a [Reading],
    stages: Vec<&'a Element>,
}

impl<'a> Reader<'a> {
    fn sequence(
        &self,
        elements: &'a [Element],
        round: Round<'a>,
        from: Attempt<'a>,
    ) -> Vec<Attempt<'a>> {
        elements.iter().fold(vec![from], |attempts, element| {
            attempts.into_iter().flat_map(|attempt| self.element(element, round, attempt)).collect()
        })
    }

    fn element(
        &self,
        element: &'a Element,
        round: Round<'a>,
        from: Attempt<'a>,
    ) -> Vec<Attempt<'a>> {
        let mut outcomes = Vec::from_iter(element.can_be_empty().then(|| from.clone()));
        if !element.is_negation() {
            let round = round.filter(|&(_, began)| began == from.taken.len());
            let first_link = round.map_or(&*element.link, |(link, _)| link);
            let later_link = match element {
                Element { consecutive: true, .. } => "next",
                Element { combinations: true, .. } => "followed_by_any",
                _ if element.group.is_empty() || element.link == "begin" => "followed_by",
                _ => &element.link,
            };
            let (min, max) = element.times.unwrap_or((1, Some(1)));
            let rounds_can_be_empty =
                !element.group.is_empty() && element.group.iter().all(Element::can_be_empty);
            let mut attempts = vec![from];
            for count in 1..=max.unwrap_or(self.events.len()) {
                let link = if count == 1 { first_link } else { later_link };
                let once = |attempt| self.once(element, link, count > 1, attempt);
                attempts = attempts.iter().flat_map(once).collect();
                if count >= min || rounds_can_be_empty {
                    outcomes.extend(attempts.iter().cloned());
                }
            }
        }
        if element.is_negation() || element.greedy {
            outcomes.iter_mut().for_each(|attempt| attempt.passed.push(element));
        }
        outcomes
    }

    /// One more event of a stage, or one more round of a group.
    fn once(
        &self,
        element: &'a Element,
        link: &'a str,
        grows: bool,
        from: &Attempt<'a>,
    ) -> Vec<Attempt<'a>> {
        let began = from.taken.len();
        if !element.group.is_empty() {
            let mut rounds = self.sequence(&element.group, Some((link, began)), from.clone());
            rounds.retain(|attempt| attempt.taken.len() > began);
            return rounds;
        }
        let next = from.taken.last().map_or(0, |&(_, last)| last + 1);
        let fitting = (next..self.events.len()).filter(|&index| {
            let between = if began == 0 { index..index } else { next..index };
            self.accepts(element, link, grows, from, between)
        });
        let taken = |index| [&from.taken[..], &[(&element.name, index)]].concat();
        fitting.map(|index| Attempt { taken: taken(index), passed: Vec::new() }).collect()
    }

    /// Whether `stage` accepts the event just after those `between`.
    fn accepts(
        &self,
        stage: &Element,
        link: &str,
        grows: bool,
        from: &Attempt<'_>,
        between: Range<usize>,
    ) -> bool {
        let (index, taken) = (between.end, &from.taken);
        let none_between = |test: &dyn Fn(usize) -> bool| !between.clone().any(test);
        let link_holds = match link {
            "next" => between.is_empty(),
            "followed_by" => none_between(&|other| self.passes(stage, taken, other)),
            _ => true,
        };
        let guard_holds = |guard: &&Element| match &*guard.link {
            "not_next" => taken.is_empty() || !self.negates(guard, taken, between.start),
            "not_followed_by" => none_between(&|other| self.negates(guard, taken, other)),
            _ => (between.start..=index)
                .take_while(|&other| !self.closes(guard, taken, other))
                .all(|other| !self.could_repeat(guard, taken, other)),
        };
        self.passes(stage, taken, index)
            && !self.closes(stage, taken, index)
            && (!grows || none_between(&|other| self.closes(stage, taken, other)))
            && self.is_near(taken.first(), index, self.spec.within)
            && self.is_near(taken.last(), index, stage.gap)
            && link_holds
            && from.passed.iter().all(guard_holds)
    }

    /// Checks the negations that no accepted event has followed.
    fn ends_well(&self, Attempt { taken, passed }: &Attempt<'_>) -> bool {
        let next = taken.last().map_or(0, |&(_, last)| last + 1);
        let in_time = |&index: &usize| self.is_near(taken.first(), index, self.spec.within);
        let later: Vec<_> = (next..self.events.len()).filter(in_time).collect();
        let trailing = || self.stages.iter().rev().take_while(|stage| stage.is_negation());
        let absences: Vec<_> = (passed.iter().filter(|guard| guard.link == "not_followed_by"))
            .filter(|guard| trailing().any(|stage| stage.name == guard.name))
            .collect();
        let is_watched = |index| absences.iter().any(|a| self.is_near(taken.last(), index, a.gap));
        let next_holds = |guard: &&Element| match later.first() {
            Some(&index) if absences.is_empty() || is_watched(index) => {
                !self.negates(guard, taken, index)
            }
            _ => !absences.is_empty(),
        };
        passed.iter().filter(|guard| guard.link == "not_next").all(next_holds)
            && absences
                .iter()
                .all(|guard| later.iter().all(|&index| !self.negates(guard, taken, index)))
    }

    fn skip(&self, mut matches: Vec<Taken<'a>>) -> Option<Vec<Taken<'a>>> {
        let Some(rule) = self.spec.skip.first() else { return Some(matches) };
        let rank = |taken: &Taken<'_>| {
            let count =
                |stage: &&Element| taken.iter().filter(|(name, _)| *name == stage.name).count();
            (
                taken[0].1,
                taken[taken.len() - 1].1,
                Reverse(self.stages.iter().map(count).collect::<Vec<_>>()),
            )
        };
        matches.sort_by_cached_key(rank);
        let (mut kept, mut resume) = (Vec::new(), 0);
        for (place, taken) in matches.iter().enumerate() {
            let (first, last, _) = rank(taken);
            if first < resume {
                continue;
            }
            if matches.get(place + 1).is_some_and(|other| rank(other) == rank(taken)) {
                return None;
            }
            let target = self.spec.skip.get(1).map_or("", String::as_str);
            let mut own = taken.iter().filter(|(name, _)| *name == target).map(|&(_, index)| index);
            resume = resume.max(match rule.as_str() {
                "to_next" => first + 1,
                "past_last_event" => last + 1,
                "to_first" => own.next().unwrap_or(0),
                _ => own.next_back().unwrap_or(0),
            });
            kept.push(taken.clone());
        }
        Some(kept)
    }

    fn is_near(&self, earlier: Option<&(&str, usize)>, index: usize, limit: Option<i64>) -> bool {
        let time = |index: usize| self.events[index].at.as_millis();
        earlier.zip(limit).is_none_or(|(&(_, earlier), limit)| time(index) - time(earlier) < limit)
    }

    fn negates(&self, negation: &Element, taken: &Taken<'_>, index: usize) -> bool {
        self.passes(negation, taken, index) && self.is_near(taken.last(), index, negation.gap)
    }

    /// Whether the event passes a loop's `where`, or that of a stage that can open a group's round.
    fn could_repeat(&self, element: &Element, taken: &Taken<'_>, index: usize) -> bool {
        if element.group.is_empty() {
            return !element.is_negation() && self.passes(element, taken, index);
        }
        let skippable = element.group.iter().take_while(|inner| inner.can_be_empty()).count();
        element.group.iter().take(skippable + 1).any(|inner| self.could_repeat(inner, taken, index))
    }

    fn passes(&self, stage: &Element, taken: &Taken<'_>, index: usize) -> bool {
        stage.condition.as_ref().is_none_or(|condition| self.holds(condition, stage, taken, index))
    }

    fn closes(&self, stage: &Element, taken: &Taken<'_>, index: usize) -> bool {
        stage.until.as_ref().is_some_and(|condition| self.holds(condition, stage, taken, index))
    }

    fn holds(
        &self,
        condition: &Condition,
        stage: &Element,
        taken: &Taken<'_>,
        index: usize,
    ) -> bool {
        let Reading { kind, value, .. } = self.events[index];
        let values = |stage: &str| -> Vec<_> {
            let own = taken.iter().filter(|(name, _)| *name == stage);
            own.map(|&(_, index)| self.events[index].value).collect()
        };
        let before = condition.above.as_ref().and_then(|other| values(other).pop());
        condition.kinds.contains(kind)
            && condition.min.is_none_or(|min| value >= min)
            && before.is_none_or(|before| value > before)
            && condition
                .sum_max
                .is_none_or(|most| values(&stage.name).iter().sum::<i64>() + value <= most)
    }
}
