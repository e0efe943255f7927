//! What many of the tests share.

use std::fs;
use std::hash::{BuildHasher, RandomState};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::Instant;

use stream_dsl::connect::format::ReadFormat;
use stream_dsl::connect::{Destination, Input};
use stream_dsl::prelude::*;
use stream_dsl::{Data, Report, Result};
use tempfile::TempDir;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Order {
    pub placed_at: Timestamp,
    pub name: String,
    pub qty: i64,
    pub unit_price: Decimal,
    pub discount: Option<f64>,
    pub paid: bool,
}

pub fn orders() -> Vec<Order> {
    let order = |at: &str, name: &str, qty, price: &str, discount, paid| Order {
        placed_at: at.parse().unwrap(),
        name: name.to_owned(),
        qty,
        unit_price: price.parse().unwrap(),
        discount,
        paid,
    };
    vec![
        order("2024-02-29T23:57:00Z", "Zoë", 3, "1234.5", Some(0.25), true),
        order("2024-03-14T08:05:00Z", "Conceição", -8, "7", None, false),
    ]
}

pub fn file_of(content: impl AsRef<[u8]>) -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("input.txt");
    fs::write(&path, content).unwrap();
    (folder, path)
}

pub fn read<T: Data>(input: impl Input<T>) -> Result<Vec<T>> {
    let env = Env::new();
    let records = env.read(input).collect();
    env.execute().map(|_| records.into_vec())
}

pub fn parse<T: Data>(format: impl ReadFormat<T>, content: impl AsRef<[u8]>) -> Result<Vec<T>> {
    let (_folder, path) = file_of(content);
    read(FileSource::new(path, format))
}

#[track_caller]
pub fn assert_fails<T: std::fmt::Debug>(result: Result<T>, parts: &[&str]) {
    let message = result.unwrap_err().to_string();
    for part in parts {
        assert!(message.contains(part), "{part:?} is not in: {message}");
    }
}

/// The paths of all files under a folder, from that folder, hidden ones too.
pub fn files_in(folder: &Path) -> Vec<String> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            files.extend(files_in(&entry.path()).iter().map(|inner| format!("{name}/{inner}")));
        } else {
            files.push(name);
        }
    }
    files.sort();
    files
}

pub fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort();
    items
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// A setting that `.ci/services` puts in the environment.
pub fn setting(name: &str) -> String {
    let name = format!("STREAM_DSL_{name}");
    std::env::var(&name).unwrap_or_else(|_| panic!("set {name}, or run .ci/services"))
}

/// A name for a table, topic, index or folder that no other test or run has.
pub fn unique_name() -> String {
    format!("t{:016x}", RandomState::new().hash_one(()))
}

/// A loopback address where nothing listens.
pub fn closed_address() -> String {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string()
}

pub fn quick_retry(times: u32) -> Retry {
    Retry::attempts(times).backoff(Duration::from_millis(5), Duration::from_millis(50))
}

#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !condition() {
        assert!(Instant::now() < deadline, "waited in vain");
        std::thread::sleep(Duration::from_millis(2));
    }
}

pub const PATIENCE: Duration = Duration::from_secs(90);

/// A job that does not end by itself, with its records as they come.
pub struct Live<T> {
    records: mpsc::Receiver<T>,
    stop: Arc<AtomicBool>,
    job: JoinHandle<Result<Report>>,
}

impl<T: Data> Live<T> {
    pub fn start(env: Env, input: impl Input<T>) -> Self {
        let ((sender, records), stop) = (mpsc::channel(), Arc::new(AtomicBool::new(false)));
        env.read(input).for_each(move |record| drop(sender.send(record)));
        let stopped = Arc::clone(&stop);
        let ticks = env.read(Sequence::new(..).rate(100));
        ticks.try_for_each(
            move |_| if stopped.load(Ordering::Relaxed) { Err("stopped") } else { Ok(()) },
        );
        Self { records, stop, job: std::thread::spawn(move || env.execute()) }
    }

    #[track_caller]
    pub fn take(&self, count: usize) -> Vec<T> {
        (0..count).map(|_| self.records.recv_timeout(PATIENCE).unwrap()).collect()
    }

    /// Takes a record, if one has come.
    pub fn has_had_any(&self) -> bool {
        self.records.try_recv().is_ok()
    }

    /// Ends the job, which must have no more records to give.
    #[track_caller]
    pub fn stop(self) {
        assert!(
            self.records.recv_timeout(Duration::from_millis(100)).is_err(),
            "a record too many"
        );
        self.stop.store(true, Ordering::Relaxed);
        assert_fails(self.job.join().unwrap(), &["stopped"]);
    }

    /// Waits for the job to fail.
    pub fn failure(self) -> Result<Report> {
        wait_until(|| self.job.is_finished());
        self.job.join().unwrap()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Stock {
    pub shop: String,
    pub item: i64,
    pub count: i64,
}

pub fn stock(shop: &str, item: i64, count: i64) -> Stock {
    Stock { shop: shop.to_owned(), item, count }
}

/// A changelog by shop and item, and the rows that it leaves.
#[cfg(feature = "sql")]
pub fn stock_changes() -> (Vec<Change<Stock>>, Vec<Stock>) {
    use RowKind::{Delete, Insert, UpdateAfter, UpdateBefore};
    let changes = [
        (Insert, stock("a", 1, 1)),
        (Insert, stock("a", 2, 1)),
        (Insert, stock("b", 1, 1)),
        (UpdateBefore, stock("a", 1, 1)),
        (UpdateAfter, stock("a", 1, 5)),
        (Delete, stock("a", 2, 1)),
        (UpdateBefore, stock("b", 1, 1)),
        (UpdateAfter, stock("c", 1, 1)),
    ];
    let changes = changes.map(|(kind, row)| Change::new(kind, row));
    (changes.into(), vec![stock("a", 1, 5), stock("c", 1, 1)])
}

pub fn write<T: Data>(records: Vec<T>, destination: impl Destination<T>) -> Result<Report> {
    let env = Env::new();
    env.from_iter(records).write(destination);
    env.execute()
}
