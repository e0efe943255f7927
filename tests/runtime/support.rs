//! Events, a job and a source that the tests share.

use std::collections::BTreeMap;
use std::net::TcpListener;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use stream_dsl::prelude::*;
use stream_dsl::source::{ReadStatus, Source, SourceOutput, SplitReader};
use stream_dsl::{Result, WorkerContext};

#[derive(Event, Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    #[event(time)]
    pub at: Timestamp,
    pub sensor: String,
    pub value: i64,
}

/// Reading `n` of an endless series, up to 40 ms out of order.
pub fn reading(n: u64) -> Reading {
    let noise = n.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40;
    let at = Timestamp::from_millis((n + noise % 40) as i64);
    Reading { at, sensor: format!("sensor {}", noise % 23), value: (noise % 100) as i64 }
}

/// A sensor, the start of a window, and the sum of its values.
pub type Total = (String, i64, i64);

pub fn totals(readings: Stream<Reading>) -> Stream<Total> {
    totals_every(100, readings)
}

pub fn totals_every(millis: u64, readings: Stream<Reading>) -> Stream<Total> {
    readings
        .watermarks(Watermarks::bounded(Duration::from_millis(40)))
        .key_by(|reading| reading.sensor.clone())
        .window(Tumbling::of(Duration::from_millis(millis)))
        .aggregate_by::<Sum<i64>>(|reading| reading.value)
        .map(|total| (total.key, total.start.as_millis(), total.value))
        .boxed()
}

/// What [`totals`] must give for the first `count` readings, in order.
pub fn expected_totals(count: u64) -> Vec<Total> {
    let mut sums = BTreeMap::new();
    for Reading { at, sensor, value } in (0..count).map(reading) {
        *sums.entry((sensor, at.as_millis() / 100 * 100)).or_default() += value;
    }
    sums.into_iter().map(|((sensor, start), sum)| (sensor, start, sum)).collect()
}

pub fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort();
    items
}

/// The first `count` readings, dealt out to three splits. It waits at reading number `gate`.
#[derive(Clone)]
pub struct Readings {
    count: u64,
    gate: Arc<AtomicU64>,
}

impl Readings {
    pub fn all(count: u64) -> Self {
        Self::up_to(count, count)
    }

    pub fn up_to(gate: u64, count: u64) -> Self {
        Self { count, gate: Arc::new(AtomicU64::new(gate)) }
    }

    pub fn open_gate(&self, to: u64) {
        self.gate.store(to, Ordering::Relaxed);
    }
}

impl Source for Readings {
    type Item = Reading;
    type Reader = ReadingsFrom;

    fn splits(&self) -> Result<Vec<String>> {
        Ok(["0", "1", "2"].map(String::from).into())
    }

    fn open(&self, split: &str, next: Option<u64>, _: &WorkerContext) -> Result<ReadingsFrom> {
        Ok(ReadingsFrom { next: next.unwrap_or(split.parse().unwrap()), source: self.clone() })
    }
}

pub struct ReadingsFrom {
    next: u64,
    source: Readings,
}

impl SplitReader for ReadingsFrom {
    type Item = Reading;
    type Position = u64;

    fn read(&mut self, out: &mut SourceOutput<'_, Reading>) -> Result<ReadStatus> {
        while self.next < self.source.count {
            if self.next >= self.source.gate.load(Ordering::Relaxed) {
                return Ok(ReadStatus::Waiting(Duration::from_millis(1)));
            } else if !out.has_room() {
                return Ok(ReadStatus::More);
            }
            out.emit(reading(self.next));
            self.next += 3;
        }
        Ok(ReadStatus::Finished)
    }

    fn position(&self) -> u64 {
        self.next
    }
}

/// Waits for another thread or process. The deadline only turns a hang into a failure.
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(120), "the condition never came true");
        std::thread::sleep(Duration::from_millis(1));
    }
}

pub fn file_names(dir: &Path) -> Vec<String> {
    let entries = std::fs::read_dir(dir).into_iter().flatten().flatten();
    let names = entries.map(|entry| entry.file_name().into_string().unwrap());
    sorted(names.filter(|name| !name.starts_with('.')).collect())
}

/// The lines of the files that a sink has committed, in order.
pub fn committed<T: for<'de> Deserialize<'de> + Ord>(dir: &Path) -> Vec<T> {
    let read = |name| std::fs::read_to_string(dir.join(name)).unwrap();
    let text: String = file_names(dir).into_iter().map(read).collect();
    sorted(text.lines().map(|line| serde_json::from_str(line).unwrap()).collect())
}

/// Loopback addresses that were free a moment ago.
pub fn free_addresses(count: usize) -> Vec<String> {
    let listeners: Vec<_> = (0..count).map(|_| TcpListener::bind("127.0.0.1:0").unwrap()).collect();
    listeners.iter().map(|listener| listener.local_addr().unwrap().to_string()).collect()
}

const ROLE_VARIABLE: &str = "RUNTIME_TEST_CHILD";

/// The calling test again, in a process of its own, which is killed when this is dropped.
pub struct Process(pub Child);

impl Process {
    pub fn spawn(arguments: &impl Serialize, variables: &[(&str, String)]) -> Self {
        let child = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", "--nocapture", std::thread::current().name().unwrap()])
            .env(ROLE_VARIABLE, serde_json::to_string(arguments).unwrap())
            .envs(variables.iter().cloned())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn();
        Self(child.unwrap())
    }

    /// In a process from [`spawn`](Self::spawn), runs `job` and exits. Otherwise does nothing.
    pub fn run_if_child<A: for<'de> Deserialize<'de>>(job: impl FnOnce(A) -> Result<()>) {
        if let Ok(arguments) = std::env::var(ROLE_VARIABLE) {
            let outcome = job(serde_json::from_str(&arguments).unwrap());
            std::process::exit(outcome.map_err(|error| eprintln!("{error}")).map_or(1, |()| 0));
        }
    }

    pub fn has_exited(&mut self) -> bool {
        self.0.try_wait().unwrap().is_some()
    }

    /// Waits for its end, and gives what it printed if it failed.
    pub fn outcome(mut self) -> Result<(), String> {
        wait_until(|| self.has_exited());
        let errors = std::io::read_to_string(self.0.stderr.take().unwrap()).unwrap();
        if self.0.wait().unwrap().success() { Ok(()) } else { Err(errors) }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
