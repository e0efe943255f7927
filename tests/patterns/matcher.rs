//! A pattern with no job around it.

use stream_dsl::cep::MatcherState;
use stream_dsl::prelude::*;

use crate::support::{Tick, at, tick, ticks, values};

pattern! {
    struct Run for Tick {
        begin run times 2.. with total: Sum<i64> = |t| t.value where |t| t.kind == 'a';
        next end where |t| t.kind == 'e' && run.last().is_some();
        within 10s;
    }
}

/// The state of `Run` after "aa", as this release writes it.
const SAVED: &str = include_str!("saved_run.json");

fn after(kinds: &str) -> Matcher<Run> {
    let mut matcher = Matcher::with_timeouts(Run::pattern());
    ticks(kinds).into_iter().try_for_each(|tick| matcher.push(tick)).unwrap();
    matcher
}

fn restore(json: &str) -> stream_dsl::Result<Matcher<Run>> {
    Matcher::restore(Run::pattern(), serde_json::from_str(json).unwrap())
}

#[test]
fn it_goes_on_from_any_point_after_a_round_trip() {
    let kinds = "aaea-ae";
    for cut in 0..=kinds.len() {
        let mut matcher =
            restore(&serde_json::to_string(after(&kinds[..cut]).state()).unwrap()).unwrap();
        ticks(kinds).into_iter().skip(cut).try_for_each(|tick| matcher.push(tick)).unwrap();
        let found: Vec<_> =
            matcher.take_matches().iter().map(|m| (values(&m.run), m.total)).collect();
        let expected =
            [(vec![0, 1], 1), (vec![0, 1, 3, 5], 9), (vec![1, 3, 5], 9), (vec![3, 5], 8)];
        assert_eq!(found, expected, "cut at {cut}");
    }
}

#[test]
fn saved_state_stays_readable() {
    assert_eq!(serde_json::to_string(after("aa").state()).unwrap(), SAVED.trim_end());
    let mut matcher = restore(SAVED).unwrap();
    matcher.push(tick(2, 'e')).unwrap();
    assert_eq!(matcher.take_matches().iter().map(|m| values(&m.run)).collect::<Vec<_>>(), [[0, 1]]);
}

#[test]
fn time_passes_when_it_is_advanced() {
    let mut matcher = after("aa");
    matcher.advance_to(at(10).add_millis(-1)).unwrap();
    assert_eq!((matcher.take_timeouts().len(), matcher.partial_matches()), (0, 2));
    matcher.advance_to(at(10)).unwrap();
    let timeouts = matcher.take_timeouts();
    assert!(
        matches!(&timeouts[..], [RunPartial { run, total: 1, end: None }] if values(run) == [0, 1])
    );
    assert_eq!(matcher.partial_matches(), 1);
}

#[test]
fn a_late_event_is_refused_and_changes_nothing() {
    let mut matcher = after("aa");
    assert!(matcher.push(tick(0, 'x')).unwrap_err().to_string().contains("is late"));
    matcher.push(tick(1, 'e')).unwrap();
    assert_eq!(matcher.take_matches().len(), 1);
}

#[test]
fn the_state_of_another_pattern_is_refused() {
    pattern! {
        struct Longer for Tick {
            begin run times 3.. with total: Sum<i64> = |t| t.value where |t| t.kind == 'a';
            next end where |t| t.kind == 'e' && run.last().is_some();
        }
    }
    let state: MatcherState<Longer> = serde_json::from_str(SAVED).unwrap();
    let error = Matcher::restore(Longer::pattern(), state).unwrap_err();
    assert!(error.to_string().contains("`Longer`"), "{error}");
}

#[test]
fn damaged_state_is_refused() {
    let saved: serde_json::Value = serde_json::from_str(SAVED).unwrap();
    let damages = [
        ("/runs/open/0/latest", 9),
        ("/runs/open/0/first", 1),
        ("/runs/open/0/stage", 2),
        ("/runs/history/links/values/0/before", 0),
        ("/runs/history/links/values/0/event", 9),
        ("/runs/history/links/values/0/stage", 2),
        ("/runs/history/links/values/1/event", 0),
        ("/runs/history/links/first", u32::MAX),
        ("/runs/history/events/first", 1),
    ];
    for (place, number) in damages {
        let mut damaged = saved.clone();
        *damaged.pointer_mut(place).unwrap() = number.into();
        assert!(
            restore(&damaged.to_string()).is_err_and(|e| e.to_string().contains("damaged")),
            "{place}"
        );
    }
}
