//! The event that most tests read.

use stream_dsl::cep::{Match, Pattern};
use stream_dsl::prelude::*;

#[derive(Event, Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tick {
    #[event(time)]
    pub at: Timestamp,
    pub key: u8,
    pub kind: char,
    pub value: i64,
}

pub fn at(seconds: i64) -> Timestamp {
    Timestamp::from_millis(seconds * 1000)
}

pub fn tick(seconds: i64, kind: char) -> Tick {
    Tick { at: at(seconds), key: 0, kind, value: seconds }
}

/// One a second, from zero. Each one's value is its second.
pub fn ticks(kinds: &str) -> Vec<Tick> {
    (0..).zip(kinds.chars()).map(|(second, kind)| tick(second, kind)).collect()
}

pub fn values(ticks: &[Tick]) -> Vec<i64> {
    ticks.iter().map(|tick| tick.value).collect()
}

/// The matches among events that come one a second.
pub fn find<M: Match>(pattern: Pattern<M>, events: impl IntoIterator<Item = M::Event>) -> Vec<M> {
    let mut matcher = Matcher::new(pattern);
    for (second, event) in (0..).zip(events) {
        matcher.push_at(event, at(second)).unwrap();
    }
    matcher.end_input().unwrap();
    matcher.take_matches()
}
