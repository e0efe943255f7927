//! Timestamps and watermarks.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use stream_dsl::ErrorKind;
use stream_dsl::prelude::*;
use stream_dsl::watermark::WatermarkGenerator;

use crate::support::*;

/// The watermark that each click meets.
fn watermarks_met(times: &[i64], strategy: Watermarks<impl WatermarkGenerator<Click>>) -> Vec<i64> {
    let job = |env: &Env| {
        let timed = env.from_iter(clicks_at(times)).watermarks(strategy);
        timed.process_fn(|_, cx| cx.emit(cx.watermark().as_millis()))
    };
    run(Env::new(), job).0
}

#[test]
fn a_monotonous_watermark_lets_equal_times_through() {
    assert_eq!(watermarks_met(&[5, 5, 9, 2, 9], Watermarks::monotonous()), [i64::MIN, 4, 4, 8, 8]);
}

#[test]
fn a_bounded_watermark_trails_the_newest_time_before_1970_too() {
    assert_eq!(
        watermarks_met(&[-20, -23, -5, 0], Watermarks::bounded(ms(3))),
        [i64::MIN, -24, -24, -9]
    );
}

#[test]
fn a_custom_watermark_follows_marked_records_and_never_goes_back() {
    let even = |click: &Click, time| click.id.is_multiple_of(2).then_some(time);
    assert_eq!(
        watermarks_met(&[5, 9, 3, 0, 20, 0], Watermarks::custom(even)),
        [i64::MIN, 5, 5, 5, 5, 20]
    );
}

#[test]
fn windows_before_1970_are_aligned_like_any_other() {
    let (rows, _) = run(Env::new(), |env| {
        let times = ["1969-07-20T20:17:40Z", "1969-07-20T23:59:59.999Z", "1969-07-21T02:56:15Z"];
        let times = env.from_iter(times.map(|text| text.parse::<Timestamp>().unwrap()));
        let days = Tumbling::of(Duration::from_secs(24 * 3600));
        let timed = times.watermarks_by(|time| *time, Watermarks::monotonous());
        timed.window_all(days).aggregate::<Count>().map(|day| (day.start, day.value))
    });
    let day = |text: &str| text.parse::<Timestamp>().unwrap();
    assert_eq!(rows, [(day("1969-07-20T00:00:00Z"), 2), (day("1969-07-21T00:00:00Z"), 1)]);
}

#[test]
fn event_time_work_without_watermarks_is_refused_before_anything_is_read() {
    let was_read = Arc::new(AtomicBool::new(false));
    let untimed = |env: &Env| {
        let was_read = Arc::clone(&was_read);
        let clicks = std::iter::once(click(0, 0));
        keyed(env.from_iter(clicks.inspect(move |_| was_read.store(true, Ordering::Relaxed))))
    };
    let advice = "call `.watermarks(...)`";
    assert_fails(ErrorKind::InvalidJob, advice, |env| {
        untimed(env).window(Tumbling::of(ms(1))).aggregate::<Ids>()
    });
    assert_fails(ErrorKind::InvalidJob, advice, |env| {
        untimed(env).window(Session::with_gap(ms(1))).aggregate::<Ids>()
    });
    assert_fails(ErrorKind::InvalidJob, advice, |env| {
        untimed(env).time_to_live(TimeToLive::event_time(ms(1))).sum(|click| click.id)
    });
    assert_fails(ErrorKind::InvalidJob, advice, |env| {
        let mixed = timed(env, &[], 0).union(env.from_iter([click(0, 0)]));
        mixed.window_all(Sliding::of(ms(2), ms(1))).aggregate::<Ids>()
    });
    assert!(!was_read.load(Ordering::Relaxed));
}

#[test]
fn a_union_waits_for_its_slower_input() {
    let (fast, slow) = (clicks_at(&[0, 1000]), clicks_at(&[1, 2]));
    let (counts, report) = run(Env::new(), |env| {
        let both = timed(env, &fast, 0).union(timed(env, &slow, 0));
        both.window_all(Tumbling::of(ms(10))).aggregate::<Count>().map(|w| w.value)
    });
    assert_eq!((counts, report.late_events()), (vec![3, 1], 0));
}
