//! Order, lateness, timeouts and absences, in event time and processing time.

use stream_dsl::prelude::*;
use stream_dsl::testing::Harness;

use crate::support::{Tick, at, tick};

pattern! {
    struct Pair(limit: Duration) for Tick {
        begin a where |t| t.kind == 'a';
        followed_by b where |t| t.kind == 'b';
        within limit;
    }
}

pattern! {
    struct Unanswered for Tick {
        begin a where |t| t.kind == 'a';
        not_followed_by b where |t| t.kind == 'b';
        within 10s;
    }
}

const TEN: Duration = Duration::from_secs(10);

#[test]
fn events_are_put_in_order_and_late_ones_set_aside_or_counted() {
    for (reads_late, dropped) in [(true, 0), (false, 2)] {
        let (env, late) = (Env::new(), OutputTag::new());
        let events =
            [(12, 'b'), (10, 'a'), (20, 'a'), (20, 'b'), (30, 'b'), (30, 'a'), (3, 'a'), (4, 'x')];
        let pairs = env
            .from_iter(events.map(|(second, kind)| tick(second, kind)))
            .watermarks(Watermarks::bounded(Duration::from_secs(5)))
            .key_by(|t| t.key)
            .detect(Pair::pattern(TEN).side_output_late(&late));
        let late = reads_late.then(|| pairs.side_output(&late).collect());
        let pairs = pairs.map(|pair| (pair.a.value, pair.b.value)).collect();
        assert_eq!(env.execute().unwrap().late_events(), dropped);
        assert_eq!(pairs.into_vec(), [(10, 12), (20, 20)]);
        if let Some(late) = late {
            assert_eq!(late.into_vec(), [tick(3, 'a'), tick(4, 'x')]);
        }
    }
}

#[test]
fn nothing_is_late_in_a_batch() {
    let env = Env::new().batch();
    let events = env.from_iter([tick(500, 'x'), tick(2, 'b'), tick(1, 'a')]);
    let pairs = events.detect(Pair::pattern(TEN)).collect();
    assert_eq!((env.execute().unwrap().late_events(), pairs.into_vec().len()), (0, 1));
}

#[test]
fn a_timeout_fires_without_another_event_and_frees_its_key() {
    let mut job = Harness::new(|ticks: Stream<Tick>| {
        ticks.key_by(|t| t.key).detect_with_timeouts(Pair::pattern(TEN)).1
    })
    .unwrap();
    job.push(tick(1, 'a')).unwrap();
    job.advance_watermark(at(11).add_millis(-2)).unwrap();
    assert_eq!((job.take_output().len(), job.report().keys_with_state()), (0, 1));
    job.advance_watermark(at(11).add_millis(-1)).unwrap();
    assert!(matches!(job.take_output()[..], [PairPartial { a: Some(_), b: None }]));
    assert_eq!(job.report().keys_with_state(), 0);
}

#[test]
fn an_absence_fires_without_another_event() {
    let mut job =
        Harness::new(|ticks: Stream<Tick>| ticks.key_by(|t| t.key).detect(Unanswered::pattern()))
            .unwrap();
    for (key, second, kind) in [(1, 0, 'a'), (2, 0, 'a'), (1, 9, 'b'), (2, 10, 'b')] {
        job.push(Tick { key, ..tick(second, kind) }).unwrap();
    }
    job.advance_watermark(at(9)).unwrap();
    assert!(job.take_output().is_empty());
    job.advance_watermark(at(10)).unwrap();
    assert_eq!(job.take_output().iter().map(|m| m.a.key).collect::<Vec<_>>(), [2]);
}

#[test]
fn processing_time_follows_arrival_and_the_clock() {
    let mut job = Harness::new(|ticks: Stream<Tick>| {
        let (pairs, timeouts) = ticks.detect_with_timeouts(Pair::pattern(TEN).in_processing_time());
        let absences = ticks.detect(Unanswered::pattern().in_processing_time());
        pairs.map(|_| "pair").union(timeouts.map(|_| "timeout")).union(absences.map(|_| "absence"))
    })
    .unwrap();
    let almost = Duration::from_millis(9_999);
    job.advance_watermark(at(1000)).unwrap();
    job.push(tick(500, 'a')).unwrap();
    job.advance_clock(almost).unwrap();
    job.push(tick(1, 'b')).unwrap();
    assert_eq!(job.take_output(), ["pair"]);

    job.push(tick(0, 'a')).unwrap();
    job.advance_clock(almost).unwrap();
    assert!(job.take_output().is_empty());
    job.advance_clock(Duration::from_millis(1)).unwrap();
    let mut fired = job.take_output();
    fired.sort_unstable();
    assert_eq!((fired, job.report().late_events()), (vec!["absence", "timeout"], 0));
}

#[test]
fn only_event_time_needs_watermarks() {
    let run = |pattern| {
        let env = Env::new();
        let pairs = env.from_iter([tick(0, 'a'), tick(1, 'b')]).detect(pattern).collect();
        env.execute().map(|_| pairs.into_vec().len()).map_err(|error| error.to_string())
    };
    assert_eq!(run(Pair::pattern(Duration::MAX).in_processing_time()), Ok(1));
    assert!(run(Pair::pattern(TEN)).unwrap_err().contains("watermarks"));
    let zero = run(Pair::pattern(Duration::ZERO).in_processing_time()).unwrap_err();
    assert!(zero.contains("`Pair` can match nothing, since `limit` is zero"), "{zero}");
}
