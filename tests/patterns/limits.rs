//! Patterns whose partial matches multiply.

use stream_dsl::cep::{Overflow, Pattern};
use stream_dsl::prelude::*;
use stream_dsl::{Report, Result};

use crate::support::{Tick, tick, ticks};

pattern! {
    struct Subsets for Tick {
        begin chosen times 1.. combinations where |t| t.kind == 'a';
        followed_by end where |t| t.kind == 'e';
    }
}

/// Without a limit, this needs 2^40 partial matches.
fn explode(pattern: Pattern<Subsets>) -> Result<Report> {
    let env = Env::new();
    let events = env.from_iter(ticks(&"a".repeat(40))).watermarks(Watermarks::monotonous());
    events.key_by(|_| "fuse".to_owned()).detect(pattern).for_each(drop);
    env.execute()
}

#[test]
fn an_explosion_fails_the_job_or_is_cut_back() {
    let error = explode(Subsets::pattern()).unwrap_err().to_string();
    let expected =
        "the pattern `Subsets` has more than 100000 partial matches for the key \"fuse\"";
    assert!(error.contains(expected), "{error}");

    let report =
        explode(Subsets::pattern().max_partial_matches(1023, Overflow::DropOldest)).unwrap();
    assert_eq!(report.metric("dropped_partial_matches"), 30 * 1024);
}

#[cfg(target_os = "linux")]
#[test]
fn an_explosion_stays_under_a_memory_cap() {
    let output = std::process::Command::new("sh")
        .args(["-c", "ulimit -v 262144 && exec \"$0\" limits::an_explosion_fails_the_job"])
        .arg(std::env::current_exe().unwrap())
        .env("MALLOC_ARENA_MAX", "1")
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("ok. 1 passed"), "{output:?}");
}

pattern! {
    struct Pair for Tick {
        begin a where |t| t.kind == 'a';
        followed_by b where |t| t.kind == 'b' && a.value > 0;
        skip to_next;
    }
}

#[test]
fn dropping_the_oldest_lets_the_matches_behind_it_go() {
    let mut matcher = Matcher::new(Pair::pattern().max_partial_matches(2, Overflow::DropOldest));
    ticks("aab").into_iter().try_for_each(|tick| matcher.push(tick)).unwrap();
    assert!(matcher.take_matches().is_empty());
    matcher.push(tick(3, 'a')).unwrap();
    assert_eq!(matcher.take_matches().iter().map(|m| m.a.value).collect::<Vec<_>>(), [1]);
    assert_eq!((matcher.dropped_partial_matches(), matcher.partial_matches()), (1, 1));
}

#[test]
fn a_matcher_that_has_failed_takes_no_more() {
    let mut matcher = Matcher::new(Pair::pattern().max_partial_matches(1, Overflow::Fail));
    matcher.push(tick(0, 'a')).unwrap();
    assert!(matcher.push(tick(1, 'a')).unwrap_err().to_string().contains("more than 1 partial"));
    assert!(matcher.push(tick(2, 'b')).unwrap_err().to_string().contains("has failed before"));
}
