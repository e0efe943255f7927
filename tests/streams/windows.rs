//! When windows fire, what they cost, and what they refuse.

use std::cell::Cell;

use stream_dsl::ErrorKind;
use stream_dsl::aggregate::Collect;
use stream_dsl::prelude::*;
use stream_dsl::testing::check_job;

use crate::support::*;

#[test]
fn a_window_fires_when_the_watermark_reaches_its_last_instant_and_frees_its_state() {
    let mut job =
        Script::new(|s| keyed(s).window(Tumbling::of(ms(10))).aggregate::<Ids>().map(row));
    job.click(0, 9);
    assert_eq!((job.watermark(8), job.keys()), (vec![], 1));
    job.click(1, 3);
    assert_eq!((job.watermark(9), job.keys()), (vec![(0, 0, 10, vec![0, 1])], 0));
    assert_eq!((job.click(2, 9), job.late(), job.keys()), (vec![], 1, 0));
}

#[test]
fn sliding_and_session_windows_free_their_state_before_the_input_ends() {
    let mut job = Script::new(|s: Stream<Click>| {
        let sliding = keyed(s.clone()).window(Sliding::of(ms(20), ms(10))).aggregate::<Ids>();
        sliding.union(keyed(s).window(Session::with_gap(ms(5))).aggregate::<Ids>()).map(row)
    });
    job.click(0, 12);
    assert_eq!(job.keys(), 2);
    assert_eq!((job.watermark(16), job.keys()), (vec![(0, 12, 17, vec![0])], 1));
    assert_eq!((job.watermark(28), job.keys()), (vec![(0, 0, 20, vec![0])], 1));
    assert_eq!((job.watermark(29), job.keys()), (vec![(0, 10, 30, vec![0])], 0));
}

#[test]
fn allowed_lateness_fires_again_until_it_has_passed() {
    let mut job = Script::new(|s| {
        keyed(s).window(Tumbling::of(ms(10))).allowed_lateness(ms(5)).aggregate::<Ids>().map(row)
    });
    job.click(0, 1);
    assert_eq!(job.watermark(13), [(0, 0, 10, vec![0])]);
    assert_eq!(job.click(1, 2), [(0, 0, 10, vec![0, 1])]);
    assert_eq!((job.watermark(14), job.keys()), (vec![], 0));
    assert_eq!((job.click(2, 3), job.late()), (vec![], 1));
}

#[test]
fn sessions_that_touch_merge() {
    let clicks = clicks_at(&[0, 10, 21]);
    let (rows, _) = run(Env::new(), |env| {
        keyed(timed(env, &clicks, 0)).window(Session::with_gap(ms(10))).aggregate::<Ids>().map(row)
    });
    assert_eq!(rows, [(0, 0, 20, vec![0, 1]), (0, 21, 31, vec![2])]);
}

#[test]
fn late_records_go_to_a_side_output_and_count_as_dropped_only_if_nothing_reads_it() {
    let (clicks, tag) = (clicks_at(&[5, 25, 7, 21]), OutputTag::new());
    let windowed = |env: &Env| {
        keyed(timed(env, &clicks, 0)).window(Tumbling::of(ms(10))).side_output_late(&tag)
    };
    let lean = |env: &Env| windowed(env).aggregate::<Ids>().side_output(&tag);
    let general =
        |env: &Env| windowed(env).allowed_lateness(ms(1)).aggregate::<Ids>().side_output(&tag);
    assert_eq!(check_job(lean).unwrap(), [click(2, 7)]);
    assert_eq!(check_job(general).unwrap(), [click(2, 7)]);
    assert_eq!(run(Env::new(), lean).1.late_events(), 0);
    assert_eq!(run(Env::new(), |env| windowed(env).aggregate::<Ids>()).1.late_events(), 1);
}

#[test]
fn results_are_on_time_for_a_window_downstream() {
    let clicks: Vec<_> =
        (0..40).map(|id| Click { at: at(id.into()), key: id as u8 % 4, id }).collect();
    let totals = check_job(|env| {
        let counts =
            keyed(timed(env, &clicks, 0)).window(Tumbling::of(ms(10))).aggregate::<Count>();
        let totals = counts.window_all(Tumbling::of(ms(20))).aggregate_by::<Sum<u64>>(|w| w.value);
        totals.map(|total| (total.start.as_millis(), total.value))
    });
    assert_eq!(totals.unwrap(), [(0, 20), (20, 20)]);
}

#[test]
fn an_aggregate_can_borrow_its_input_from_the_record() {
    let (longest, _) = run(Env::new(), |env| {
        let words = env.from_iter(["pear", "quince", "fig"].map(String::from));
        words.window_all(Global).aggregate_by::<Max<str>>(|word| word.as_str()).map(|w| w.value)
    });
    assert_eq!(longest, [Some("quince".to_owned())]);
}

#[test]
fn sums_and_extremes_have_short_forms() {
    let scores = [(4, 'a'), (9, 'b'), (4, 'c'), (9, 'd')];
    let windowed = |env: &Env| env.from_iter(scores).key_by(|_: &(i32, char)| ()).count_window(4);
    assert_eq!(check_job(|env| windowed(env).sum(|s| s.0).map(|w| w.value)).unwrap(), [26]);
    assert_eq!(check_job(|env| windowed(env).min_by(|s| s.0).map(|w| w.value.1)).unwrap(), ['a']);
    assert_eq!(check_job(|env| windowed(env).max_by(|s| s.0).map(|w| w.value.1)).unwrap(), ['b']);
}

#[test]
fn a_partial_count_window_fires_only_on_request() {
    let job = |windows: CountWindows| {
        check_job(|env| {
            env.from_iter(1..=5_i64).window_all(windows).reduce(|a, b| a + b).map(|w| w.value)
        })
    };
    assert_eq!(job(CountWindows::of(2)).unwrap(), [3, 7]);
    assert_eq!(job(CountWindows::of(2).with_partial()).unwrap(), [3, 7, 5]);
    assert_eq!(job(CountWindows::of(5).with_partial()).unwrap(), [15]);
}

thread_local!(static STEPS: Cell<u64> = const { Cell::new(0) });

/// A count that also counts the work done on it.
#[derive(Default, Clone, Serialize, Deserialize)]
struct Metered(u64);

#[aggregate]
impl Metered {
    fn accumulate(&mut self, _click: &Click) {
        self.merge(&Self(1));
    }

    fn merge(&mut self, other: &Self) {
        STEPS.set(STEPS.get() + 1);
        self.0 += other.0;
    }

    fn value(&self) -> u64 {
        self.0
    }
}

#[test]
fn an_hour_that_slides_by_ten_seconds_costs_one_step_per_record_and_three_per_window() {
    let clicks = clicks_at(&(0..20_000).map(|second| second * 1000).collect::<Vec<_>>());
    let windows = Sliding::of(Duration::from_secs(3600), Duration::from_secs(10));
    let (counts, _) = run(Env::new(), |env| {
        keyed(timed(env, &clicks, 0)).window(windows).aggregate::<Metered>().map(|w| w.value)
    });
    assert_eq!(counts.iter().sum::<u64>(), 20_000 * 360);
    assert!(STEPS.get() <= 20_000 + 3 * counts.len() as u64, "{} steps", STEPS.get());
}

#[test]
fn shared_slices_keep_the_order_of_ordered_input() {
    let clicks = clicks_at(&(0..50).collect::<Vec<_>>());
    let (rows, _) = run(Env::new(), |env| {
        let windowed = keyed(timed(env, &clicks, 0)).window(Sliding::of(ms(11), ms(3)));
        windowed.aggregate_by::<Collect<u32>>(|click| click.id).map(row)
    });
    assert_eq!(rows.len(), 20);
    for (_, start, end, ids) in rows {
        assert_eq!(ids, (start.max(0) as u32..end.min(50) as u32).collect::<Vec<_>>());
    }
}

#[test]
fn windows_that_make_no_sense_are_refused() {
    type Job = fn(Stream<Click>) -> Stream<Windowed<(), Vec<u32>>>;
    let refused = |words, job: Job| {
        assert_fails(ErrorKind::InvalidJob, words, |env| job(timed(env, &[], 0)));
    };
    refused("last at least a millisecond", |s| {
        s.window_all(Tumbling::of(Duration::from_micros(5))).aggregate::<Ids>()
    });
    refused("slide by at least", |s| s.window_all(Sliding::of(ms(5), ms(0))).aggregate::<Ids>());
    refused("slide by at least", |s| {
        s.window_all(Sliding::of(ms(5), ms(0))).aggregate::<Arrivals>()
    });
    refused("gap must be at least", |s| s.window_all(Session::with_gap(ms(0))).aggregate::<Ids>());
    refused("at least one record", |s| s.window_all(CountWindows::of(0)).aggregate::<Ids>());
    refused("count trigger", |s| {
        s.window_all(Global).trigger(CountTrigger::of(0)).aggregate::<Ids>()
    });
    refused("interval must be", |s| {
        s.window_all(Global).trigger(ContinuousTrigger::event_time(ms(0))).aggregate::<Ids>()
    });
    refused("only to windows in event time", |s| {
        s.window_all(Global).allowed_lateness(ms(1)).aggregate::<Ids>()
    });
}

#[test]
fn a_record_whose_window_cannot_be_represented_fails_the_job() {
    for time in [i64::MIN, i64::MAX] {
        assert_fails(ErrorKind::Data, "outside the times that can be represented", |env| {
            timed(env, &[click(0, time)], 0).window_all(Tumbling::of(ms(10))).aggregate::<Ids>()
        });
    }
    assert_fails(ErrorKind::Data, "gap must be at least", |env| {
        let windows = Session::with_dynamic_gap(|_: &Click| Duration::ZERO);
        timed(env, &[click(0, 0)], 0).window_all(windows).aggregate::<Ids>()
    });
}

#[test]
fn the_longest_durations_do_not_overflow() {
    let clicks = clicks_at(&[-5, 5, 1_000_000]);
    let source = |env: &Env| keyed(timed(env, &clicks, 0));
    let (rows, _) = run(Env::new(), |env| {
        source(env).window(Tumbling::of(Duration::MAX)).aggregate::<Ids>().map(row)
    });
    assert_eq!(rows, [(0, -i64::MAX, 0, vec![0]), (0, 0, i64::MAX, vec![1, 2])]);
    let (rows, report) = run(Env::new(), |env| {
        let windowed = source(env).window(Session::with_gap(Duration::MAX));
        windowed.allowed_lateness(Duration::MAX).aggregate::<Ids>().map(row)
    });
    assert_eq!((rows, report.keys_with_state()), (vec![(0, -5, i64::MAX, vec![0, 1, 2])], 0));
}
