//! The time from pushing the last event of a match to having the match.

use std::time::Instant;

use stream_dsl::prelude::*;

use crate::numbers::Reading;
use crate::numbers::jobs::HighLowMiddle;

const MATCHES: u32 = 10_000;

pub fn report() {
    println!("\n| latency | median, µs | 99th percentile, µs |\n|---|--:|--:|");
    let env = Env::new();
    let (input, readings) = env.channel(16);
    let matches = detect(readings).collect();
    let mut job = env.execute_stepped().expect("the job starts");
    measure("stepped on the caller's thread", |readings| {
        readings.iter().for_each(|reading| input.push(reading.clone()).expect("the job runs"));
        job.run_until_idle().expect("the job runs");
        matches.take().len()
    });

    for (name, workers) in [("one worker in the background", 1), ("two workers", 2)] {
        let (input, readings) = Env::new().parallelism(workers).channel(16);
        let mut matches = detect(readings).execute_and_iter().expect("the job starts");
        measure(name, |readings| {
            readings.iter().for_each(|reading| input.push(reading.clone()).expect("the job runs"));
            matches.by_ref().take(usize::from(readings.len() == 1)).flatten().count()
        });
    }
}

fn detect(readings: Stream<Reading>) -> Stream<HighLowMiddle> {
    readings.watermarks(Watermarks::monotonous()).key_by(|r| r.key).detect(HighLowMiddle::pattern())
}

/// `feed` pushes readings, and counts the matches that they complete.
fn measure(name: &str, mut feed: impl FnMut(&[Reading]) -> usize) {
    let mut latencies: Vec<_> = (0..MATCHES)
        .map(|key| {
            let reading = |value| Reading { at: Timestamp::from_millis(key.into()), key, value };
            assert_eq!(feed(&[reading(950), reading(50)]), 0);
            // The workers fall asleep, as they would between the events of a quiet stream.
            std::thread::sleep(Duration::from_micros(100));
            let pushed = Instant::now();
            assert_eq!(feed(&[reading(500)]), 1);
            pushed.elapsed().as_secs_f64() * 1e6
        })
        .collect();
    latencies.sort_by(f64::total_cmp);
    let percentile = |percent: usize| latencies[latencies.len() * percent / 100];
    println!("| {name} | {:.1} | {:.1} |", percentile(50), percentile(99));
}
