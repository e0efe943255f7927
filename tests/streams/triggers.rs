//! Early firing, and triggers of the user's own.

use stream_dsl::ErrorKind;
use stream_dsl::prelude::*;
use stream_dsl::testing::check_job;
use stream_dsl::time::TimeDomain;
use stream_dsl::window::{TimeWindows, Trigger, TriggerContext, TriggerResult, Windows};

use crate::support::*;

/// The contents of each firing, on clicks at these times.
fn firings(
    times: &[i64],
    windows: impl Windows<Click> + TimeWindows<Click>,
    trigger: impl Trigger<Click>,
) -> Vec<Vec<u32>> {
    let job = |env: &Env| {
        let windowed = keyed(timed(env, &clicks_at(times), 10)).window(windows.clone());
        let ids =
            windowed.trigger(trigger.clone()).apply(|_, _, all| all.iter().map(|c| c.id).collect());
        ids.map(|window| sorted(window.value))
    };
    assert_eq!(run(Env::new(), job).1.keys_with_state(), 0);
    check_job(job).unwrap()
}

#[test]
fn a_count_trigger_fires_at_the_end_only_on_request() {
    let (times, windows, pairs) = ([1, 2, 3, 4, 5], Tumbling::of(ms(10)), CountTrigger::of(2));
    assert_eq!(firings(&times, windows, pairs), [vec![0, 1], vec![0, 1, 2, 3]]);
    assert_eq!(firings(&times, Global, Purging(pairs)), [[0, 1], [2, 3]]);
    assert_eq!(
        firings(&times, windows, Purging(pairs.and_at_end())),
        [vec![0, 1], vec![2, 3], vec![4]]
    );
}

#[test]
fn a_purged_window_does_not_fire_empty() {
    let trigger = Purging(CountTrigger::of(2).and_at_end());
    assert_eq!(firings(&[1, 2], Tumbling::of(ms(10)), trigger), [[0, 1]]);
}

#[test]
fn sessions_that_merge_add_up_their_counts() {
    assert_eq!(firings(&[0, 8, 4], Session::with_gap(ms(4)), CountTrigger::of(3)), [[0, 1, 2]]);
}

#[test]
fn a_continuous_trigger_fires_at_each_interval_and_once_at_the_end() {
    let mut job = Script::new(|s| {
        let windowed = keyed(s).window(Tumbling::of(ms(30)));
        windowed.trigger(ContinuousTrigger::event_time(ms(10))).aggregate::<Ids>().map(|w| w.value)
    });
    job.click(0, 3);
    assert!(job.watermark(9).is_empty());
    assert_eq!(job.watermark(10), [[0]]);
    job.click(1, 15);
    assert_eq!(job.watermark(28), [[0, 1]]);
    assert_eq!((job.watermark(100), job.keys()), (vec![vec![0, 1]], 0));
}

#[test]
fn a_continuous_trigger_follows_a_growing_session() {
    let times = [0, 15, 30, 45];
    let fired = firings(&times, Session::with_gap(ms(20)), ContinuousTrigger::event_time(ms(25)));
    // At 19, where the first session would have ended, then at 25 and 50, and at the end.
    assert_eq!(fired, [vec![0, 1, 2], vec![0, 1, 2, 3], vec![0, 1, 2, 3], vec![0, 1, 2, 3]]);
}

#[test]
fn a_continuous_trigger_on_a_global_window_stops_with_the_input() {
    let fired = firings(&[1], Global, ContinuousTrigger::event_time(ms(10)));
    assert_eq!(fired, [[0], [0]]);
}

#[test]
fn the_clock_can_fire_an_event_time_window_early() {
    let mut job = Script::new(|s| {
        let trigger = ContinuousTrigger::processing_time(ms(100));
        keyed(s).window(Tumbling::of(ms(10))).trigger(trigger).aggregate::<Ids>().map(|w| w.value)
    });
    job.click(0, 3);
    assert!(job.wait(99).is_empty());
    assert_eq!(job.wait(1), [[0]]);
    job.click(1, 4);
    assert_eq!(job.watermark(9), [[0, 1]]);
    assert_eq!((job.wait(1000), job.keys()), (vec![], 0));
}

/// Fires and empties the window once it has had no record for five milliseconds.
#[derive(Clone)]
struct Lull;

impl Trigger<Click> for Lull {
    type State = ();

    fn on_record(&self, (): &mut (), click: &Click, cx: &mut TriggerContext) -> TriggerResult {
        cx.set_timer(Timer::event_time(click.at + ms(5)));
        TriggerResult::Continue
    }

    fn on_timer(&self, (): &mut (), _: TimeDomain, _: &mut TriggerContext) -> TriggerResult {
        TriggerResult::FireAndPurge
    }
}

#[test]
fn a_custom_trigger_moves_its_timer() {
    let mut job =
        Script::new(|s| keyed(s).window(Global).trigger(Lull).aggregate::<Ids>().map(|w| w.value));
    job.click(0, 0);
    job.click(1, 4);
    assert!(job.watermark(8).is_empty());
    assert_eq!(job.watermark(9), [[0, 1]]);
    job.click(2, 20);
    assert_eq!(job.end(), [[2]]);
}

#[test]
fn an_event_time_trigger_needs_watermarks() {
    let untimed = |env: &Env| keyed(env.from_iter([click(0, 0)])).window(Global);
    assert_fails(ErrorKind::InvalidJob, "works in event time", |env| {
        untimed(env).trigger(ContinuousTrigger::event_time(ms(1))).aggregate::<Ids>()
    });
    assert_fails(ErrorKind::InvalidJob, "the input has no watermarks", |env| {
        untimed(env).trigger(Lull).aggregate::<Ids>()
    });
}
