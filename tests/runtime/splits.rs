//! Watermarks per split, idleness, and splits that appear while the job runs.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex};

use stream_dsl::job::SteppedJob;
use stream_dsl::prelude::*;
use stream_dsl::sink::Collected;
use stream_dsl::source::{ReadStatus, Source, SourceOutput, SplitReader};
use stream_dsl::time::ManualClock;
use stream_dsl::watermark::WatermarkGenerator;
use stream_dsl::{Result, WorkerContext};

/// Named queues of times, like the partitions of a topic.
#[derive(Clone, Default)]
struct Topic(Arc<Mutex<BTreeMap<String, VecDeque<i64>>>>);

impl Topic {
    fn append(&self, partition: &str, times: &[i64]) {
        self.0.lock().unwrap().entry(partition.into()).or_default().extend(times);
    }
}

impl Source for Topic {
    type Item = i64;
    type Reader = Partition;

    fn splits(&self) -> Result<Vec<String>> {
        Ok(self.0.lock().unwrap().keys().cloned().collect())
    }

    fn open(&self, split: &str, _: Option<()>, _: &WorkerContext) -> Result<Partition> {
        Ok(Partition(self.clone(), split.into()))
    }

    fn discovery_interval(&self) -> Option<Duration> {
        Some(Duration::from_secs(1))
    }
}

struct Partition(Topic, String);

impl SplitReader for Partition {
    type Item = i64;
    type Position = ();

    fn read(&mut self, out: &mut SourceOutput<'_, i64>) -> Result<ReadStatus> {
        out.emit_all(self.0.0.lock().unwrap().get_mut(&self.1).unwrap().drain(..));
        Ok(ReadStatus::Waiting(Duration::from_secs(1)))
    }

    fn position(&self) {}
}

/// Sums the topic's times in windows of 100 ms.
struct Sums {
    job: SteppedJob,
    clock: ManualClock,
    sums: Collected<i64>,
}

impl Sums {
    fn new(topic: &Topic, watermarks: Watermarks<impl WatermarkGenerator<i64>>) -> Self {
        let clock = ManualClock::new();
        let env = Env::new().clock(clock.clone());
        let sums = env
            .from_source(topic.clone())
            .filter(|time| *time >= 0)
            .watermarks_by(|&time| Timestamp::from_millis(time), watermarks)
            .key_by(|_| ())
            .window(Tumbling::of(Duration::from_millis(100)))
            .aggregate::<Sum<i64>>()
            .map(|sum| sum.value)
            .collect();
        Self { job: env.execute_stepped().unwrap(), clock, sums }
    }

    fn after(&mut self, seconds: u64) -> Vec<i64> {
        self.clock.advance(Duration::from_secs(seconds));
        self.job.run_until_idle().unwrap();
        self.sums.take()
    }
}

#[test]
fn the_slowest_split_sets_the_watermark() {
    let topic = Topic::default();
    topic.append("fast", &[10, 500]);
    topic.append("slow", &[20]);
    let mut sums = Sums::new(&topic, Watermarks::monotonous());
    assert_eq!(sums.after(60), [0; 0]);
    topic.append("slow", &[30, 250]);
    assert_eq!(sums.after(0), [60]);

    topic.append("new", &[260]);
    assert_eq!(sums.after(1), [0; 0]);
    topic.append("slow", &[600]);
    assert_eq!(sums.after(0), [0; 0]);
    topic.append("new", &[300]);
    assert_eq!(sums.after(0), [510]);
    assert_eq!(sums.job.report().late_events(), 0);
}

#[test]
fn an_idle_split_stops_holding_time_back_until_it_speaks() {
    let topic = Topic::default();
    topic.append("busy", &[10]);
    topic.append("quiet", &[20]);
    let mut sums =
        Sums::new(&topic, Watermarks::monotonous().with_idleness(Duration::from_secs(5)));
    assert_eq!(sums.after(0), [0; 0]);
    topic.append("busy", &[150]);
    assert_eq!(sums.after(4), [0; 0]);
    assert_eq!(sums.after(1), [30]);

    topic.append("quiet", &[160]);
    assert_eq!(sums.after(0), [0; 0]);
    topic.append("busy", &[400]);
    assert_eq!(sums.after(0), [0; 0]);
    assert_eq!(sums.after(5), [310]);
}

#[test]
fn a_periodic_generator_moves_time_with_no_events() {
    #[derive(Clone)]
    struct BehindTheClock;

    impl WatermarkGenerator<i64> for BehindTheClock {
        fn on_event(&mut self, _: &i64, _: Timestamp) -> Option<Timestamp> {
            None
        }

        fn period(&self) -> Option<Duration> {
            Some(Duration::from_secs(1))
        }

        fn on_periodic(&mut self, now: Timestamp) -> Option<Timestamp> {
            Some(now - Duration::from_secs(2))
        }
    }

    let topic = Topic::default();
    topic.append("only", &[10, 20, 5000]);
    let mut sums = Sums::new(&topic, Watermarks::custom(BehindTheClock));
    assert_eq!(sums.after(0), [0; 0]);
    assert_eq!(sums.after(2), [0; 0]);
    assert_eq!(sums.after(1), [30]);
}

#[test]
fn a_worker_with_no_split_does_not_hold_time_back() {
    let topic = Topic::default();
    topic.append("only", &[10, 20, 500]);
    let sums = Env::new()
        .parallelism(3)
        .from_source(topic)
        .watermarks_by(|&time| Timestamp::from_millis(time), Watermarks::monotonous())
        .key_by(|_| ())
        .window(Tumbling::of(Duration::from_millis(100)))
        .aggregate::<Sum<i64>>();
    assert_eq!(sums.execute_and_iter().unwrap().next().unwrap().unwrap().value, 30);
}
