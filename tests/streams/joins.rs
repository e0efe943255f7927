//! Window joins, co-groups and interval joins.

use std::collections::BTreeMap;
use std::ops::Bound;

use proptest::prelude::*;
use stream_dsl::ErrorKind;
use stream_dsl::prelude::*;
use stream_dsl::stream::Either;
use stream_dsl::testing::check_job;

use crate::support::*;

fn pairs<'a>(
    left: &'a [Click],
    right: &'a [Click],
) -> impl Iterator<Item = (&'a Click, &'a Click)> {
    left.iter().flat_map(|l| right.iter().filter(|r| r.key == l.key).map(move |r| (l, r)))
}

fn side(
    env: &Env,
    clicks: &[Click],
) -> KeyedStream<Click, impl KeySelector<Click, Key = u8> + use<>> {
    keyed(timed(env, clicks, DISORDER))
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_window_join_pairs_records_once_per_shared_window(
        (left, right) in (disordered_clicks(), disordered_clicks()),
        (size, slide) in (1..20_i64, 3..12_i64),
    ) {
        let expected = pairs(&left, &right).flat_map(|(l, r)| {
            let starts = l.millis().max(r.millis()) - size + 1..=l.millis().min(r.millis());
            starts.filter(|start| start % slide == 0).map(|start| (start, (l.id, r.id)))
        });
        let found = check_job(|env| {
            let both = side(env, &left).connect(side(env, &right));
            let joined = both.window(Sliding::of(ms(size), ms(slide))).join(|l, r| (l.id, r.id));
            joined.map(|w| (w.start.as_millis(), w.value))
        });
        prop_assert_eq!(sorted(found.unwrap()), sorted(expected.collect()));
    }

    #[test]
    fn a_co_group_sees_windows_that_only_one_side_reached(
        (left, right) in (disordered_clicks(), disordered_clicks()),
        size in 1..20_i64,
    ) {
        let mut expected = BTreeMap::<_, [Vec<Click>; 2]>::new();
        for (side, clicks) in [&left, &right].into_iter().enumerate() {
            for click in clicks {
                let start = at(click.millis().div_euclid(size) * size);
                expected.entry((click.key, start)).or_default()[side].push(click.clone());
            }
        }
        let found = check_job(|env| {
            let both = side(env, &left).connect(side(env, &right));
            let groups = both.window(Tumbling::of(ms(size))).co_group(|_, l, r| [l.to_vec(), r.to_vec()]);
            groups.map(|w| ((w.key, w.start), w.value))
        });
        prop_assert_eq!(sorted(found.unwrap()), Vec::from_iter(expected));
    }

    #[test]
    fn an_interval_join_pairs_records_within_its_bounds(
        (left, right) in (disordered_clicks(), disordered_clicks()),
        (lower, width) in (-40..40_i64, 0..30_i64),
        in_one_stream in any::<bool>(),
    ) {
        let close = |(l, r): &(&Click, &Click)| (lower..=lower + width).contains(&(r.millis() - l.millis()));
        let right = if in_one_stream { left.clone() } else { right };
        let expected = pairs(&left, &right).filter(close).map(|(l, r)| (l.id, r.id, l.at.max(r.at)));
        let job = |env: &Env| {
            let interval = Offset::from_millis(lower)..=Offset::from_millis(lower + width);
            let lefts = side(env, &left);
            let rights = if in_one_stream { lefts.clone() } else { side(env, &right) };
            let joined = lefts.interval_join(rights, interval).map(|l, r| (l.id, r.id));
            joined.process_fn(|(l, r), cx| cx.emit((l, r, cx.time())))
        };
        prop_assert_eq!(sorted(check_job(job).unwrap()), sorted(expected.collect()));
        let (_, report) = run(Env::new(), job);
        prop_assert_eq!((report.late_events(), report.keys_with_state()), (0, 0));
    }
}

#[test]
fn a_session_join_spans_the_records_of_both_sides() {
    let found = check_job(|env| {
        let both = side(env, &clicks_at(&[0, 10, 40])).connect(side(env, &clicks_at(&[5])));
        both.window(Session::with_gap(ms(5))).join(|l, r| (l.id, r.id)).map(|w| w.value)
    });
    assert_eq!(sorted(found.unwrap()), [(0, 0), (1, 0)]);
}

type Sided = Either<i64, i64>;

fn joined_within(both: Stream<Sided>, late: Option<&OutputTag<Sided>>) -> Stream<(i64, i64)> {
    let (left, right) = both.split();
    let interval = (Bound::Excluded(Offset::before(ms(5))), Bound::Excluded(Offset::after(ms(10))));
    let join = left.key_by(|_| ()).interval_join(right.key_by(|_| ()), interval);
    late.into_iter().fold(join, |join, tag| join.side_output_late(tag)).map(|l, r| (*l, *r))
}

#[test]
fn an_interval_join_keeps_each_record_just_as_long_as_a_partner_can_come() {
    let mut job = Script::new(|both| joined_within(both, None));
    job.push_at(Either::Left(20), 20);
    assert_eq!(job.push_at(Either::Right(15), 15), []);
    assert_eq!(job.push_at(Either::Right(16), 16), [(20, 16)]);
    job.watermark(19);
    assert_eq!(job.push_at(Either::Left(20), 20), [(20, 16)]);
    job.watermark(28);
    assert_eq!(job.push_at(Either::Right(29), 29), [(20, 29), (20, 29)]);
    assert_eq!(job.push_at(Either::Right(30), 30), []);
    assert_eq!((job.push_at(Either::Right(28), 28), job.late()), (vec![], 1));
    assert_eq!((job.watermark(33), job.keys()), (vec![], 1));
    assert_eq!((job.watermark(34), job.keys()), (vec![], 0));
}

#[test]
fn an_interval_join_can_put_late_records_aside() {
    let tag = OutputTag::new();
    let mut job = Script::new(|both| joined_within(both, Some(&tag)).side_output(&tag));
    job.watermark(10);
    assert_eq!((job.push_at(Either::Left(7), 7), job.late()), (vec![Either::Left(7)], 0));
}

#[test]
fn durations_are_offsets_after_the_left_record() {
    let mut job = Script::new(|both: Stream<Sided>| {
        let (left, right) = both.split();
        left.key_by(|_| ()).interval_join(right.key_by(|_| ()), ms(1)..ms(3)).map(|_, r| *r)
    });
    job.push_at(Either::Left(20), 20);
    let found: Vec<_> = (17..=23).flat_map(|at| job.push_at(Either::Right(at), at)).collect();
    assert_eq!(found, [21, 22]);
}

#[test]
fn an_interval_must_be_bounded_and_not_empty() {
    assert_fails(ErrorKind::InvalidJob, "both a lower and an upper bound", |env| {
        side(env, &[]).interval_join(side(env, &[]), Offset::ZERO..).map(|_, _| ())
    });
    assert_fails(ErrorKind::InvalidJob, "is empty", |env| {
        side(env, &[]).interval_join(side(env, &[]), Offset::ZERO..Offset::ZERO).map(|_, _| ())
    });
}

#[test]
fn both_sides_of_a_join_need_watermarks() {
    let untimed = |env: &Env| keyed(env.from_iter([click(0, 0)]));
    assert_fails(ErrorKind::InvalidJob, "works in event time", |env| {
        side(env, &[]).interval_join(untimed(env), Offset::ZERO..=Offset::ZERO).map(|_, _| ())
    });
    assert_fails(ErrorKind::InvalidJob, "works in event time", |env| {
        untimed(env).connect(side(env, &[])).window(Tumbling::of(ms(1))).join(|_, _| ())
    });
}
