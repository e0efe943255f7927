//! Parquet files and Arrow batches.

use std::collections::BTreeMap;
use std::sync::mpsc;

use stream_dsl::connect::arrow::{Columns, ForEachBatch, RecordBatches};
use stream_dsl::prelude::*;
use stream_dsl::testing::check_job;

use crate::support::*;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Wide {
    id: u64,
    small: i8,
    ratio: f32,
    price: Decimal,
    day: Option<Date>,
    at: Timestamp,
    name: Option<String>,
    tags: Vec<String>,
}

fn wide(id: u64) -> Wide {
    Wide {
        id: u64::MAX - id,
        small: id as i8,
        ratio: if id == 1 { f32::INFINITY } else { 0.1 },
        price: "12345678901234567.891".parse().unwrap(),
        day: Date::from_days(id as i32 - 5).filter(|_| id.is_multiple_of(2)),
        at: Timestamp::from_millis(id as i64 - 5),
        name: ["NA", ""].get(id as usize % 3).map(ToString::to_string),
        tags: vec![id.to_string()],
    }
}

#[test]
fn parquet_keeps_every_value_and_resumes_within_a_file() {
    let (env, out, rows) =
        (Env::new(), tempfile::tempdir().unwrap(), Vec::from_iter((0..9000).map(wide)));
    env.from_iter(rows.clone()).write(FileSink::new(out.path(), Parquet::new()));
    env.execute().unwrap();
    let source = FileSource::new(out.path(), Parquet::new());
    assert_eq!(check_job(|env| env.read::<Wide>(source.clone())).unwrap(), rows);
    assert_fails(read::<Order>(source), &[".parquet", "no column `discount`"]);
    assert_fails(read::<String>(FileSource::new(out.path(), Lines::new())), &["it is Parquet"]);
}

/// The file was written by PyArrow, with zstd, dictionaries, nanoseconds and nested columns.
#[test]
fn parquet_from_another_writer_is_read() {
    #[derive(Debug, Deserialize)]
    struct Nested {
        counts: Vec<Option<u8>>,
        scores: BTreeMap<u8, f64>,
        stock: Stock,
    }
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/connectors/orders.parquet");
    assert_eq!(read::<Order>(FileSource::new(path, Parquet::new())).unwrap(), orders());
    let Nested { counts, scores, stock: held } =
        read(FileSource::new(path, Parquet::new())).unwrap().remove(0);
    assert_eq!((counts, scores, held), (vec![Some(1), None], [(7, 0.5)].into(), stock("a", 1, 2)));

    let whole = std::fs::read(path).unwrap();
    let (_folder, cut) = file_of(&whole[..whole.len() / 2]);
    assert_fails(read::<Order>(FileSource::new(cut, Parquet::new())), &["input.txt"]);
}

#[test]
fn a_stream_becomes_typed_batches_and_back() {
    let (env, (sender, batches)) = (Env::new(), mpsc::channel());
    env.from_iter(orders())
        .write(ForEachBatch::new(Columns::new(), move |batch| Ok(sender.send(batch)?)));
    env.execute().unwrap();
    let batches: Vec<_> = batches.try_iter().collect();
    let schema = batches[0].schema();
    let types = schema.fields().iter().map(|field| field.data_type().to_string());
    assert_eq!(
        types.collect::<Vec<_>>(),
        ["Timestamp(ms, \"UTC\")", "Utf8", "Int64", "Decimal128(38, 18)", "Float64", "Boolean"]
    );
    let source = RecordBatches::new(batches);
    assert_eq!(check_job(|env| env.read::<Order>(source.clone())).unwrap(), orders());
}

#[test]
fn a_value_that_does_not_fit_is_an_error_either_way() {
    #[derive(Debug, Deserialize)]
    struct Unsigned {
        qty: u8,
    }
    assert_fails(Columns::new().decimal_scale(0).to_batch(&orders()), &["1234.5", "decimal_scale"]);
    let batch = Columns::new().to_batch(&orders()).unwrap();
    assert_fails(read::<Unsigned>(RecordBatches::new([batch])), &["row 2", "`qty`", "`-8`"]);
}
