//! Draws patterns from the whole grammar, with the corners where Flink has no answer or another:
//! nested groups, loops inside loops, negations beside loops and optional stages, gaps on anything.

use fastrand::Rng;

use super::spec::{self, Condition, Element, Spec};

pub(super) fn pattern(seed: u64) -> Spec {
    let mut drawer = Drawer { rng: Rng::with_seed(seed), stages: 0, accepting: Vec::new() };
    let stages = loop {
        (drawer.stages, drawer.accepting) = (0, Vec::new());
        let stages = drawer.sequence(0);
        if drawer.stages <= 5 && !stages.iter().all(Element::can_be_empty) {
            break stages;
        }
    };
    let ends_in_negation = spec::stages(&stages).last().is_some_and(|stage| stage.is_negation());
    let within = (ends_in_negation || drawer.chance(40)).then(|| drawer.pick(&[4000, 6000, 9000]));
    let rule = drawer.pick(&["", "", "", "to_next", "past_last_event", "to_first", "to_last"]);
    let skip = match rule {
        "" => Vec::new(),
        "to_first" | "to_last" => [rule.to_owned()].into_iter().chain(drawer.earlier()).collect(),
        _ => vec![rule.to_owned()],
    };
    Spec { stages, within, skip }
}

struct Drawer {
    rng: Rng,
    stages: u32,
    accepting: Vec<String>,
}

impl Drawer {
    fn chance(&mut self, percent: u32) -> bool {
        self.rng.u32(..100) < percent
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.u32(..choices.len() as u32) as usize]
    }

    fn earlier(&mut self) -> Option<String> {
        let index = self.rng.u32(..self.accepting.len().max(1) as u32);
        self.accepting.get(index as usize).cloned()
    }

    fn sequence(&mut self, depth: u32) -> Vec<Element> {
        let len = if depth == 0 { self.rng.u32(2..=4) } else { self.rng.u32(1..=2) };
        let links = [
            "next",
            "followed_by",
            "followed_by",
            "followed_by_any",
            "not_next",
            "not_followed_by",
        ];
        let element = |index| {
            let link = if index == 0 { "begin" } else { self.pick(&links) };
            self.element(link, depth)
        };
        (0..len).map(element).collect()
    }

    fn element(&mut self, link: &str, depth: u32) -> Element {
        let mut element = Element { link: link.to_owned(), ..Element::default() };
        if !element.is_negation() {
            self.repeat(&mut element);
            if depth < 2 && self.chance(25) {
                element.group = self.sequence(depth + 1);
                return element;
            }
        }
        self.stages += 1;
        element.name = format!("s{}", self.stages);
        element.gap = self.chance(15).then(|| self.pick(&[1000, 2000, 3000]));
        let mut condition = self.kinds(if element.is_negation() { 25 } else { 55 });
        condition.above = if self.chance(20) { self.earlier() } else { None };
        if element.times.is_some() {
            condition.sum_max = self.chance(20).then(|| self.pick(&[9, 14]));
            element.until = self.chance(30).then(|| self.kinds(15));
        }
        element.condition = Some(condition);
        if !element.is_negation() {
            self.accepting.push(element.name.clone());
        }
        element
    }

    fn repeat(&mut self, element: &mut Element) {
        element.optional = self.chance(25);
        if self.chance(50) {
            let ranges =
                [(1, None), (1, None), (2, None), (2, Some(2)), (1, Some(2)), (2, Some(3))];
            element.times = Some(self.pick(&ranges));
            element.greedy = self.chance(25);
            element.consecutive = self.chance(30);
            element.combinations = !element.consecutive && self.chance(20);
        }
    }

    fn kinds(&mut self, percent: u32) -> Condition {
        let sure = self.pick(&['a', 'b', 'c', 'd']);
        let kinds = ('a'..='d').filter(|&kind| kind == sure || self.chance(percent / 2)).collect();
        Condition { kinds, ..Condition::default() }
    }
}
