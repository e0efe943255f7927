//! The cost of an event for one partial match, as its run grows from 10 events to 10,000.
//!
//! The two patterns find the same runs. One keeps the run's sum in an accumulator, and the other
//! adds up the earlier events in its test. Criterion reports events per second.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput};
use stream_cep::{Match, Matcher, Pattern};
use stream_core::aggregate::Sum;
use stream_core::time::Timestamp;
use stream_macros::pattern;

pattern! {
    struct Accumulating(limit: i64) for i64 {
        begin start where |n| *n == 0;
        next run times 1.. consecutive with sum: Sum<i64> = |n| n where |n| *n > 0 && sum + n <= limit;
        next end where |n| *n < 0;
    }
}

pattern! {
    struct Walking(limit: i64) for i64 {
        begin start where |n| *n == 0;
        next run times 1.. consecutive where |n| *n > 0 && run.iter().sum::<i64>() + n <= limit;
        next end where |n| *n < 0;
    }
}

/// Each iteration has this many events in runs, whatever their length.
const EVENTS: usize = 10_000;

fn measure<M: Match<Event = i64>>(criterion: &mut Criterion, name: &str, pattern: &Pattern<M>) {
    let mut group = criterion.benchmark_group(name);
    group.sample_size(10);
    for length in [10, 100, 1_000, 10_000] {
        let runs = EVENTS / length;
        let events = [vec![0], vec![1; length], vec![-1]].concat().repeat(runs);
        group.throughput(Throughput::Elements(events.len() as u64));
        group.bench_function(BenchmarkId::from_parameter(length), |bencher| {
            bencher.iter(|| {
                let mut matcher = Matcher::new(pattern.clone());
                for &event in &events {
                    matcher.push_at(black_box(event), Timestamp::from_millis(0)).unwrap();
                }
                assert_eq!(matcher.take_matches().len(), runs);
            });
        });
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let limit = black_box(i64::MAX / 2);
    measure(&mut criterion, "accumulator", &Accumulating::pattern(limit));
    measure(&mut criterion, "walk", &Walking::pattern(limit));
    criterion.final_summary();
}
