//! PostgreSQL and MySQL. Each test runs against both.

use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use stream_dsl::prelude::*;
use stream_dsl::table::Lookup;
use stream_dsl::testing::check_job;

use crate::crash::{self, Crashes};
use crate::support::*;

macro_rules! on_each_server {
    ($($test:ident)*) => {
        #[cfg(feature = "postgres")]
        on_each_server!(@ postgres: $($test)*);
        #[cfg(feature = "mysql")]
        on_each_server!(@ mysql: $($test)*);
    };
    (@ $server:ident: $($test:ident)*) => {
        mod $server {$(
            #[test]
            #[ignore = "needs a server"]
            fn $test() {
                super::$test(&super::Server::new(stringify!($server)));
            }
        )*}
    };
}

on_each_server! {
    every_type_is_written_and_read_back
    a_changelog_is_applied_at_any_batch_size
    names_and_values_stay_data
    rows_are_looked_up_by_their_key
    a_refusal_ends_the_job_and_names_its_cause
    a_query_resumes_or_says_that_it_cannot
    polling_finds_new_rows_and_ties_across_a_broken_connection
    kills_lose_no_row_and_leave_no_trace_with_a_key
}

struct Server {
    kind: &'static str,
    url: String,
    database: Database,
}

impl Server {
    fn new(kind: &'static str) -> Self {
        let url = setting(&kind.to_uppercase());
        Self { kind, database: Database::new(&url), url }
    }

    /// Runs SQL that is written for PostgreSQL.
    fn run(&self, sql: &str) {
        let for_mysql = sql.replace('"', "`").replace("TIMESTAMPTZ", "DATETIME(3)");
        self.database.execute(if self.kind == "mysql" { &for_mysql } else { sql }).unwrap();
    }

    fn table(&self, columns: &str) -> String {
        let name = unique_name();
        self.run(&format!("CREATE TABLE {name} ({columns})"));
        name
    }

    fn stock_table(&self) -> String {
        self.table("shop VARCHAR(9), item BIGINT, count BIGINT, PRIMARY KEY (shop, item)")
    }

    fn stock(&self, table: &str) -> Vec<Stock> {
        sorted(read(SqlSource::table(self.database.clone(), table)).unwrap())
    }

    fn sink(&self, table: &str) -> SqlSink {
        SqlSink::new(self.database.clone(), table)
    }
}

fn every_type_is_written_and_read_back(server: &Server) {
    let table = server.table(
        "placed_at TIMESTAMPTZ, name TEXT, qty BIGINT, unit_price DECIMAL(30, 3), \
         discount DOUBLE PRECISION, paid BOOLEAN",
    );
    let mut rows = orders();
    (rows[0].qty, rows[0].unit_price) = (i64::MAX, "12345678901234567.891".parse().unwrap());
    rows[1].placed_at = rows[1].placed_at.add_millis(250);
    write(rows.clone(), server.sink(&table)).unwrap();
    let all = SqlSource::table(server.database.clone(), &table).rising("placed_at");
    assert_eq!(read::<Order>(all).unwrap(), rows);

    let place = if server.kind == "mysql" { "?" } else { "$1" };
    let later = format!("SELECT * FROM {table} WHERE placed_at > {place};");
    let later = SqlSource::query(server.database.clone(), later).bind(rows[0].placed_at);
    assert_eq!(read::<Order>(later).unwrap(), rows[1..]);
}

fn a_changelog_is_applied_at_any_batch_size(server: &Server) {
    for rows in [1, 3, 1000] {
        let (table, (changes, left)) = (server.stock_table(), stock_changes());
        write(changes, server.sink(&table).flush_rows(rows).upsert(["shop", "item"])).unwrap();
        assert_eq!(server.stock(&table), left);
    }
    let (table, many) = (server.stock_table(), (0..12_000).map(|item| stock("a", item, 0)));
    let sink = server.sink(&table).flush_rows(usize::MAX).upsert(["shop", "item"]);
    write(many.clone().map(|row| Change::new(RowKind::Insert, row)).collect(), sink.clone())
        .unwrap();
    write(many.skip(11_500).map(|row| Change::new(RowKind::Delete, row)).collect(), sink).unwrap();
    assert_eq!(server.stock(&table).len(), 11_500);
}

fn names_and_values_stay_data(server: &Server) {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct Awkward {
        #[serde(rename = "Select; --")]
        text: String,
    }
    let mark = if server.kind == "mysql" { '`' } else { '"' };
    let name = unique_name();
    server.run(&format!(r#"CREATE TABLE "{name}"" x" ("Select; --" TEXT)"#));
    let table = format!("{name}{mark} x");
    let rows = vec![Awkward { text: "'); DROP TABLE t; -- \\ \" ? $1 😀".to_owned() }];
    write(rows.clone(), server.sink(&table)).unwrap();
    assert_eq!(read::<Awkward>(SqlSource::table(server.database.clone(), table)).unwrap(), rows);
}

fn rows_are_looked_up_by_their_key(server: &Server) {
    let (table, rows) = (server.stock_table(), vec![stock("a", 1, 5), stock("b", 1, 6)]);
    write(rows.clone(), server.sink(&table)).unwrap();
    let mut by_item = SqlLookup::new(server.database.clone(), &table, ["item"]);
    assert_eq!(sorted::<Stock>(by_item.lookup(&1).unwrap()), rows);
    let mut by_both = SqlLookup::new(server.database.clone(), &table, ["shop", "item"]);
    let mut find = |shop: Option<&str>| -> Vec<Stock> { by_both.lookup(&(shop, 1)).unwrap() };
    assert_eq!(find(Some("b")), rows[1..]);
    assert_eq!([find(Some("' OR ''='")), find(None)], [[], []]);
}

fn a_refusal_ends_the_job_and_names_its_cause(server: &Server) {
    let table = server.stock_table();
    assert_fails(
        write(vec![stock("far too long", 1, 1)], server.sink(&table)),
        &[&table, "too long"],
    );
    assert_fails(write(vec![stock("a", 1, 1)], server.sink(&table).key(["iten"])), &["`iten`"]);
    let query = |sql| SqlSource::query(server.database.clone(), sql);
    let text_for_number = query("SELECT 'a' AS shop, 'x' AS item, 1 AS count");
    assert_fails(read::<Stock>(text_for_number), &["row 1", "`item`", "`x`"]);
    assert_fails(read::<Order>(query("SELECT 1 AS qty")), &["no column `discount`"]);
    if server.kind == "mysql" {
        let binary_for_text = query("SELECT x'ff00' AS shop, 1 AS item, 1 AS count");
        assert_fails(read::<Stock>(binary_for_text), &["`shop`", "not UTF-8"]);
    }

    // The test servers have no certificate that the system trusts.
    let careful = SqlSource::table(server.database.clone().require_tls(), &table);
    let message = read::<Stock>(careful).unwrap_err().to_string();
    assert!(message.contains("TLS") || message.contains("secure"), "{message}");

    let stranger = server.database.clone().password("wrong-secret");
    let message = read::<Stock>(SqlSource::table(stranger, table)).unwrap_err().to_string();
    assert!(message.contains("password") && !message.contains("secret"), "{message}");
}

fn a_query_resumes_or_says_that_it_cannot(server: &Server) {
    let (table, rows) =
        (server.stock_table(), Vec::from_iter((0..3000).map(|n| stock("a", n, n / 700))));
    write(rows.clone(), server.sink(&table)).unwrap();
    let ordered =
        SqlSource::query(server.database.clone(), format!("SELECT * FROM {table} ORDER BY item"));
    for source in [ordered.clone(), ordered.clone().rising("count")] {
        assert_eq!(sorted(check_job(|env| env.read::<Stock>(source.clone())).unwrap()), rows);
    }
    let checkpoints = tempfile::tempdir().unwrap();
    let run = || {
        let env = Env::new().checkpoints(Checkpoints::in_dir(checkpoints.path()));
        env.read::<Stock>(ordered.clone()).for_each(drop);
        env.execute()
    };
    run().unwrap();
    server.run(&format!("UPDATE {table} SET count = 9 WHERE item = 5"));
    assert_fails(run(), &["not those that were read before"]);
}

/// Stands between a job and its server, so that a test can break their connections.
struct Relay {
    url: String,
    connections: Arc<Mutex<Vec<TcpStream>>>,
}

impl Relay {
    fn to(url: &str) -> Self {
        let server = url.rsplit_once('@').unwrap().1.split('/').next().unwrap().to_owned();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = url.replace(&server, &listener.local_addr().unwrap().to_string());
        let connections = Arc::new(Mutex::new(Vec::new()));
        let open = Arc::clone(&connections);
        std::thread::spawn(move || {
            for near in listener.incoming().map(Result::unwrap) {
                let far = TcpStream::connect(&server).unwrap();
                for (from, to) in [(&near, &far), (&far, &near)] {
                    let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                    std::thread::spawn(move || std::io::copy(&mut from, &mut to));
                }
                open.lock().unwrap().extend([near, far]);
            }
        });
        Self { url, connections }
    }

    fn cut(&self) {
        let connections = std::mem::take(&mut *self.connections.lock().unwrap());
        assert!(!connections.is_empty());
        connections.iter().for_each(|connection| drop(connection.shutdown(Shutdown::Both)));
    }
}

fn polling_finds_new_rows_and_ties_across_a_broken_connection(server: &Server) {
    let (table, relay) = (server.stock_table(), Relay::to(&server.url));
    let database = Database::new(&relay.url).retry(quick_retry(5));
    let source = SqlSource::table(database.clone(), &table).rising("count");
    let job = Live::<Stock>::start(Env::new(), source.poll(Duration::from_millis(10)));
    let (env, (sender, rows)) = (Env::new(), std::sync::mpsc::channel());
    env.from_iter(rows).write(SqlSink::new(database, &table).flush_rows(1).key(["shop", "item"]));
    let writer = std::thread::spawn(move || env.execute());
    for row in [stock("a", 1, 9), stock("a", 2, 9), stock("a", 3, 10)] {
        sender.send(row.clone()).unwrap();
        assert_eq!(job.take(1), [row]);
        relay.cut();
    }
    drop(sender);
    writer.join().unwrap().unwrap();
    job.stop();
}

fn kills_lose_no_row_and_leave_no_trace_with_a_key(server: &Server) {
    let test =
        format!("database::{}::kills_lose_no_row_and_leave_no_trace_with_a_key", server.kind);
    let crashes = Crashes::of(&test, |numbers, tables| {
        let (keyed, plain) = tables.split_once(' ').unwrap();
        let rows = numbers.map(|n| stock("a", n, n));
        rows.clone().write(server.sink(keyed).key(["shop", "item"]));
        rows.write(server.sink(plain));
    });
    let (keyed, plain) = (server.stock_table(), server.table("shop TEXT, item INT, count INT"));
    crashes.run(8, &format!("{keyed} {plain}"));
    let (all, mut at_least_once) =
        ((0..crash::COUNT).map(|n| stock("a", n, n)), server.stock(&plain));
    at_least_once.dedup();
    assert_eq!(server.stock(&keyed), Vec::from_iter(all.clone()));
    assert_eq!(at_least_once, Vec::from_iter(all));
}

#[test]
#[cfg(all(feature = "mysql", feature = "postgres"))]
fn a_server_that_stays_away_fails_the_job_and_no_password_shows() {
    for (scheme, rest, cause) in [
        ("jdbc:postgresql", "db", "after 2 retries"),
        ("mysql", "db", "after 2 retries"),
        ("postgres", "db?s3cret", "not valid"),
        ("mysql", "db?s3cret=1", "not valid"),
        ("oracle", "db", "must start with"),
    ] {
        let url = format!("{scheme}://me:s3cret@{}/{rest}", closed_address());
        let sink = SqlSink::new(Database::new(url).password("s3cret").retry(quick_retry(2)), "t");
        let shown =
            format!("{sink:?} {}", write(vec![stock("a", 1, 1)], sink.clone()).unwrap_err());
        assert!(shown.contains(cause) && !shown.contains("s3cret"), "{shown}");
    }
}
