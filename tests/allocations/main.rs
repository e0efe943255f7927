//! Allocations, counted by an allocator that this test binary alone uses.

use stream_dsl::prelude::*;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Reading {
    #[event(time)]
    at: Timestamp,
    key: u32,
    value: i64,
}

/// The allocations of a job with a thousand keys and a window every ten thousand events.
fn allocations_of_tumble(events: u32) -> u64 {
    let reading =
        |n: u32| Reading { at: Timestamp::from_millis((n / 10).into()), key: n % 1000, value: 1 };
    // A long timeout keeps a busy machine from moving the iterator to a thread that is not counted.
    let env = Env::new().buffer_timeout(Duration::from_secs(60));
    env.from_iter((0..events).map(reading))
        .watermarks(Watermarks::monotonous())
        .filter(|reading| reading.value > 0)
        .key_by(|reading| reading.key)
        .window(Tumbling::of(Duration::from_secs(1)))
        .aggregate_by::<Sum<i64>>(|reading| reading.value)
        .for_each(|window| assert_eq!(window.value, 10));
    let run = || assert_eq!(env.execute().unwrap().events_out(), u64::from(events / 10));
    allocation_counter::measure(run).count_total
}

#[test]
fn a_tumbling_window_allocates_nothing_in_steady_state() {
    let (short, long) = (allocations_of_tumble(100_000), allocations_of_tumble(1_000_000));
    assert!(short > 0, "the allocator counts nothing");
    // Ten times the time can reach one more level of the timer wheel.
    assert!(long <= short + 4, "{short} allocations grew to {long}");
}
