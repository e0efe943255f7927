//! Job accumulators.

use std::collections::BTreeMap;

use stream_dsl::aggregate::Max;
use stream_dsl::prelude::*;

#[test]
fn accumulators_merge_by_name_across_workers() {
    let env = Env::new().parallelism(3);
    let (count, same_count) = (env.counter("count"), env.counter("count"));
    let (halves, digits) = (env.float_counter("halves"), env.histogram("digits"));
    let largest = env.accumulator::<Max<i64>>("largest");
    env.from_iter(1..=120_i64).inspect(move |_| same_count.add(1)).rebalance().for_each(move |n| {
        count.add(1);
        halves.add(0.5);
        digits.add(n.to_string().len() as i64);
        largest.add(n);
    });
    let report = env.execute().unwrap();
    assert_eq!((report.counter("count"), report.float_counter("halves")), (Some(240), Some(60.0)));
    assert_eq!(report.histogram("digits"), Some(BTreeMap::from([(1, 9), (2, 90), (3, 21)])));
    assert_eq!(report.accumulator::<Max<i64>>("largest"), Some(Some(120)));
    assert_eq!((report.counter("missing"), report.float_counter("count")), (None, None));
}

#[test]
fn overflow_and_a_clash_of_types_are_errors() {
    let env = Env::new();
    let total = env.counter("total");
    env.from_iter([i64::MAX, 1]).for_each(move |n| total.add(n));
    let error = env.execute().unwrap_err().to_string();
    assert!(error.starts_with("accumulator `total`") && error.contains("overflow"), "{error}");

    let _ = (env.counter("total"), env.histogram("total"));
    assert!(env.execute().unwrap_err().to_string().contains("different types are named `total`"));
}
