//! Each kind of window against a naive computation, on disordered input.

use std::collections::BTreeMap;

use proptest::prelude::*;
use stream_dsl::prelude::*;
use stream_dsl::testing::{check_job, check_job_by};
use stream_dsl::window::Cumulating;

use crate::support::*;

#[derive(Default)]
struct Expected {
    rows: Vec<Row>,
    late: u64,
}

/// Each click with the watermark that it meets.
fn with_watermarks(clicks: &[Click], delay: i64) -> impl Iterator<Item = (&Click, i64)> {
    clicks.iter().enumerate().map(move |(index, click)| {
        let newest = clicks[..index].iter().map(Click::millis).max();
        (click, newest.map_or(i64::MIN, |newest| newest - delay - 1))
    })
}

/// Every window of a grid that could hold one of the tests' clicks.
fn grid(size: i64, slide: i64, offset: i64) -> Vec<(i64, i64)> {
    let starts = (-400..2500).filter(|start| (start - offset) % slide == 0);
    starts.map(|start| (start, start + size)).collect()
}

fn naive_fixed(clicks: &[Click], windows: &[(i64, i64)], delay: i64, lateness: i64) -> Expected {
    assert!(clicks.iter().all(|click| click.millis() < 2400));
    let mut expected = Expected::default();
    let (mut held, mut on_time) = (BTreeMap::<_, Vec<u32>>::new(), BTreeMap::new());
    for (click, watermark) in with_watermarks(clicks, delay) {
        let mut used = false;
        for &(start, end) in windows {
            if !(start..end).contains(&click.millis()) || end - 1 + lateness <= watermark {
                continue;
            }
            used = true;
            let ids = held.entry((click.key, start, end)).or_default();
            ids.push(click.id);
            if end - 1 <= watermark {
                expected.rows.push((click.key, start, end, ids.clone()));
            } else {
                on_time.insert((click.key, start, end), ids.clone());
            }
        }
        expected.late += u64::from(!used && click.millis() + lateness <= watermark);
    }
    expected
        .rows
        .extend(on_time.into_iter().map(|((key, start, end), ids)| (key, start, end, ids)));
    expected
}

fn naive_sessions(
    clicks: &[Click],
    gap: impl Fn(&Click) -> i64,
    delay: i64,
    lateness: i64,
) -> Expected {
    let mut expected = Expected::default();
    // Each open session, and whether it has fired.
    let mut open: Vec<(Row, bool)> = Vec::new();
    for (click, watermark) in with_watermarks(clicks, delay) {
        for (session, fired) in &mut open {
            if session.2 - 1 <= watermark && !std::mem::replace(fired, true) {
                expected.rows.push(session.clone());
            }
        }
        open.retain(|(session, _)| session.2 - 1 + lateness > watermark);
        let (start, end) = (click.millis(), click.millis() + gap(click));
        let mut merged = (click.key, start, end, vec![click.id]);
        for (old, _) in open.extract_if(.., |(s, _)| s.0 == click.key && s.1 <= end && start <= s.2)
        {
            let ids = sorted([merged.3, old.3].concat());
            merged = (click.key, merged.1.min(old.1), merged.2.max(old.2), ids);
        }
        let has_ended = merged.2 - 1 <= watermark;
        if merged.2 - 1 + lateness <= watermark {
            expected.late += 1;
            continue;
        }
        expected.rows.extend(has_ended.then(|| merged.clone()));
        open.push((merged, has_ended));
    }
    expected.rows.extend(open.into_iter().filter(|(_, fired)| !fired).map(|(session, _)| session));
    expected
}

/// Checks the rows in every way of running, then the count of drops, and that no state is left.
#[track_caller]
fn check(expected: &Expected, job: impl Fn(&Env) -> Stream<Windowed<u8, Vec<u32>>>) {
    let rows = check_job(|env| job(env).map(row)).unwrap();
    assert_eq!(sorted(rows), sorted(expected.rows.clone()));
    let (_, report) = run(Env::new(), job);
    assert_eq!((report.late_events(), report.keys_with_state()), (expected.late, 0));
}

fn ids(clicks: &[Click]) -> Vec<u32> {
    clicks.iter().map(|click| click.id).collect()
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn tumbling(clicks in disordered_clicks(), size in 1..40_i64, offset in -50..50_i64, delay in 0..20_i64) {
        let windows = Tumbling::of(ms(size)).offset(Offset::from_millis(offset));
        let expected = naive_fixed(&clicks, &grid(size, size, offset), delay, 0);
        check(&expected, |env| keyed(timed(env, &clicks, delay)).window(windows).aggregate::<Arrivals>());
    }

    #[test]
    fn sliding_in_every_form(
        clicks in disordered_clicks(),
        (size, slide, offset) in (1..60_i64, 1..16_i64, -20..20_i64),
        delay in 0..10_i64,
    ) {
        let windows = Sliding::of(ms(size), ms(slide)).offset(Offset::from_millis(offset));
        let expected = naive_fixed(&clicks, &grid(size, slide, offset), delay, 0);
        let windowed = |env: &Env| keyed(timed(env, &clicks, delay)).window(windows);
        check(&expected, |env| windowed(env).aggregate::<Ids>());
        check(&expected, |env| windowed(env).aggregate::<Arrivals>());
        check(&expected, |env| windowed(env).apply(|_, _, clicks| ids(clicks)));
        check(&expected, |env| {
            let lists = timed(env, &clicks, delay).map(|click| (click.key, vec![click.id]));
            let joined = lists.key_by(|list| list.0).window(windows).reduce(|a, b| (a.0, [a.1, b.1].concat()));
            joined.map(|w| Windowed { key: w.key, start: w.start, end: w.end, value: sorted(w.value.1) }).boxed()
        });
    }

    #[test]
    fn sliding_with_allowed_lateness(
        clicks in disordered_clicks(),
        (size, slide) in (1..30_i64, 1..16_i64),
        (delay, lateness) in (0..5_i64, 0..20_i64),
    ) {
        let expected = naive_fixed(&clicks, &grid(size, slide, 0), delay, lateness);
        check(&expected, |env| {
            let windowed = keyed(timed(env, &clicks, delay)).window(Sliding::of(ms(size), ms(slide)));
            windowed.allowed_lateness(ms(lateness)).aggregate::<Ids>()
        });
    }

    #[test]
    fn cumulating(
        clicks in disordered_clicks(),
        (steps, step, offset) in (1..6_i64, 1..10_i64, -20..20_i64),
        delay in 0..10_i64,
    ) {
        let periods = grid(steps * step, steps * step, offset).into_iter();
        let grown = periods.flat_map(|(start, _)| (1..=steps).map(move |n| (start, start + n * step)));
        let expected = naive_fixed(&clicks, &grown.collect::<Vec<_>>(), delay, 0);
        let windows = Cumulating::of(ms(steps * step), ms(step)).offset(Offset::from_millis(offset));
        let windowed = |env: &Env| keyed(timed(env, &clicks, delay)).window(windows);
        check(&expected, |env| windowed(env).aggregate::<Ids>());
        check(&expected, |env| windowed(env).aggregate::<Arrivals>());
    }

    #[test]
    fn sessions(clicks in disordered_clicks(), gap in 1..12_i64, delay in 0..25_i64, lateness in 0..15_i64) {
        let windowed = |env: &Env| keyed(timed(env, &clicks, delay)).window(Session::with_gap(ms(gap)));
        let expected = naive_sessions(&clicks, |_| gap, delay, 0);
        check(&expected, |env| windowed(env).aggregate::<Ids>());
        check(&expected, |env| windowed(env).apply(|_, _, clicks| sorted(ids(clicks))));
        let expected = naive_sessions(&clicks, |_| gap, delay, lateness);
        check(&expected, |env| windowed(env).allowed_lateness(ms(lateness)).aggregate::<Ids>());
    }

    #[test]
    fn sessions_with_a_gap_per_record(clicks in disordered_clicks(), delay in 0..25_i64) {
        let gap = |click: &Click| i64::from(click.id * 7 % 5).pow(2) + 1;
        let windows = Session::with_dynamic_gap(move |click| ms(gap(click)));
        let expected = naive_sessions(&clicks, gap, delay, 0);
        check(&expected, |env| keyed(timed(env, &clicks, delay)).window(windows).aggregate::<Ids>());
    }

    #[test]
    fn count_and_global(clicks in disordered_clicks(), size in 1..8_usize, slide in 1..8_usize) {
        let (mut counted, mut global) = (Vec::new(), Expected::default());
        for key in 0..3 {
            let own: Vec<_> = clicks.iter().filter(|c| c.key == key).map(|c| c.id).collect();
            let all_time = |ids: &[u32]| (key, i64::MIN, i64::MAX, ids.to_vec());
            let ends = (slide..=own.len()).step_by(slide);
            counted.extend(ends.map(|end| all_time(&own[end.saturating_sub(size)..end])));
            global.rows.extend((!own.is_empty()).then(|| all_time(&own)));
        }
        let source = |env: &Env| keyed(env.from_iter(clicks.clone()));
        let windows = CountWindows::sliding(size as u64, slide as u64);
        let rows = check_job(|env| source(env).window(windows).aggregate::<Arrivals>().map(row));
        prop_assert_eq!(sorted(rows.unwrap()), sorted(counted));
        check(&global, |env| source(env).window(Global).aggregate::<Arrivals>());
    }

    #[test]
    fn in_a_batch_job_nothing_is_late(clicks in disordered_clicks(), size in 1..40_i64, slide in 1..16_i64) {
        let in_batch = |expected: Expected, job: &dyn Fn(Stream<Click>) -> Stream<Windowed<u8, Vec<u32>>>| {
            let job = |env: &Env| job(env.from_iter(clicks.clone().into_iter().rev())).map(row);
            let rows = check_job_by(|| Env::new().batch(), job, <[Row]>::to_vec).unwrap();
            assert_eq!(sorted(rows), sorted(expected.rows));
        };
        in_batch(naive_fixed(&clicks, &grid(size, size, 0), DISORDER, 0), &|clicks| {
            keyed(clicks).window(Tumbling::of(ms(size))).aggregate::<Ids>()
        });
        in_batch(naive_fixed(&clicks, &grid(size, slide, 0), DISORDER, 0), &|clicks| {
            keyed(clicks).window(Sliding::of(ms(size), ms(slide))).aggregate::<Ids>()
        });
        in_batch(naive_sessions(&clicks, |_| slide, 10_000, 0), &|clicks| {
            keyed(clicks).window(Session::with_gap(ms(slide))).aggregate::<Ids>()
        });
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    /// Many cases on one worker, since a late record can land in any run of the shared slices.
    #[test]
    fn shared_slices_take_late_records(clicks in disordered_clicks(), size in 10..60_i64, slide in 1..10_i64) {
        let expected = naive_fixed(&clicks, &grid(size, slide, 0), 0, 0);
        let windows = Sliding::of(ms(size), ms(slide));
        let (rows, report) = run(Env::new(), |env| {
            keyed(timed(env, &clicks, 0)).window(windows).aggregate::<Ids>().map(row)
        });
        prop_assert!(rows.is_sorted_by_key(|row| row.2), "windows fire in order of their ends");
        prop_assert_eq!((sorted(rows), report.late_events()), (sorted(expected.rows), expected.late));
    }
}
