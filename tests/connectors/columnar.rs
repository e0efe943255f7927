//! Parquet files and Arrow batches.

use std::collections::BTreeMap;
use std::sync::{Arc, mpsc};

use stream_dsl::connect::arrow::arrow_array::builder::{BinaryBuilder, MapBuilder};
use stream_dsl::connect::arrow::arrow_array::{ArrayRef, BinaryArray};
use stream_dsl::connect::arrow::{Columns, ForEachBatch, RecordBatch, RecordBatches};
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

/// The file was written by PyArrow, with page checksums and no compression.
#[test]
fn a_damaged_parquet_page_is_refused() {
    let mut bytes = include_bytes!("checksummed.parquet").to_vec();
    let read_stock = |bytes: &[u8]| {
        let (_folder, path) = file_of(bytes);
        read::<Stock>(FileSource::new(path, Parquet::new()))
    };
    assert_eq!(read_stock(&bytes).unwrap(), [stock("north", 1, 2)]);
    let letter = bytes.windows(5).position(|word| word == b"north").unwrap();
    bytes[letter] = b'f';
    assert_fails(read_stock(&bytes), &["input.txt", "checksum"]);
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

#[test]
fn binary_is_read_as_text_or_as_bytes() {
    #[derive(Debug, PartialEq, Deserialize)]
    struct Labelled<N> {
        name: N,
        labels: BTreeMap<String, N>,
    }
    let batch = |name: &[u8]| {
        let mut labels = MapBuilder::new(None, BinaryBuilder::new(), BinaryBuilder::new());
        labels.keys().append_value("key");
        labels.values().append_value("");
        labels.append(true).unwrap();
        let name: ArrayRef = Arc::new(BinaryArray::from_vec(vec![name]));
        let columns = [("name", name), ("labels", Arc::new(labels.finish()))];
        RecordBatches::new(RecordBatch::try_from_iter(columns))
    };
    fn labelled<N: Default>(name: N) -> [Labelled<N>; 1] {
        [Labelled { name, labels: [("key".to_owned(), N::default())].into() }]
    }
    let text = read::<Labelled<String>>(batch("Zoë".as_bytes()));
    assert_eq!(text.unwrap(), labelled("Zoë".to_owned()));
    assert_eq!(read::<Labelled<Vec<u8>>>(batch(&[255, 0])).unwrap(), labelled(vec![255, 0]));
    assert_fails(read::<Labelled<String>>(batch(&[255, 0])), &["row 1", "`name`", "not UTF-8"]);
}

#[test]
fn the_options_that_errors_name_settle_columns_of_another_type() {
    #[derive(Clone, Serialize, Deserialize)]
    struct Exported {
        at: i64,
        day: String,
        price: String,
        ratio: f64,
    }
    #[derive(Debug, PartialEq, Deserialize)]
    struct Sale {
        at: Timestamp,
        day: Date,
        price: Decimal,
        ratio: f64,
        note: Option<String>,
    }
    let rows =
        vec![Exported { at: 7, day: "03/04/2024".into(), price: "1,200".into(), ratio: 1.125 }];
    let (at, day) = (Timestamp::from_millis(7000), Date::from_ymd(2024, 4, 3).unwrap());
    let sales = [Sale { at, day, price: Decimal::new(12, 1), ratio: 1.125, note: None }];
    let out = tempfile::tempdir().unwrap();
    write(rows.clone(), FileSink::new(out.path(), Parquet::new())).unwrap();
    let read_as = |format: &Parquet| read::<Sale>(FileSource::new(out.path(), format.clone()));

    let format = Parquet::new().epoch_unit(EpochUnit::Seconds);
    assert_fails(read_as(&format), &["`note`", "allow_missing_columns()"]);
    let format = format.allow_missing_columns();
    assert_fails(read_as(&format), &["`day`", "date_order("]);
    let format = format.date_order(DateOrder::DayFirst);
    assert_fails(read_as(&format), &["`price`", "decimal_comma()"]);
    assert_eq!(read_as(&format.decimal_comma()).unwrap(), sales);

    let batches = RecordBatches::new(Columns::new().to_batch(&rows)).allow_missing_columns();
    let batches = batches.epoch_unit(EpochUnit::Seconds).date_order(DateOrder::DayFirst);
    assert_eq!(read::<Sale>(batches.decimal_comma()).unwrap(), sales);
}
