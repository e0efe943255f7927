//! A plain HTTP client, and a job that the tests share.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Instant;

use serde_json::Value;
use stream_dsl::job::SteppedJob;
use stream_dsl::prelude::*;
use stream_dsl::source::Pusher;
use stream_dsl::time::ManualClock;

/// Markup for HTML, JSON and Prometheus alike.
pub const HOSTILE: &str = "<img src=x onerror=\"window.hacked=1\"></script>\\\"} 1\n# é&amp;";

/// It only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(120);

pub fn env() -> Env {
    Env::new().dashboard_at("127.0.0.1:0")
}

pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < PATIENCE, "the condition never came true");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub struct Response {
    pub status: u16,
    pub head: String,
    pub body: String,
}

pub fn connect(address: SocketAddr) -> TcpStream {
    let stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
}

pub fn read_response(mut stream: TcpStream) -> Response {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    let (head, body) = text.split_once("\r\n\r\n").unwrap();
    Response { status: head[9..12].parse().unwrap(), head: head.into(), body: body.into() }
}

pub fn send(address: SocketAddr, request: impl AsRef<[u8]>) -> Response {
    let mut stream = connect(address);
    stream.write_all(request.as_ref()).unwrap();
    read_response(stream)
}

pub fn get(address: SocketAddr, path: &str) -> String {
    let response = send(address, format!("GET {path} HTTP/1.1\r\nHost: {address}\r\n\r\n"));
    assert_eq!(response.status, 200, "{path}");
    response.body
}

pub fn get_json(address: SocketAddr, path: &str) -> Value {
    serde_json::from_str(&get(address, path)).unwrap()
}

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
pub struct Click {
    #[event(time)]
    pub at: Timestamp,
    pub user: u32,
}

pub fn click(second: i64, user: u32) -> Click {
    Click { at: Timestamp::from_millis(second * 1000), user }
}

/// A job that has read five clicks, one of them late, and holds windows for two users. Its clock
/// is at 100 s and its watermark just under 25 s. It and its window are named [`HOSTILE`].
pub struct Clicks {
    pub job: SteppedJob,
    pub address: SocketAddr,
    pub input: Pusher<Click>,
}

impl Clicks {
    pub fn start(env: Env) -> Self {
        let clock = ManualClock::new();
        clock.set(Timestamp::from_millis(100_000));
        let env = env.name(HOSTILE).clock(clock);
        let (input, clicks) = env.channel(100);
        clicks
            .watermarks(Watermarks::monotonous())
            .key_by(|click: &Click| click.user)
            .window(Tumbling::of(Duration::from_secs(10)))
            .aggregate_by::<Sum<i64>>(|_| 1)
            .uid(HOSTILE)
            .for_each(drop);
        let mut job = env.execute_stepped().unwrap();
        for (second, user) in [(1, 1), (21, 1), (2, 1), (22, 2), (25, 2)] {
            input.push(click(second, user)).unwrap();
            job.run_until_idle().unwrap();
        }
        Self { job, address: env.dashboard_address().unwrap(), input }
    }
}
