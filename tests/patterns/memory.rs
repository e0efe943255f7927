//! What partial matches hold, and for how long.

use std::sync::Arc;

use stream_dsl::prelude::*;

use crate::support::at;

#[test]
fn an_event_is_stored_once_and_released_with_its_last_partial_match() {
    pattern! {
        struct Shared for Arc<char> {
            begin a where |kind| **kind == 'a';
            followed_by_any b where |kind| **kind == 'b';
            followed_by c where |kind| **kind == 'c';
            within 10s;
        }
    }
    let events = ['a', 'a', 'b', 'x'].map(Arc::new);
    let held = || events.each_ref().map(|event| Arc::strong_count(event) - 1);
    let mut matcher = Matcher::new(Shared::pattern());
    for (second, event) in (0..).zip(&events) {
        matcher.push_at(Arc::clone(event), at(second)).unwrap();
    }
    assert_eq!((matcher.partial_matches(), held()), (4, [1, 1, 1, 0]));
    matcher.advance_to(at(10)).unwrap();
    assert_eq!(held(), [0, 1, 1, 0]);
    matcher.push_at(Arc::new('c'), at(10)).unwrap();
    assert_eq!(matcher.take_matches().len(), 1);
    assert_eq!(held(), [0, 1, 0, 0]);
}

#[test]
fn a_run_of_a_million_events_is_saved_matched_and_dropped() {
    const LEN: u32 = 1_000_000;
    pattern! {
        struct Long for u32 {
            begin start where |n| *n == 0;
            next run times 1.. consecutive where |n| *n <= LEN;
            next end where |n| *n > LEN;
        }
    }
    let mut matcher = Matcher::new(Long::pattern());
    (0..=LEN).try_for_each(|n| matcher.push_at(n, at(0))).unwrap();
    let saved = serde_json::to_vec(matcher.state()).unwrap();
    drop(matcher);
    let mut matcher =
        Matcher::restore(Long::pattern(), serde_json::from_slice(&saved).unwrap()).unwrap();
    matcher.push_at(LEN + 1, at(0)).unwrap();
    assert!(matcher.take_matches()[0].run.iter().copied().eq(1..=LEN));
    assert_eq!(matcher.partial_matches(), 0);
}
