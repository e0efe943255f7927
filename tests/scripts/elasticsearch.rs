//! `elasticsearch-7`.

use std::io::Write;
use std::net::TcpStream;
use std::path::Path;

use serde_json::{Value, json};
use stream_dsl::prelude::*;

use crate::support::servers::{setting, unique_name};
use crate::support::*;

table_query! {
    fn totals(env: &Env, hosts: &str, index: &str, input: &Path) {
        "CREATE TABLE sales (shop STRING, item INT, price DECIMAL(5, 2))
         WITH ('connector' = 'filesystem', 'path' = :input, 'format' = 'csv');
         CREATE TABLE totals (shop STRING, item INT, total DECIMAL(9, 2), PRIMARY KEY (shop, item) NOT ENFORCED)
         WITH ('connector' = 'elasticsearch-7', 'hosts' = :hosts, 'index' = :index,
               'document-id.key-delimiter' = '$', 'sink.bulk-flush.max-actions' = '1',
               'sink.bulk-flush.max-size' = '1mb', 'sink.bulk-flush.interval' = '0', 'socket.timeout' = '30 s',
               'sink.bulk-flush.backoff.strategy' = 'EXPONENTIAL', 'sink.bulk-flush.backoff.delay' = '10ms');
         INSERT INTO totals SELECT shop, item, SUM(price) FROM sales GROUP BY shop, item HAVING SUM(price) > 0"
    }
}

fn get(server: &str, path: &str) -> Value {
    let host = server.trim_start_matches("http://");
    let mut connection = TcpStream::connect(host).unwrap();
    write!(connection, "GET /{path} HTTP/1.0\r\nHost: {host}\r\nConnection: close\r\n\r\n")
        .unwrap();
    let reply = std::io::read_to_string(connection).unwrap();
    serde_json::from_str(reply.split_once("\r\n\r\n").unwrap().1).unwrap()
}

#[test]
#[ignore = "needs a server"]
fn documents_follow_the_result_by_its_key() {
    for server in setting("ELASTICSEARCH").split(' ') {
        let (index, files) = (unique_name(), Files::with("a,1,2\nb,1,3\na,1,0.5\nb,1,-3\n"));
        run(|env| totals(env, server, &index, &files.input));
        let kept = get(server, &format!("{index}/_doc/a$1"));
        assert_eq!(kept["_source"], json!({ "shop": "a", "item": 1, "total": 2.5 }));
        assert_eq!(get(server, &format!("{index}/_doc/b$1"))["found"], false);
    }
}
