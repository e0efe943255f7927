//! What a script can say, whatever its connectors.

use std::path::Path;

use stream_dsl::connect::script::by_key;
use stream_dsl::prelude::*;
use stream_dsl::testing::check_job;

use crate::support::*;

#[function]
fn doubled(n: i32) -> i32 {
    n * 2
}

table_query! {
    fn windows(env: &Env, input: &Path, output: &Path, least: i32) {
        "-- A comment; with a semicolon, and a quote that isn't closed.
         CREATE TEMPORARY TABLE IF NOT EXISTS clicks (
             `user` STRING COMMENT 'who',
             millis BIGINT,
             n INT,
             twice AS doubled(n) COMMENT 'a function in Rust',
             clicked AS TO_TIMESTAMP_LTZ(millis, 3),
             seen AS PROCTIME(),
             WATERMARK FOR clicked AS clicked - INTERVAL '1' SECOND
         ) COMMENT 'clicks; all of them' WITH ('connector' = 'filesystem', 'path' = :input, 'format' = 'csv');
         CREATE TABLE IF NOT EXISTS clicks (other INT) WITH ('connector' = 'datagen');
         CREATE TABLE totals (ended TIMESTAMP(3), note STRING, total INT)
         WITH ('connector' = 'filesystem', 'path' = :output, 'format' = 'csv');
         CREATE TEMPORARY VIEW big (t, amount) COMMENT 'a view' AS
         SELECT clicked, twice FROM clicks WHERE n >= :least AND seen > clicked;
         BEGIN STATEMENT SET;
         INSERT INTO totals (total, ended) /* in another order */
         SELECT SUM(amount), window_end FROM TABLE(TUMBLE(TABLE big, DESCRIPTOR(t), INTERVAL '10' SECOND))
         GROUP BY window_start, window_end;
         INSERT INTO totals (SELECT clicked, `user`, n FROM clicks WHERE n < :least);
         END;"
    }
}

#[test]
fn computed_columns_views_and_several_inserts_share_one_source() {
    let files = Files::with("a,1000,1\nb,10500,2\nc,9900,3\nd,12000,4\nlate,9000,5\n");
    let report = run(|env| windows(env, &files.input, &files.output, 2));
    assert_eq!(
        files.sorted_lines(),
        ["1970-01-01 00:00:01,a,1", "1970-01-01 00:00:10,,6", "1970-01-01 00:00:20,,12"]
    );
    assert_eq!((report.events_in(), report.late_events()), (5, 1));
}

table_query! {
    fn converted(env: &Env, orders: Stream<Order>, rates: &Path, output: &Path) {
        "CREATE TABLE rates (
             currency STRING, rate INT, since TIMESTAMP(3),
             WATERMARK FOR since AS since, CONSTRAINT pk PRIMARY KEY (currency) NOT ENFORCED
         ) WITH ('connector' = 'filesystem', 'path' = :rates, 'format' = 'debezium-json');
         CREATE TABLE priced (amount INT) WITH ('connector' = 'filesystem', 'path' = :output, 'format' = 'csv');
         INSERT INTO priced SELECT amount * rate
         FROM orders AS o JOIN rates FOR SYSTEM_TIME AS OF o.placed AS r ON o.currency = r.currency"
    }
}

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Order {
    #[event(time)]
    placed: Timestamp,
    currency: String,
    amount: i32,
}

#[test]
fn a_stream_parameter_joins_a_versioned_table() {
    let rate = |rate, since| format!(r#"{{"currency":"EUR","rate":{rate},"since":{since}}}"#);
    let (first, second) = (rate(2, 1000), rate(3, 5000));
    let files = Files::with(&format!(
        "{{\"op\":\"c\",\"after\":{first}}}\n{{\"op\":\"u\",\"before\":{first},\"after\":{second}}}\n"
    ));
    let order = |millis| Order {
        placed: Timestamp::from_millis(millis),
        currency: "EUR".into(),
        amount: 10,
    };
    run(|env| {
        let orders =
            env.from_iter([500, 2000, 6000].map(order)).watermarks(Watermarks::monotonous());
        converted(env, orders, &files.input, &files.output);
    });
    assert_eq!(files.lines(), ["20", "30"]);
}

table_query! {
    fn word_count(env: &Env, input: &Path, output: &Path) {
        "SET 'execution.runtime-mode' = 'batch';
         CREATE TABLE words (word STRING) WITH ('connector' = 'filesystem', 'path' = :input, 'format' = 'csv');
         CREATE TABLE counts (word STRING, n BIGINT)
         WITH ('connector' = 'filesystem', 'path' = :output, 'format' = 'csv');
         INSERT INTO counts SELECT word, COUNT(*) FROM words GROUP BY word"
    }
}

#[test]
fn batch_mode_writes_final_rows_and_needs_a_batch_job() {
    let files = Files::with("a\nb\na\n");
    let message = failure(|env| word_count(env, &files.input, &files.output));
    assert!(message.contains("`Env::batch`"), "{message}");
    let env = Env::new().batch();
    word_count(&env, &files.input, &files.output);
    env.execute().unwrap();
    assert_eq!(files.sorted_lines(), ["a,2", "b,1"]);
}

#[test]
fn a_late_retraction_does_not_delete_the_row_that_replaced_it() {
    use RowKind::{Delete, Insert, UpdateAfter, UpdateBefore};
    let changes = |list: &[(RowKind, i32)]| {
        Vec::from_iter(list.iter().map(|&(kind, n)| Change::new(kind, ('k', n))))
    };
    let given = changes(&[
        (Insert, 1),
        (Insert, 2),
        (UpdateBefore, 1),
        (Insert, 3),
        (Delete, 3),
        (Delete, 2),
    ]);
    let applied =
        check_job(|env| by_key(env.from_collection(given.clone()), |row| row.0.to_string()));
    assert_eq!(
        applied.unwrap(),
        changes(&[(Insert, 1), (UpdateAfter, 2), (UpdateAfter, 3), (UpdateAfter, 2), (Delete, 2)])
    );
}
