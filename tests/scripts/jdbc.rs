//! `jdbc`, against PostgreSQL and MySQL.

use std::net::TcpListener;
use std::path::Path;

use stream_dsl::prelude::*;

use crate::support::servers::{setting, unique_name};
use crate::support::*;

const SERVERS: &[&str] = &[
    #[cfg(feature = "postgres")]
    "POSTGRES",
    #[cfg(feature = "mysql")]
    "MYSQL",
];

table_query! {
    fn count_counts(env: &Env, url: &str, table: &str, input: &Path) {
        "CREATE TABLE words (word STRING) WITH ('connector' = 'filesystem', 'path' = :input, 'format' = 'csv');
         CREATE TABLE counts (n INT, word STRING, half DECIMAL(5, 2), PRIMARY KEY (n) NOT ENFORCED) WITH (
             'connector' = 'jdbc', 'url' = :url, 'table-name' = :table, 'username' = 'test',
             'password' = 'testsecret', 'sink.buffer-flush.max-rows' = '1', 'sink.buffer-flush.interval' = '0',
             'sink.max-retries' = '0');
         INSERT INTO counts SELECT COUNT(*), word, COUNT(*) * 0.5 FROM words GROUP BY word"
    }
}

table_query! {
    fn scan_and_look_up(env: &Env, url: &str, table: &str, output: &Path) {
        "CREATE TABLE counts (n INT, word STRING, half DECIMAL(5, 2)) WITH (
             'connector' = 'jdbc', 'url' = :url, 'table-name' = :table, 'driver' = 'org.postgresql.Driver',
             'lookup.cache' = 'PARTIAL', 'lookup.partial-cache.max-rows' = '10');
         CREATE TABLE numbers (n BIGINT, seen AS PROCTIME()) WITH (
             'connector' = 'datagen', 'fields.n.kind' = 'sequence', 'fields.n.start' = '1', 'fields.n.end' = '3');
         CREATE TABLE file (how STRING, n BIGINT, word STRING, half DECIMAL(5, 2))
         WITH ('connector' = 'filesystem', 'path' = :output, 'format' = 'csv');
         INSERT INTO file SELECT 'scan', * FROM counts;
         INSERT INTO file SELECT 'lookup', numbers.n, word, half
         FROM numbers LEFT JOIN counts FOR SYSTEM_TIME AS OF numbers.seen AS c ON c.n = numbers.n"
    }
}

#[test]
#[ignore = "needs a server"]
fn a_table_is_upserted_by_another_key_then_scanned_and_looked_up() {
    for server in SERVERS {
        let (url, table) = (setting(server), unique_name());
        let create =
            format!("CREATE TABLE {table} (n INT PRIMARY KEY, word TEXT, half DECIMAL(5, 2))");
        Database::new(&url).execute(&create).unwrap();
        // `b` takes the key 1 from `a` and leaves it again, so `a` must come back.
        let (url, files) = (format!("jdbc:{url}"), Files::with("a\nb\nb\nb\n"));
        run(|env| count_counts(env, &url, &table, &files.input));
        run(|env| scan_and_look_up(env, &url, &table, &files.output));
        assert_eq!(
            files.sorted_lines(),
            ["lookup,1,a,0.50", "lookup,2,,", "lookup,3,b,1.50", "scan,1,a,0.50", "scan,3,b,1.50"]
        );
    }
}

#[test]
fn no_password_is_in_an_error_or_the_plan() {
    let closed = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    for server in SERVERS {
        let url = format!("jdbc:{}://test:urlsecret@{closed}/test", server.to_lowercase());
        let (env, files) = (Env::new(), Files::with("a\n"));
        count_counts(&env, &url, "counts", &files.input);
        let (plan, error) = (env.explain(), env.execute().unwrap_err());
        let shown = format!("{plan} {error} {error:?}");
        assert!(shown.contains(&closed.to_string()) && !shown.contains("secret"), "{shown}");
    }
}
