//! Checks compiled patterns against Flink's answers, and against the rules on random events.

// Which of these are used depends on `CASES`.
#![allow(dead_code, unused_macros)]

mod rules;
mod spec;

use std::collections::BTreeMap;

use stream_conformance::difference;
use stream_dsl::prelude::*;
use stream_dsl::stream::ByValue;
use stream_dsl::testing::check_job;

/// How many random histories each pattern is tried on, and the most events in one.
const HISTORIES: u16 = 150;
const HISTORY_LEN: u32 = 9;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Reading {
    id: usize,
    #[event(time)]
    at: Timestamp,
    key: u16,
    kind: char,
    value: i64,
}

/// The ids of a match's events, for each stage that has any.
type Ids = BTreeMap<String, Vec<usize>>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    Match(Ids),
    Timeout(Ids),
}

#[derive(Deserialize)]
struct Case {
    pattern: spec::Spec,
    #[serde(default)]
    events: Vec<(i64, u16, char, i64)>,
    #[serde(default)]
    matches: Vec<Ids>,
    #[serde(default)]
    timeouts: Vec<Ids>,
}

// One type for all cases, so that all but the pattern's own operator is compiled once.
type Keyed = KeyedStream<Reading, ByValue<fn(&Reading) -> u16>>;
type Job = fn(&Keyed) -> Stream<Outcome>;

fn keyed(env: &Env, readings: &[Reading]) -> Keyed {
    let readings = env.from_iter(Vec::from(readings));
    readings.watermarks(Watermarks::bounded(Duration::from_secs(3))).key_by(|reading| reading.key)
}

fn readings(rows: &[(i64, u16, char, i64)]) -> Vec<Reading> {
    let reading = |(id, &(at, key, kind, value))| Reading {
        id,
        at: Timestamp::from_millis(at),
        key,
        kind,
        value,
    };
    rows.iter().enumerate().map(reading).collect()
}

/// Runs the case on one worker, on three, and with a snapshot and restore mid-stream.
fn check_against_flink(case: &str, job: Job) {
    let Case { events, matches, timeouts, .. } = serde_json::from_str(case).unwrap();
    let found = check_job(|env| job(&keyed(env, &readings(&events)))).unwrap();
    let (matches, timeouts) = (matches.into_iter(), timeouts.into_iter());
    let expected = matches.map(Outcome::Match).chain(timeouts.map(Outcome::Timeout));
    assert_eq!(difference(expected, found), None);
}

/// Runs the pattern on a random history for each key.
fn check_against_rules(case: &str, job: Job) {
    let Case { pattern, .. } = serde_json::from_str(case).unwrap();
    let mut rng = fastrand::Rng::with_seed(case.len() as u64);
    let mut rows = Vec::new();
    for key in 0..HISTORIES {
        let mut at = 0;
        for _ in 0..rng.u32(1..=HISTORY_LEN) {
            at += 500 * rng.i64(0..=3);
            rows.push((at, key, rng.char('a'..='d'), rng.i64(1..=9)));
        }
    }
    rows.sort_by_key(|&(at, ..)| at);
    let readings = readings(&rows);
    let env = Env::new();
    let outcomes = job(&keyed(&env, &readings)).collect();
    env.execute().unwrap();

    let mut found = BTreeMap::<u16, Vec<Ids>>::new();
    for outcome in outcomes.into_vec() {
        if let Outcome::Match(ids) = outcome {
            let any = ids.values().next().expect("a match has an event")[0];
            found.entry(readings[any].key).or_default().push(ids);
        }
    }
    for key in 0..HISTORIES {
        let history: Vec<_> = readings.iter().filter(|r| r.key == key).cloned().collect();
        let Some(expected) = rules::matches(&pattern, &history) else { continue };
        let found = found.remove(&key).unwrap_or_default();
        let shown: Vec<_> =
            history.iter().map(|r| (r.id, r.at.as_millis(), r.kind, r.value)).collect();
        if pattern.skip.is_empty() {
            assert_eq!(difference(expected, found), None, "on {shown:?}");
        } else {
            assert_eq!(found, expected, "on {shown:?}");
        }
    }
}

/// A field of a match.
trait Events {
    fn events(&self) -> &[Reading];
}

impl Events for Reading {
    fn events(&self) -> &[Reading] {
        std::slice::from_ref(self)
    }
}

impl Events for Option<Reading> {
    fn events(&self) -> &[Reading] {
        self.as_slice()
    }
}

impl Events for Vec<Reading> {
    fn events(&self) -> &[Reading] {
        self
    }
}

fn ids(fields: &[(&str, &[Reading])]) -> Ids {
    let taken = fields.iter().filter(|(_, events)| !events.is_empty());
    taken.map(|&(name, events)| (name.to_owned(), events.iter().map(|e| e.id).collect())).collect()
}

macro_rules! outcomes {
    ($stream:expr, $kind:ident, $($field:ident),*) => {
        $stream.map(|m| Outcome::$kind(ids(&[$((stringify!($field), m.$field.events())),*]))).boxed()
    };
}

macro_rules! job {
    ($($field:ident,)*) => {
        fn job(keyed: &Keyed) -> Stream<Outcome> {
            outcomes!(keyed.detect(Found::pattern()), Match, $($field),*)
        }
    };
}

macro_rules! job_with_timeouts {
    ($($field:ident,)*) => {
        fn job(keyed: &Keyed) -> Stream<Outcome> {
            let (matches, timeouts) = keyed.detect_with_timeouts(Found::pattern());
            outcomes!(matches, Match, $($field),*).union(outcomes!(timeouts, Timeout, $($field),*))
        }
    };
}

include!(concat!(env!("OUT_DIR"), "/cep.rs"));
