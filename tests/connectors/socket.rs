//! Text over TCP.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::mpsc;

use stream_dsl::prelude::*;

use crate::support::*;

fn listen() -> (TcpListener, String) {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = server.local_addr().unwrap().to_string();
    (server, address)
}

#[test]
fn a_source_reads_until_the_server_closes() {
    let (server, address) = listen();
    std::thread::spawn(move || server.accept().unwrap().0.write_all(b"a;b\nc;d").unwrap());
    let lines = read::<String>(Socket::new(address, Lines::new().delimiter(";")));
    assert_eq!(lines.unwrap(), ["a", "b\nc", "d"]);
}

#[test]
fn a_source_reconnects_until_the_server_stays_away() {
    let (server, address) = listen();
    let source = Socket::new(&address, Lines::new()).reconnect().retry(quick_retry(2));
    let job = Live::<String>::start(Env::new(), source);
    for line in ["1", "second"] {
        let mut connection = server.accept().unwrap().0;
        writeln!(connection, "{line}").unwrap();
        assert_eq!(job.take(1), [line]);
    }
    drop(server);
    assert_fails(job.failure(), &[&address, "after 2 retries"]);
}

#[test]
fn a_sink_reconnects_and_starts_with_a_whole_record() {
    let ((server, address), (sender, numbers), env) = (listen(), mpsc::channel(), Env::new());
    env.from_iter(numbers).write(Socket::new(address, JsonLines::new()).retry(quick_retry(5)));
    let job = std::thread::spawn(move || env.execute());
    sender.send([0]).unwrap();
    let first = BufReader::new(server.accept().unwrap().0).lines().next();
    assert_eq!(first.unwrap().unwrap(), "[0]");

    server.set_nonblocking(true).unwrap();
    let mut second = None;
    wait_until(|| {
        sender.send([1]).unwrap();
        second = server.accept().ok();
        second.is_some()
    });
    drop(sender);
    job.join().unwrap().unwrap();
    let lines: Vec<_> = BufReader::new(second.unwrap().0).lines().map(Result::unwrap).collect();
    assert!(!lines.is_empty() && lines.iter().all(|line| line == "[1]"));
}

#[test]
fn a_sink_fails_when_no_server_listens() {
    let (env, address) = (Env::new(), closed_address());
    env.from_sequence(0..1).write(Socket::new(&address, Lines::new()).retry(quick_retry(1)));
    assert_fails(env.execute(), &[&address, "after 1 retries"]);
}
