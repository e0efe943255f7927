//! The ways in which runs are kept must all find the same, on histories long enough to need tidying.

use std::borrow::Borrow;
use std::fmt::Debug;

use stream_dsl::cep::{Match, Overflow, Pattern};
use stream_dsl::prelude::*;
use stream_dsl::testing::check_job;

use crate::support::{Tick, at};

/// One `z`, and then random ticks.
fn history(seed: u64, len: i64) -> Vec<Tick> {
    let (mut rng, mut second) = (fastrand::Rng::with_seed(seed), 0);
    let tick = |value| {
        second += rng.i64(0..=1);
        let kind = if value == 0 { 'z' } else { rng.char('a'..='e') };
        Tick { at: at(second), key: 0, kind, value }
    };
    (0..len).map(tick).collect()
}

fn sorted(found: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut found = Vec::from_iter(found);
    found.sort();
    found
}

fn show(found: impl Debug) -> String {
    format!("{found:?}")
}

fn in_matcher<M: Match<Event: From<Tick>, Partial: Debug> + Debug>(
    pattern: Pattern<M>,
    ticks: &[Tick],
) -> Vec<String> {
    let mut matcher = Matcher::with_timeouts(pattern);
    ticks.iter().try_for_each(|tick| matcher.push_at(tick.clone().into(), tick.at)).unwrap();
    matcher.end_input().unwrap();
    let matches = matcher.take_matches().into_iter().map(show);
    sorted(matches.chain(matcher.take_timeouts().into_iter().map(show)))
}

fn in_job<M: Match<Event = Tick, Partial: Debug> + Debug>(
    pattern: impl Fn() -> Pattern<M>,
    ticks: &[Tick],
) -> Vec<String> {
    let found = check_job(|env| {
        let ticks = env.from_iter(ticks.to_vec()).watermarks(Watermarks::monotonous());
        let (matches, timeouts) = ticks.key_by(|tick| tick.key).detect_with_timeouts(pattern());
        matches.map(show).union(timeouts.map(show))
    });
    sorted(found.unwrap())
}

/// Declares a pattern over ticks, and the same over boxed ones, which are released sooner.
macro_rules! plain_and_boxed {
    ($name:ident { $($stages:tt)* }) => {
        mod $name {
            use super::*;

            pub(super) mod plain {
                use super::*;
                pattern! { pub(crate) struct Found for Tick { $($stages)* } }
            }

            pub(super) mod boxed {
                use super::*;
                pattern! { pub(crate) struct Found for Box<Tick> { $($stages)* } }
            }

            #[test]
            fn finds_the_same_however_its_runs_are_kept() {
                for seed in 0..3 {
                    let ticks = history(seed, 600);
                    let expected = in_matcher(plain::Found::pattern(), &ticks);
                    assert!(expected.iter().filter(|found| found.starts_with("Found {")).count() > 5);
                    assert_eq!(in_matcher(boxed::Found::pattern(), &ticks), expected);
                    assert_eq!(in_job(plain::Found::pattern, &ticks), expected);
                }
            }
        }
    };
}

plain_and_boxed!(sequence {
    begin a with total: Sum<i64> = |t| t.value where |t| t.kind == 'a';
    followed_by b where |t| t.kind == 'b' && (a.value + t.value) % 3 > 0;
    not_next c where |t| t.kind == 'c';
    followed_by d where |t| t.kind == 'd' && (b.value + total) % 2 == 0;
    within 8s;
});

plain_and_boxed!(absence {
    begin a where |t| t.kind == 'a';
    next b where |t| t.kind > 'b';
    not_followed_by c where |t| t.kind == b.kind;
    within 3s;
});

// The run of the `z` never ends, so nothing ever leaves the front of the history.
plain_and_boxed!(behind_a_stuck_run {
    begin a where |t| t.kind == 'a' || t.kind == 'z';
    next bs times 1..=3 consecutive optional where |t| t.kind == 'b' && a.kind == 'a';
    followed_by c where |t| a.kind == 'a' && t.kind == 'c' && bs.first().is_none_or(|b| b.value > a.value);
});

plain_and_boxed!(parking {
    begin a where |t| t.kind == 'a';
    followed_by bs times 1.. where |t| t.kind <= 'c' && bs.last().is_none_or(|b| b.kind != t.kind);
    followed_by e where |t| t.kind == 'e' && (t.value + a.value) % 4 == 0;
    within 30s;
});

plain_and_boxed!(skipping {
    begin a where |t| t.kind == 'a';
    followed_by_any bs times 2 where |t| t.kind == 'b';
    followed_by e where |t| t.kind == 'e' && (t.value + a.value) % 3 == 0;
    within 20s;
    skip to_last bs;
});

#[test]
fn a_sequence_drops_its_oldest_runs_as_any_pattern_does() {
    let limited = || sequence::plain::Found::pattern().max_partial_matches(2, Overflow::DropOldest);
    let ticks = history(1, 600);
    let expected = in_matcher(limited(), &ticks);
    assert_ne!(expected, in_matcher(sequence::plain::Found::pattern(), &ticks));
    assert_eq!(in_job(limited, &ticks), expected);
}

#[test]
fn a_stuck_run_does_not_keep_the_events_of_those_that_end() {
    let mut matcher = Matcher::new(behind_a_stuck_run::plain::Found::pattern());
    for (count, tick) in history(2, 20_000).into_iter().enumerate() {
        matcher.push(tick).unwrap();
        matcher.take_matches();
        if count % 500 == 0 {
            let saved = serde_json::to_string(matcher.state()).unwrap();
            assert!(saved.matches("kind").count() < 150, "after {count} events");
        }
    }
    assert!(matcher.partial_matches() > 0);
}

/// The matches among `ticks`. The job then ends, or stops with a savepoint.
fn run<M: Match<Event: From<Tick> + Borrow<Tick>> + Debug>(
    pattern: Pattern<M>,
    ticks: &[Tick],
    env: Env,
    savepoint: Option<&std::path::Path>,
) -> Vec<String> {
    let (sender, events) = env.channel::<Tick>(ticks.len());
    let events = events.watermarks(Watermarks::monotonous()).map(M::Event::from);
    let found = events
        .key_by(|event| Borrow::<Tick>::borrow(event).key)
        .detect(pattern)
        .map(show)
        .collect();
    let running = env.execute_async().unwrap();
    ticks.iter().for_each(|tick| sender.push(tick.clone()).unwrap());
    if let Some(savepoint) = savepoint {
        while running.report().events_in() < ticks.len() as u64 {
            std::thread::yield_now();
        }
        running.stop_with_savepoint(savepoint).unwrap();
    }
    drop(sender);
    running.wait().unwrap();
    found.into_vec()
}

#[test]
fn the_state_of_a_sequence_outlives_a_change_in_what_its_events_own() {
    let (plain, boxed) = (sequence::plain::Found::pattern, sequence::boxed::Found::pattern);
    let (ticks, dir) = (history(0, 600), tempfile::tempdir().unwrap());
    let expected = run(plain(), &ticks, Env::new(), None);
    let last = expected[3].rsplit("value: ").next().unwrap().split(' ').next().unwrap();
    let (before, after) = ticks.split_at(last.parse().unwrap());
    let [first, second] = ["plain", "boxed"].map(|name| dir.path().join(name));

    let mut found = run(plain(), before, Env::new(), Some(&first));
    found.extend(run(boxed(), after, Env::new().resume_from(&first), None));
    assert_eq!(found, expected);
    let mut found = run(boxed(), before, Env::new(), Some(&second));
    found.extend(run(plain(), after, Env::new().resume_from(&second), None));
    assert_eq!(found, expected);
}
