//! What the server answers, and that no client can hold it up.

use std::io::{Read, Write};

use crate::support::*;

#[test]
fn serves_the_page_and_all_that_it_refers_to() {
    let Clicks { address, job: _job, .. } = Clicks::start(env());
    let (mut wanted, mut fetched) = (vec!["/".to_owned()], Vec::new());
    while let Some(path) = wanted.pop() {
        for quoted in get(address, &path).split('"') {
            let name = quoted.strip_prefix("assets/").or(quoted.strip_prefix("./"));
            wanted.extend(name.map(|name| format!("/assets/{name}")));
        }
        fetched.push(path);
        wanted.retain(|path| !fetched.contains(path));
    }
    let assets = concat!(env!("CARGO_MANIFEST_DIR"), "/stream-core/src/dashboard/assets");
    assert_eq!(fetched.len(), std::fs::read_dir(assets).unwrap().count());
}

#[test]
fn head_gives_the_headers_of_get_and_no_body() {
    let Clicks { address, job: _job, .. } = Clicks::start(env());
    for path in ["/", "/missing"] {
        let ask = |method| send(address, format!("{method} {path} HTTP/1.0\r\n\r\n"));
        let (full, brief) = (ask("GET"), ask("HEAD"));
        assert_eq!((&brief.head, brief.body.as_str()), (&full.head, ""));
        assert!(full.head.contains(&format!("Content-Length: {}\r\n", full.body.len())));
        assert!(full.head.contains("Content-Security-Policy: default-src 'none';"));
    }
}

#[test]
fn refuses_all_but_well_formed_reads() {
    let Clicks { address, job: _job, .. } = Clicks::start(env());
    let filler = "x".repeat(40_000);
    for (request, status) in [
        ("GET /metrics?name=x HTTP/1.1\r\nhOsT: localhost\r\n\r\n".to_owned(), 200),
        (format!("POST / HTTP/1.0\r\nContent-Length: 40000\r\n\r\n{filler}"), 405),
        ("DELETE /api/job HTTP/1.0\r\n\r\n".into(), 405),
        ("GET /assets/../mod.rs HTTP/1.0\r\n\r\n".into(), 404),
        ("GET / HTTP/1.1\r\n\r\n".into(), 400),
        ("GET / HTTP/1.1\r\nHost: localhost\r\nHost: other.example\r\n\r\n".into(), 400),
        ("\u{16}\u{3}\u{1}\0".into(), 400),
        (format!("GET /{filler}"), 431),
        (format!("GET / HTTP/1.0\r\n{}\r\n", "A: b\r\n".repeat(200)), 431),
    ] {
        assert_eq!(send(address, &request).status, status, "{request:.60}");
    }
}

#[test]
fn refuses_foreign_hosts() {
    let Clicks { address, job: _job, .. } = Clicks::start(env());
    let status = |host| send(address, format!("GET / HTTP/1.1\r\nHost: {host}\r\n\r\n")).status;
    for host in ["localhost", "LocalHost:9000", "127.0.0.1:1", "[::1]", "[::1]:8081"] {
        assert_eq!(status(host), 200, "{host}");
    }
    for host in ["other.example", "localhost.example", "127.0.0.1.example:80", "localhost:1@x", ""]
    {
        assert_eq!(status(host), 403, "{host}");
    }
}

#[test]
fn slow_and_silent_clients_hold_up_neither_others_nor_the_job() {
    let Clicks { address, job, input } = Clicks::start(env());
    let mut silent: Vec<_> = (0..100).map(|_| connect(address)).collect();
    let mut slow = connect(address);
    for piece in ["GE", "T /metrics HT", "TP/1.0\r\n", "\r\n"] {
        assert!(get(address, "/metrics").contains("stream_dsl_running"));
        slow.write_all(piece.as_bytes()).unwrap();
    }
    assert_eq!(read_response(slow).status, 200);

    drop(input);
    assert_eq!(job.finish().unwrap().events_in(), 5);
    assert!(silent.iter_mut().all(|client| client.read(&mut [0]).unwrap() == 0));
}

#[test]
fn a_client_that_never_stops_sending_is_cut_off() {
    let Clicks { address, job: _job, .. } = Clicks::start(env());
    let mut talker = connect(address);
    assert!((0..10_000).any(|_| talker.write_all(&[b'x'; 1 << 16]).is_err()));
    assert!(get(address, "/").contains("<html"));
}

#[test]
fn a_client_that_does_not_read_holds_nobody_up_and_gets_its_answer_later() {
    // More than the sockets' buffers take.
    let name = "n".repeat(8 << 20);
    let env = env().name(&name);
    env.from_iter(0..1).for_each(drop);
    let _job = env.execute_stepped().unwrap();
    let address = env.dashboard_address().unwrap();
    let mut lazy = connect(address);
    lazy.write_all(b"GET /api/job HTTP/1.0\r\n\r\n").unwrap();
    lazy.peek(&mut [0]).unwrap();
    assert!(get(address, "/").contains("<html"));
    assert!(read_response(lazy).body.contains(&name));
}
