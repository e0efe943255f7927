//! `datagen` and `blackhole`.

use std::collections::BTreeSet;
use std::path::Path;

use stream_dsl::prelude::*;

use crate::support::*;

table_query! {
    fn made_up(env: &Env, rows: usize, most: i64, past: Duration, output: &Path) {
        "CREATE TABLE made (
             id BIGINT, label STRING, die TINYINT, share FLOAT, price DECIMAL(3, 1), code CHAR(4),
             word STRING, seldom BOOLEAN, `at` TIMESTAMP(3)
         ) WITH (
             'connector' = 'datagen', 'number-of-rows' = :rows,
             'fields.id.kind' = 'sequence', 'fields.id.start' = '-5', 'fields.id.end' = '9999',
             'fields.label.kind' = 'sequence', 'fields.label.start' = '1', 'fields.label.end' = '9999',
             'fields.die.min' = '1', 'fields.die.max' = :most,
             'fields.share.min' = '-0.5', 'fields.share.max' = '0.5',
             'fields.word.length' = '3', 'fields.word.var-len' = 'true',
             'fields.seldom.null-rate' = '1', 'fields.at.max-past' = :past
         );
         CREATE TABLE kept (
             id BIGINT, label STRING, die INT, share DOUBLE, price DECIMAL(3, 1), code STRING,
             word STRING, seldom BOOLEAN, `at` TIMESTAMP(3)
         ) WITH ('connector' = 'filesystem', 'path' = :output, 'format' = 'json');
         INSERT INTO kept SELECT * FROM made"
    }
}

#[derive(Deserialize)]
struct Made {
    id: i64,
    label: String,
    die: i32,
    share: f64,
    price: f64,
    code: String,
    word: String,
    seldom: Option<bool>,
    at: Timestamp,
}

#[test]
fn each_column_follows_its_options() {
    let (files, hour, began) = (Files::with(""), Duration::from_secs(3600), Timestamp::now());
    run(|env| made_up(env, 500, 6, hour, &files.output));
    let rows: Vec<Made> =
        files.lines().iter().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(rows.iter().map(|row| row.id).eq(-5..495));
    assert_eq!(BTreeSet::from_iter(rows.iter().map(|row| row.die)), (1..=6).collect());
    assert_eq!(BTreeSet::from_iter(rows.iter().map(|row| row.word.len())), (1..=3).collect());
    assert!(rows.iter().any(|row| row.at < began - hour / 2));
    for row in rows {
        assert_eq!((row.label, row.code.len(), row.seldom), ((row.id + 6).to_string(), 4, None));
        assert!(
            row.share.abs() <= 0.5 && (0.0..100.0).contains(&row.price) && row.at >= began - hour
        );
    }
}

#[test]
fn a_parameter_out_of_range_refuses_the_job() {
    let files = Files::with("");
    let message = failure(|env| made_up(env, 1, 300, Duration::ZERO, &files.output));
    assert!(
        message.contains("`fields.die.max` must be a whole number from -128 to 127, not 300"),
        "{message}"
    );
}

table_query! {
    fn into_nothing(env: &Env) {
        CREATE TABLE numbers (n INT, x DOUBLE, d DATE) WITH ("connector" = "datagen", "number-of-rows" = "40");
        CREATE TABLE nothing (n INT, c BIGINT) WITH ("connector" = "blackhole");
        INSERT INTO nothing SELECT 1, COUNT(*) FROM numbers;
    }
}

#[test]
fn a_blackhole_takes_every_change() {
    let report = run(into_nothing);
    assert_eq!((report.events_in(), report.events_out()), (40, 79));
}

table_query! {
    fn ticks(env: &Env, ticks: u8, output: &Path) {
        "CREATE TABLE ticks (seen AS PROCTIME()) WITH ('connector' = 'datagen', 'number-of-rows' = :ticks);
         CREATE TABLE counts (n BIGINT) WITH ('connector' = 'filesystem', 'path' = :output, 'format' = 'csv');
         INSERT INTO counts SELECT COUNT(*) OVER (ORDER BY seen ROWS UNBOUNDED PRECEDING) FROM ticks"
    }
}

#[test]
fn a_table_can_have_only_processing_time_and_the_name_of_a_parameter() {
    let files = Files::with("");
    run(|env| ticks(env, 3, &files.output));
    assert_eq!(files.lines(), ["1", "2", "3"]);
}
