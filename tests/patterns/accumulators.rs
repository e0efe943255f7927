//! Accumulators.

use std::cell::Cell;

use stream_dsl::prelude::*;

use crate::support::{Tick, find, tick, ticks, values};

thread_local! {
    static UPDATES: Cell<usize> = const { Cell::new(0) };
    static COPIES: Cell<usize> = const { Cell::new(0) };
}

#[derive(Default, Debug, Serialize, Deserialize)]
struct Watched(i64);

impl Clone for Watched {
    fn clone(&self) -> Self {
        COPIES.set(COPIES.get() + 1);
        Self(self.0)
    }
}

#[aggregate]
impl Watched {
    fn accumulate(&mut self, value: i64, weight: i64) {
        UPDATES.set(UPDATES.get() + 1);
        self.0 += value * weight;
    }

    fn value(&self) -> i64 {
        self.0
    }
}

#[test]
fn a_stage_can_have_several() {
    pattern! {
        struct Summary for Tick {
            begin run times 4 consecutive
                with count: Count = |t| t
                with top: Max<i64> = |t| t.value
                with kinds: CountDistinct<char> = |t| t.kind
                with ones: Sum<u64> = |_| 1
                with odd: Sum<i64> = |t| (t.value % 2 == 1).then_some(t.value)
                with rise: Sum<i64> = |t| run.last().map(|before| t.value - before.value);
        }
    }
    let found = find(Summary::pattern(), ticks("abab"));
    let [Summary { count: 4, top: Some(3), kinds: 2, ones: 4, odd: 4, rise: 3, .. }] = found[..]
    else {
        panic!("{found:?}");
    };
}

#[test]
fn each_fork_has_its_own() {
    pattern! {
        struct Subset for Tick {
            begin chosen times 1.. combinations with total: Sum<i64> = |t| t.value
                where |t| t.value > 0 && total + t.value <= 5;
            followed_by end where |t| t.kind == 'e' && total == 5;
        }
    }
    let found = find(Subset::pattern(), ticks("-aaaaae"));
    let found: Vec<_> = found.iter().map(|m| values(&m.chosen)).collect();
    assert_eq!(found, [vec![1, 4], vec![2, 3], vec![5]]);
}

#[test]
fn it_is_updated_once_per_event_however_many_edges_leave_the_state() {
    pattern! {
        struct Branching for Tick {
            begin start where |t| t.kind == 's';
            next run times 1.. with total: Watched = |t| (t.value, 2) where |t| t.kind == 'a';
            followed_by maybe optional where |t| t.kind == 'x';
            next end where |t| t.kind == 'e';
        }
    }
    let found = find(Branching::pattern(), ticks("saaae"));
    assert_eq!(found.iter().map(|m| m.total).collect::<Vec<_>>(), [12]);
    assert_eq!(UPDATES.get(), 3);
}

#[test]
fn a_run_that_does_not_fork_never_copies_it() {
    pattern! {
        struct Straight for Tick {
            begin start where |t| t.kind == 's';
            next run times 1.. consecutive with total: Watched = |t| (t.value, 1) where |t| t.kind == 'a';
            next end where |t| t.kind == 'e';
        }
    }
    let mut matcher = Matcher::new(Straight::pattern());
    matcher.push(tick(0, 's')).unwrap();
    COPIES.set(0);
    ticks("saaaae").into_iter().skip(1).try_for_each(|tick| matcher.push(tick)).unwrap();
    assert_eq!((matcher.take_matches()[0].total, COPIES.get()), (10, 0));
}

#[test]
fn its_failure_ends_the_job_and_names_it() {
    pattern! {
        struct Huge for Tick {
            begin run times 2 with total: Sum<i64> = |t| i64::MAX - t.value;
        }
    }
    let env = Env::new();
    let events = env.from_iter(ticks("aa")).watermarks(Watermarks::monotonous());
    events.detect(Huge::pattern()).for_each(drop);
    let error = env.execute().unwrap_err().to_string();
    assert!(["`total`", "overflow", "`Huge`"].iter().all(|part| error.contains(part)), "{error}");
}
