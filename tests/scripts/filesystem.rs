//! `filesystem`, in each format.

use std::path::Path;

use stream_dsl::prelude::*;

use crate::support::*;

table_query! {
    fn copy(env: &Env, input: impl AsRef<Path>, csv: &Path, json: String) {
        r"CREATE TABLE input (n INT NOT NULL, `the name` STRING, d DECIMAL(4, 2), t TIMESTAMP(3), z TIMESTAMP_LTZ(3))
          WITH ('connector' = 'filesystem', 'path' = :input, 'format' = 'csv',
                'csv.field-delimiter' = '\t', 'csv.allow-comments' = 'true');
          CREATE TABLE csv (n INT, `the name` STRING, d DECIMAL(4, 2), t TIMESTAMP(3), z TIMESTAMP_LTZ(3))
          WITH ('connector' = 'filesystem', 'path' = :csv, 'format' = 'csv');
          CREATE TABLE json (n INT, `type` STRING NOT NULL, d DECIMAL(3, 1), t TIMESTAMP(3), z TIMESTAMP_LTZ(3))
          WITH ('connector' = 'filesystem', 'path' = :json, 'format' = 'json');
          INSERT INTO csv SELECT * FROM input;
          INSERT INTO json SELECT * FROM input;"
    }
}

#[test]
fn text_has_no_header_and_has_flinks_times() {
    let csv = Files::with(
        "# note\n1\ta,b\t1.25\t2024-02-29 23:57:00\t2024-02-29 23:57:05.25Z\n2\tNA\t\t\t\n",
    );
    let json = Files::with("");
    run(|env| copy(env, &csv.input, &csv.output, format!("file://{}", json.output.display())));
    assert_eq!(
        csv.lines(),
        ["1,\"a,b\",1.25,2024-02-29 23:57:00,2024-02-29 23:57:05.25Z", "2,NA,,,"]
    );
    assert_eq!(
        json.lines(),
        [
            r#"{"n":1,"type":"a,b","d":1.3,"t":"2024-02-29 23:57:00","z":"2024-02-29 23:57:05.25Z"}"#,
            r#"{"n":2,"type":"NA","d":null,"t":null,"z":null}"#,
        ]
    );
}

#[test]
fn a_value_that_its_column_cannot_hold_ends_the_job() {
    let cases = [
        ("1\t\t1\t\t\n", "the column `json.type` cannot be NULL"),
        ("1\ta\t100\t\t\n", "100 is too large for `input.d`, a DECIMAL(4, 2)"),
        ("1\ta\t99.99\t\t\n", "99.99 is too large for `json.d`, a DECIMAL(3, 1)"),
        ("x\ta\t1\t\t\n", "line 1"),
    ];
    for (input, cause) in cases {
        let (csv, json) = (Files::with(input), Files::with(""));
        let message =
            failure(|env| copy(env, &csv.input, &csv.output, json.output.display().to_string()));
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_path_of_another_scheme_is_refused() {
    let files = Files::with("");
    let message = failure(|env| copy(env, &files.input, &files.output, "other://place".into()));
    assert!(message.contains("a path in `other://`"), "{message}");
}

table_query! {
    fn by_country(env: &Env, input: &Path, output: &Path) {
        "CREATE TABLE input (n INT, country STRING) WITH (
             'connector' = 'filesystem', 'path' = :input, 'format' = 'json', 'json.ignore-parse-errors' = 'true');
         CREATE TABLE output (n INT, country STRING) PARTITIONED BY (country) WITH (
             'connector' = 'filesystem', 'path' = :output, 'format' = 'csv',
             'sink.rolling-policy.file-size' = '1MB', 'sink.rolling-policy.rollover-interval' = '10 min');
         INSERT INTO output SELECT * FROM input"
    }
}

#[test]
fn partitions_are_folders_and_skipped_records_are_counted() {
    let files = Files::with("{\"n\":1,\"country\":\"PERU\"}\nnonsense\n{\"n\":2}\n");
    let report = run(|env| by_country(env, &files.input, &files.output));
    assert_eq!(report.metric("dead_letters"), 1);
    assert_eq!(lines_in(&files.output.join("country=PERU")), ["1"]);
    assert_eq!(lines_in(&files.output.join("country=__DEFAULT_PARTITION__")), ["2"]);
}

table_query! {
    fn changes(env: &Env, input: &Path, output: &Path) {
        "CREATE TABLE input (id INT PRIMARY KEY NOT ENFORCED, price DECIMAL(5, 2), twice AS price * 2)
         WITH ('connector' = 'filesystem', 'path' = :input, 'format' = 'debezium-json');
         CREATE TABLE output (id INT, twice DECIMAL(6, 2))
         WITH ('connector' = 'filesystem', 'path' = :output, 'format' = 'debezium-json');
         INSERT INTO output SELECT id, twice FROM input"
    }
}

#[test]
fn debezium_json_is_a_changelog_both_ways() {
    let files = Files::with(concat!(
        r#"{"op":"c","after":{"id":1,"price":2}}"#,
        "\n",
        r#"{"op":"u","before":{"id":1,"price":2},"after":{"id":1,"price":2.5}}"#,
    ));
    run(|env| changes(env, &files.input, &files.output));
    assert_eq!(
        files.lines(),
        [
            r#"{"before":null,"after":{"id":1,"twice":4.00},"op":"c"}"#,
            r#"{"before":{"id":1,"twice":4.00},"after":null,"op":"d"}"#,
            r#"{"before":null,"after":{"id":1,"twice":5.00},"op":"c"}"#,
        ]
    );
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_is_written_and_read_back() {
    table_query! {
        fn write(env: &Env, output: &Path) {
            "CREATE TABLE p (n INT, d DECIMAL(5, 2), t TIMESTAMP(3))
             WITH ('connector' = 'filesystem', 'path' = :output, 'format' = 'parquet');
             INSERT INTO p VALUES (1, 2.5, TIMESTAMP '2024-02-29 23:57:00')"
        }
    }
    table_query! {
        fn read(env: &Env, input: &Path, output: &Path) {
            "CREATE TABLE p (t TIMESTAMP(3), d DECIMAL(5, 2))
             WITH ('connector' = 'filesystem', 'path' = :input, 'format' = 'parquet');
             CREATE TABLE c (t TIMESTAMP(3), d DECIMAL(5, 2))
             WITH ('connector' = 'filesystem', 'path' = :output, 'format' = 'csv');
             INSERT INTO c SELECT * FROM p"
        }
    }
    let (parquet, csv) = (Files::with(""), Files::with(""));
    run(|env| write(env, &parquet.output));
    run(|env| read(env, &parquet.output, &csv.output));
    assert_eq!(csv.lines(), ["2024-02-29 23:57:00,2.50"]);
}
