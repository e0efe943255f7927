//! Patterns among other operators, and across restarts.

use stream_dsl::checkpoint::Checkpoints;
use stream_dsl::prelude::*;
use stream_dsl::testing::check_job;

use crate::support::{Tick, at, ticks};

pattern! {
    struct Pair for Tick {
        begin a where |t| t.kind == 'a';
        next b where |t| t.kind == 'b';
    }
}

fn timed(env: &Env, kinds: &str) -> Stream<Tick> {
    env.from_iter(ticks(kinds)).watermarks(Watermarks::monotonous())
}

#[test]
fn a_window_counts_matches_by_their_last_event() {
    let counts = check_job(|env| {
        let pairs = timed(env, "ab-ab-ab").key_by(|t| t.key).detect(Pair::pattern());
        let windows = pairs.key_by(|_| ()).window(Tumbling::of(Duration::from_secs(4)));
        windows.aggregate::<Count>().map(|count| (count.start, count.value))
    });
    assert_eq!(counts.unwrap(), [(at(0), 1), (at(4), 2)]);
}

#[test]
fn a_pattern_reads_the_matches_of_another() {
    pattern! {
        struct Twice for Pair {
            begin pairs times 2;
            within 3s;
        }
    }
    let starts = check_job(|env| {
        let twice = timed(env, "ab--abab").detect(Pair::pattern()).detect(Twice::pattern());
        twice.flat_map(|twice| twice.pairs).map(|pair| pair.a.value)
    });
    assert_eq!(starts.unwrap(), [4, 6]);
}

#[test]
fn a_match_that_skip_held_back_is_not_late_downstream() {
    pattern! {
        /// The run from the first tick never ends, so the match from the second waits for ever.
        struct Held for Tick {
            begin open where |t| t.kind == 'a';
            followed_by close where |t| t.kind == 'b' && open.value > 0;
            skip to_next;
        }
    }
    let counts = check_job(|env| {
        let held = timed(env, "aab-------").key_by(|t| t.key).detect(Held::pattern());
        let windows = held.key_by(|_| ()).window(Tumbling::of(Duration::from_secs(1)));
        windows.aggregate::<Count>().map(|count| (count.start, count.value))
    });
    assert_eq!(counts.unwrap(), [(at(9), 1)]);
}

#[test]
fn the_state_of_an_edited_pattern_is_refused() {
    mod edited {
        stream_dsl::pattern! {
            pub struct Pair for super::Tick {
                begin a where |t| t.kind == 'a';
                next b where |t| t.kind == 'c';
            }
        }
    }
    let dir = tempfile::tempdir().unwrap();
    let new_env = || Env::new().checkpoints(Checkpoints::in_dir(dir.path()));
    for _ in 0..2 {
        let env = new_env();
        timed(&env, "aba").detect(Pair::pattern()).for_each(drop);
        env.execute().unwrap();
    }
    let env = new_env();
    timed(&env, "aba").detect(edited::Pair::pattern()).for_each(drop);
    let error = env.execute().unwrap_err();
    assert_eq!(error.kind(), stream_dsl::ErrorKind::Checkpoint);
    assert!(error.to_string().contains("Pair"), "{error}");
}
