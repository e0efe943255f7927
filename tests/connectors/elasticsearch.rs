//! The Elasticsearch sink, against servers and against a script of replies.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc;

use serde_json::{Value, json};
use stream_dsl::prelude::*;

use crate::crash::{self, Crashes};
use crate::support::*;

fn servers() -> Vec<String> {
    setting("ELASTICSEARCH").split(' ').map(String::from).collect()
}

fn ask(server: &str, method: &str, path: &str, body: &Value) -> Value {
    let (host, body) = (server.trim_start_matches("http://"), body.to_string());
    let mut connection = TcpStream::connect(host).unwrap();
    let headers = format!("Content-Type: application/json\r\nContent-Length: {}", body.len());
    let head =
        format!("{method} /{path} HTTP/1.0\r\nHost: {host}\r\nConnection: close\r\n{headers}");
    write!(connection, "{head}\r\n\r\n{body}").unwrap();
    let reply = std::io::read_to_string(connection).unwrap();
    serde_json::from_str(reply.split_once("\r\n\r\n").unwrap().1).unwrap()
}

fn documents(server: &str, index: &str) -> Vec<(String, Stock)> {
    ask(server, "POST", &format!("{index}/_refresh"), &json!({}));
    let found = ask(server, "POST", &format!("{index}/_search"), &json!({ "size": 10_000 }));
    let document =
        |hit: &Value| serde_json::from_value(json!([hit["_id"], hit["_source"]])).unwrap();
    sorted(found["hits"]["hits"].as_array().unwrap().iter().map(document).collect())
}

#[test]
#[ignore = "needs a server"]
fn a_changelog_is_applied_at_any_batch_size() {
    for (server, actions) in servers().iter().flat_map(|server| [(server, 1), (server, 1000)]) {
        let (index, (changes, left)) = (unique_name(), stock_changes());
        let sink = ElasticsearchSink::new(server, &index).flush_rows(actions);
        write(changes, sink.upsert(["shop", "item"])).unwrap();
        let ids = ["a_1", "c_1"].map(String::from);
        assert_eq!(documents(server, &index), Vec::from_iter(ids.into_iter().zip(left)));
    }
}

#[test]
#[ignore = "needs a server"]
fn kills_lose_no_document_and_leave_no_trace_with_a_key() {
    let test = "elasticsearch::kills_lose_no_document_and_leave_no_trace_with_a_key";
    let crashes = Crashes::of(test, |numbers, index| {
        let rows = numbers.map(|n| stock("a", n, n));
        for server in servers() {
            rows.clone().write(ElasticsearchSink::new(server, index).key(["item"]));
        }
    });
    let index = unique_name();
    crashes.run(8, &index);
    for server in servers() {
        let items = documents(&server, &index).into_iter().map(|(_, row)| row.item);
        assert_eq!(sorted(items.collect()), Vec::from_iter(0..crash::COUNT));
    }
}

/// A server that gives these replies in turn. It passes on each request's head and body.
fn scripted(replies: Vec<(u16, Value)>) -> (ElasticsearchSink, mpsc::Receiver<(String, String)>) {
    let (listener, (sender, requests)) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
    let hosts = format!("http://{};http://{}/", closed_address(), listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for (status, reply) in replies {
            let (mut connection, mut head) =
                (BufReader::new(listener.accept().unwrap().0), String::new());
            while !head.ends_with("\r\n\r\n") {
                connection.read_line(&mut head).unwrap();
            }
            let length =
                head.lines().find_map(|line| line.strip_prefix("content-length: ")).unwrap();
            let body = std::io::read_to_string((&mut connection).take(length.parse().unwrap()));
            drop(sender.send((head, body.unwrap())));
            let head = format!("HTTP/1.1 {status} X\r\nConnection: close");
            write!(connection.get_mut(), "{head}\r\n\r\n{reply}").unwrap();
        }
    });
    (ElasticsearchSink::new(hosts, "stock").key(["shop", "item"]).retry(quick_retry(4)), requests)
}

fn answers(statuses: &[u16]) -> (u16, Value) {
    let item =
        |status| json!({ "index": { "_id": "x", "status": status, "error": { "reason": "why" } } });
    (200, json!({ "items": statuses.iter().map(item).collect::<Vec<_>>() }))
}

#[test]
fn only_what_the_server_was_too_busy_for_is_sent_again() {
    let (sink, requests) = scripted(vec![(429, json!({})), answers(&[201, 429]), answers(&[200])]);
    write(vec![stock("a", 1, 1), stock("b_\\", 2, 2)], sink.basic_auth("me", "s3cret")).unwrap();
    let requests: Vec<_> = requests.try_iter().collect();
    assert_eq!(
        requests.iter().map(|(_, body)| body.lines().count()).collect::<Vec<_>>(),
        [4, 4, 2]
    );
    let (head, body) = &requests[2];
    assert!(head.starts_with("POST /_bulk ") && head.contains("Basic bWU6czNjcmV0"), "{head}");
    let action: Value = serde_json::from_str(body.lines().next().unwrap()).unwrap();
    assert_eq!(action, json!({ "index": { "_index": "stock", "_id": r"b\_\\_2" } }));
}

#[test]
fn any_other_answer_ends_the_job() {
    for (replies, cause) in [
        (vec![answers(&[429, 400])], "status 400: {\"reason\":\"why\"}"),
        (vec![answers(&[201, 404])], "status 404"),
        (vec![answers(&[201])], "2 actions got 1 answers"),
        (vec![answers(&[429, 429]); 4], "after 4 retries"),
        (vec![(401, json!("who?"))], "status 401"),
        (vec![(413, json!({}))], "flush_size"),
        (vec![(200, json!("hello"))], "no bulk reply"),
    ] {
        assert_fails(
            write(vec![stock("a", 1, 1), stock("b", 2, 2)], scripted(replies).0),
            &[cause],
        );
    }
    let sink = ElasticsearchSink::new(format!("http://me:s3cret@{}", closed_address()), "i");
    let shown = format!("{sink:?} {}", write(vec![1], sink.clone().api_key("s3cret")).unwrap_err());
    assert!(shown.contains("basic_auth") && !shown.contains("s3cret"), "{shown}");
}

#[test]
fn a_request_goes_when_it_is_large_or_old_enough() {
    let hour = Duration::from_secs(3600);
    for (bytes, interval) in [(1, hour), (usize::MAX, Duration::from_millis(5))] {
        let (sink, requests) = scripted(vec![answers(&[201])]);
        let (env, (sender, rows)) = (Env::new(), mpsc::channel());
        env.from_iter(rows).write(sink.flush_size(bytes).flush_interval(interval));
        let job = std::thread::spawn(move || env.execute());
        sender.send(stock("a", 1, 1)).unwrap();
        requests.recv_timeout(PATIENCE).unwrap();
        drop(sender);
        job.join().unwrap().unwrap();
    }
}
