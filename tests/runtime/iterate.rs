//! Feedback loops.

use stream_dsl::prelude::*;
use stream_dsl::testing::check_job;

use crate::support::{Reading, expected_totals, reading, sorted};

fn collatz(n: u64) -> u64 {
    if n.is_multiple_of(2) { n / 2 } else { 3 * n + 1 }
}

#[test]
fn a_loop_ends_when_it_is_empty_and_survives_a_restore() {
    let found = check_job(|env| {
        env.from_iter((1..3000).map(|n| (n, n, 0_usize))).iterate(|states| {
            let going = states.clone().filter(|state| state.1 > 1);
            let next = going.map(|(start, n, steps)| (start, collatz(n), steps + 1)).rebalance();
            (next, states.filter(|state| state.1 == 1).map(|(start, _, steps)| (start, steps)))
        })
    });
    let steps = |n| std::iter::successors(Some(n), |&n| Some(collatz(n))).position(|n| n == 1);
    let expected: Vec<_> = (1..3000).map(|n| (n, steps(n).unwrap())).collect();
    assert_eq!(sorted(found.unwrap()), expected);
}

#[test]
fn loops_nest() {
    let found = check_job(|env| {
        env.from_iter([(3_u32, 0_u32, 0_u32), (5, 0, 0)]).iterate(|outer| {
            let done = outer.clone().filter(|state| state.0 == 0).map(|state| state.2);
            let next = outer.filter(|state| state.0 > 0).map(|(n, _, sum)| (n - 1, n, sum));
            let next = next.iterate(|inner| {
                let more = inner.clone().filter(|state| state.1 > 0);
                (
                    more.map(|(n, left, sum)| (n, left - 1, sum + 1)),
                    inner.filter(|state| state.1 == 0),
                )
            });
            (next, done)
        })
    });
    assert_eq!(sorted(found.unwrap()), [6, 15]);
}

#[test]
fn watermarks_do_not_overtake_records_in_the_loop() {
    let found = check_job(|env| {
        env.from_iter((0..5000).map(reading))
            .watermarks(Watermarks::bounded(Duration::from_millis(40)))
            .map(|reading| (reading.value % 7, reading))
            .iterate(|laps| {
                let again =
                    laps.clone().filter(|lap| lap.0 > 0).map(|(left, reading)| (left - 1, reading));
                (again, laps.filter_map(|(left, reading)| (left == 0).then_some(reading)))
            })
            .key_by(|reading: &Reading| reading.sensor.clone())
            .window(Tumbling::of(Duration::from_millis(100)))
            .aggregate_by::<Sum<i64>>(|reading| reading.value)
            .map(|total| (total.key, total.start.as_millis(), total.value))
    });
    assert_eq!(sorted(found.unwrap()), expected_totals(5000));
}
