//! What a test can see and do.

use std::cell::Cell;
use std::collections::HashSet;

use stream_dsl::prelude::*;

use crate::support::{Tick, find, ticks, values};

#[test]
fn parameters_are_used_as_if_captured() {
    struct Wrapper {
        floor: i64,
    }
    pattern! {
        struct Wanted(name: String, kinds: HashSet<char>, floor: i64, accept: fn(&Tick) -> bool) for Tick {
            begin only
                where |t| t.kind.to_string() == name && kinds.contains(&t.kind) && accept(t)
                where |t| matches!(t.value, value if value >= floor) && format!("{name}").len() == 1
                where |t| (floor..10).contains(&t.value) && Wrapper { floor }.floor == 1
                where |t| { let floor = floor + 1; t.value >= floor };
        }
    }
    let pattern = Wanted::pattern("a".into(), ['a', 'b'].into(), 1, |t| t.value != 4);
    let found = find(pattern, ticks("aaabaa"));
    assert_eq!(found.iter().map(|m| m.only.value).collect::<Vec<_>>(), [2, 5]);
}

#[test]
fn a_repeating_stage_is_seen_without_the_candidate() {
    pattern! {
        struct Seen for Tick {
            begin { begin left where |t| t.kind == 'l'; next right; } times 3;
            next end where |_| left.len() == 3
                && !right.is_empty()
                && left.first().map(|t| t.value) == Some(0)
                && right.last().map(|t| t.value) == Some(5)
                && left.iter().map(|t| t.value).eq([0, 2, 4])
                && right.newest_first().map(|t| t.value).eq([5, 3, 1]);
            next tail times 2 where |t| tail.len() as i64 == t.value - end.value - 1;
        }
    }
    let found = find(Seen::pattern(), ticks("lrlrlrett"));
    assert_eq!(found.iter().map(|m| values(&m.tail)).collect::<Vec<_>>(), [[7, 8]]);
}

#[test]
fn a_stage_hides_no_function_field_or_local() {
    fn big(tick: &Tick) -> bool {
        tick.value > 0
    }
    pattern! {
        struct Named for Tick {
            begin big where |t| big(t) && [t.value].iter().all(|value| *value < 2);
            next value where |big: &Tick| {
                if big.kind == 'x' {
                    return false;
                }
                big.value == 2
            };
        }
    }
    assert_eq!(find(Named::pattern(), ticks("aaaa")).len(), 1);
    assert_eq!(find(Named::pattern(), ticks("aaxa")).len(), 0);
}

#[test]
fn a_test_of_the_event_alone_runs_once_per_event() {
    thread_local!(static CALLS: Cell<usize> = const { Cell::new(0) });
    fn is_b(tick: &Tick) -> bool {
        CALLS.set(CALLS.get() + 1);
        tick.kind == 'b'
    }
    pattern! {
        struct Pair for Tick {
            begin a where |t| t.kind == 'a';
            followed_by_any b where |t| is_b(t) && t.value > a.value;
        }
    }
    let env = Env::new();
    let events = env.from_iter(ticks("aaaabbb")).watermarks(Watermarks::monotonous());
    let found = events.detect(Pair::pattern()).collect();
    env.execute().unwrap();
    assert_eq!((found.into_vec().len(), CALLS.get()), (12, 7));
}

#[test]
fn a_term_stays_behind_its_guard() {
    pattern! {
        struct Guarded for Tick {
            begin a;
            next b where |t| t.value > a.value && 2 / t.value == 1;
        }
    }
    assert_eq!(find(Guarded::pattern(), ticks("abc")).len(), 1);
}

#[test]
fn any_until_closes_a_loop() {
    pattern! {
        struct Run for Tick {
            begin start where |t| t.kind == 's';
            followed_by run times 1.. where |t| t.kind == 'a'
                until |t| t.kind == 'x' until |_| run.len() == 2;
        }
    }
    let lengths =
        |kinds| find(Run::pattern(), ticks(kinds)).iter().map(|m| m.run.len()).collect::<Vec<_>>();
    assert_eq!(lengths("saxa"), [1]);
    assert_eq!(lengths("sa-aa"), [1, 2]);
}
