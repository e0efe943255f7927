//! A pattern as the cases and the Flink oracle spell it. The build script reads this file too.

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Spec {
    pub stages: Vec<Element>,
    pub within: Option<i64>,
    /// The rule, and then its stage if it has one.
    #[serde(default)]
    pub skip: Vec<String>,
}

/// A stage, or a group if `group` is not empty.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Element {
    pub link: String,
    pub name: String,
    pub group: Vec<Element>,
    pub times: Option<(usize, Option<usize>)>,
    pub optional: bool,
    pub greedy: bool,
    pub consecutive: bool,
    pub combinations: bool,
    pub gap: Option<i64>,
    #[serde(rename = "where")]
    pub condition: Option<Condition>,
    pub until: Option<Condition>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Condition {
    /// The event's kind is one of these letters.
    pub kinds: String,
    /// Its value is at least this.
    pub min: Option<i64>,
    /// Its value is above that of this stage's last event, if there is one.
    pub above: Option<String>,
    /// Its value and those of the stage's earlier events add up to at most this.
    pub sum_max: Option<i64>,
}

impl Element {
    pub fn is_negation(&self) -> bool {
        self.link.starts_with("not_")
    }

    pub fn can_be_empty(&self) -> bool {
        let is_group = !self.group.is_empty();
        self.optional || self.is_negation() || is_group && self.group.iter().all(Self::can_be_empty)
    }
}

/// The stages among `elements` and in their groups, in order.
pub fn stages(elements: &[Element]) -> Vec<&Element> {
    let inside = |element| {
        let Element { group, .. }: &Element = element;
        if group.is_empty() { vec![element] } else { stages(group) }
    };
    elements.iter().flat_map(inside).collect()
}
