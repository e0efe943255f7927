//! Reading CSV and JSON Lines in a job, beside the bare csv and serde_json crates.

use std::fs::File;
use std::hint::black_box;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::Path;

use criterion::{Criterion, Throughput};
use stream_connect::prelude::*;
use stream_core::prelude::*;

const ROWS: u64 = 200_000;

#[derive(Serialize, Deserialize)]
struct Order {
    at: Timestamp,
    name: String,
    country: String,
    qty: i64,
    price: f64,
    discount: Option<i64>,
}

fn orders() -> impl Iterator<Item = Order> {
    (0..ROWS as i64).map(|n| Order {
        at: Timestamp::from_millis(1_700_000_000_000 + n * 37),
        name: format!("buyer {}", n * 7919 % 10_000),
        country: ["FRANCE", "PERU", "KOREA, REPUBLIC OF", "JAPAN"][n as usize % 4].to_owned(),
        qty: n % 50,
        price: (n * 31 % 100_000) as f64 / 100.0,
        discount: (n % 3 == 0).then_some(n % 20),
    })
}

fn run(source: impl FnOnce(&Env) -> Stream<Order>) {
    let env = Env::new();
    source(&env).for_each(|order| drop(black_box(order)));
    assert_eq!(env.execute().unwrap().events_in(), ROWS);
}

fn bare_csv(path: &Path) {
    let orders = csv::Reader::from_path(path).unwrap().into_deserialize::<Order>();
    assert_eq!(orders.filter(|order| black_box(order).is_ok()).count() as u64, ROWS);
}

fn bare_json(path: &Path) {
    let mut file = BufReader::with_capacity(64 << 10, File::open(path).unwrap());
    let (mut line, mut rows) = (String::new(), 0);
    while file.read_line(&mut line).unwrap() > 0 {
        black_box(serde_json::from_str::<Order>(&line).unwrap());
        line.clear();
        rows += 1;
    }
    assert_eq!(rows, ROWS);
}

fn main() -> stream_core::Result<(), stream_core::BoxError> {
    let folder = tempfile::tempdir()?;
    let (csv_path, json_path) =
        (folder.path().join("orders.csv"), folder.path().join("orders.jsonl"));
    let (mut csv, mut json) =
        (csv::Writer::from_path(&csv_path)?, BufWriter::new(File::create(&json_path)?));
    for order in orders() {
        csv.serialize(&order)?;
        writeln!(json, "{}", serde_json::to_string(&order)?)?;
    }
    csv.flush().and(json.flush())?;

    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    let mut group = criterion.benchmark_group("read");
    group.throughput(Throughput::Elements(ROWS));
    group.bench_function("csv/job", |b| b.iter(|| run(|env| env.read_csv(&csv_path))));
    group.bench_function("csv/bare", |b| b.iter(|| bare_csv(&csv_path)));
    group.bench_function("json/job", |b| b.iter(|| run(|env| env.read_json_lines(&json_path))));
    group.bench_function("json/bare", |b| b.iter(|| bare_json(&json_path)));
    group.finish();
    criterion.final_summary();
    Ok(())
}
