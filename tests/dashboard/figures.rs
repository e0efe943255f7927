//! The figures are right, in the report, in JSON and for Prometheus.

use std::net::TcpListener;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use serde_json::json;
use stream_dsl::checkpoint::CheckpointStore;
use stream_dsl::prelude::*;
use stream_dsl::{Error, OperatorReport, Report, Result};

use crate::support::*;

const ESCAPED: &str = r#"<img src=x onerror=\"window.hacked=1\"></script>\\\"} 1\n# é&amp;"#;

fn operator<'a>(report: &'a Report, id: &str) -> &'a OperatorReport {
    report.operators().iter().find(|operator| operator.id() == id).unwrap()
}

#[test]
fn json_has_the_graph_and_its_figures() {
    let Clicks { address, job: _job, input: _input } = Clicks::start(env());
    let job = get_json(address, "/api/job");
    let (window, reading) = (&job["operators"][2], &job["sample"]["operators"][2]);
    assert_eq!((&job["name"], &window["id"]), (&json!(HOSTILE), &json!(HOSTILE)));
    assert_eq!(window["inputs"], json!([{ "from": 1, "label": "by key" }]));
    assert_eq!(
        reading["metrics"],
        json!({ "keys": 2, "late_events": 1, "records_in": 5, "records_out": 1 })
    );
    let readings = job["sample"]["operators"].as_array().unwrap();
    let watermarks: Vec<_> = readings.iter().map(|r| r["watermark_ms"].as_i64()).collect();
    assert_eq!(watermarks, [None, Some(24_999), Some(24_999), Some(24_999)]);

    wait_until(|| {
        let history = get_json(address, "/api/history");
        let last = history.as_array().unwrap().last();
        last.is_some_and(|sample| sample["operators"][2]["metrics"] == reading["metrics"])
    });
}

#[test]
fn prometheus_text_is_well_formed_and_documented() {
    let dir = tempfile::tempdir().unwrap();
    let checkpoints = Checkpoints::in_dir(dir.path()).every(Duration::from_millis(20));
    let Clicks { address, mut job, input: _input } = Clicks::start(env().checkpoints(checkpoints));
    wait_until(|| job.step().is_ok() && job.report().completed_checkpoints() > 0);
    let text = get(address, "/metrics");

    let labels = format!("{{job_name=\"{ESCAPED}\",operator=\"{ESCAPED}\"}}");
    for (name, value) in [
        ("records_in_total", "5"),
        ("late_events_total", "1"),
        ("keys", "2"),
        ("watermark_timestamp_seconds", "24.999"),
        ("watermark_lag_seconds", "75.001"),
    ] {
        assert!(
            text.contains(&format!("\nstream_dsl_operator_{name}{labels} {value}\n")),
            "{text}"
        );
    }

    let manual = include_str!("../../docs/monitoring.md");
    let mut families = Vec::new();
    for line in text.lines().filter(|line| !line.starts_with("# HELP ")) {
        if let Some((name, kind)) = line.strip_prefix("# TYPE ").and_then(|l| l.split_once(' ')) {
            assert!(!families.contains(&name), "{name} comes twice");
            assert_eq!(kind, if name.ends_with("_total") { "counter" } else { "gauge" });
            assert!(manual.contains(&format!("`{name}`")), "{name} is not in the manual");
            families.push(name);
        } else {
            assert_eq!(line.split('{').next().as_ref(), families.last());
            line.rsplit(' ').next().unwrap().parse::<f64>().unwrap();
        }
    }
    assert_eq!(families.len(), 21, "{families:?}");
}

pattern! {
    struct DoubleClick for Click {
        begin first;
        followed_by second;
        within 10s;
    }
}

#[test]
fn open_partial_matches_rise_and_fall() {
    let env = env();
    let (input, clicks) = env.channel(10);
    let by_user = clicks.watermarks(Watermarks::monotonous()).key_by(|click: &Click| click.user);
    by_user.detect(DoubleClick::pattern()).uid("pairs").for_each(drop);
    let mut job = env.execute_stepped().unwrap();
    let series = r#"stream_dsl_operator_partial_matches{job_name="job",operator="pairs"}"#;
    // Each click is a new user's, and stays open for ten seconds.
    for (second, open) in [(1, 1), (2, 2), (3, 3), (4, 4), (13, 2), (60, 1)] {
        input.push(click(second, second as u32)).unwrap();
        job.run_until_idle().unwrap();
        let text = get(env.dashboard_address().unwrap(), "/metrics");
        assert!(text.contains(&format!("{series} {open}\n")), "at {second}: {text}");
    }
    drop(input);
    assert_eq!(job.finish().unwrap().metric("partial_matches"), 0);
}

#[test]
fn dead_letters_are_counted() {
    #[derive(Deserialize)]
    struct Row {
        n: u8,
    }
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("rows.csv");
    std::fs::write(&path, "n\n1\nx\n2\ny\n").unwrap();
    let env = env();
    let (rows, letters) = env.read_with_dead_letters::<Row>(FileSource::new(path, Csv::new()));
    let (_input, endless) = env.channel(1);
    rows.map(|row| row.n).union(endless).for_each(drop);
    letters.for_each(drop);
    let job = env.execute_async().unwrap();
    wait_until(|| job.report().events_out() == 4);
    let text = get(env.dashboard_address().unwrap(), "/metrics");
    let counts =
        text.lines().filter(|line| line.starts_with("stream_dsl_operator_dead_letters_total"));
    assert_eq!(counts.filter_map(|line| line.rsplit(' ').next()).collect::<Vec<_>>(), ["2", "0"]);
    job.cancel().unwrap();
}

#[test]
fn a_stuck_operator_is_busy_and_its_sender_is_backpressured() {
    let env = env().parallelism(2);
    let turnstile = Arc::new(Mutex::new(()));
    let (closed, shared) = (turnstile.lock().unwrap(), Arc::clone(&turnstile));
    env.read(Sequence::new(..))
        .uid("source")
        .rebalance()
        .for_each(move |_| {
            if std::thread::current().name() == Some("worker 1") {
                drop(shared.lock());
            }
        })
        .uid("sink");
    let job = env.execute_async().unwrap();
    let long = Duration::from_millis(300);
    wait_until(|| operator(&job.report(), "source").backpressured_time() > long);

    let busy = |id| operator(&job.report(), id).busy_time().unwrap();
    let (sink_before, caller_before) = (busy("sink"), busy("rebalance"));
    wait_until(|| busy("sink") > sink_before + long);
    assert!(busy("rebalance") - caller_before < long, "a caller is not charged for its reader");
    assert_eq!(operator(&job.report(), "sink").backpressured_time(), Duration::ZERO);
    drop(closed);
    job.cancel().unwrap();
}

#[test]
fn backpressure_stops_growing_once_the_receiver_has_caught_up() {
    let env = Env::new().parallelism(2);
    let (_input, endless) = env.channel(1);
    let many = env.from_iter([()]).flat_map(|()| 0..100_000).boxed();
    many.union(endless).rebalance().for_each(drop);
    let job = env.execute_async().unwrap();
    wait_until(|| job.report().events_out() == 100_000);
    let total =
        || job.report().operators().iter().map(|o| o.backpressured_time()).sum::<Duration>();
    wait_until(|| {
        let before = total();
        std::thread::sleep(Duration::from_millis(5));
        !before.is_zero() && total() == before
    });
    assert!(job.cancel().unwrap().operators().iter().all(|o| o.busy_time().is_none()));
}

#[test]
fn every_process_reports_the_checkpoints_and_sizes_of_the_whole_job() {
    let dir = tempfile::tempdir().unwrap();
    let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let addresses = listeners.map(|listener| listener.local_addr().unwrap());
    let jobs = [0, 1].map(|index| {
        let env = env().cluster(Cluster::new(addresses, index));
        let env = env.checkpoints(Checkpoints::in_dir(dir.path()).on_demand());
        let (input, clicks) = env.channel(1000);
        clicks
            .watermarks(Watermarks::monotonous())
            .key_by(|click: &Click| click.user)
            .window(Tumbling::of(Duration::from_secs(3600)))
            .aggregate_by::<Sum<i64>>(|_| 1)
            .uid("window")
            .for_each(drop)
            .uid("sink");
        (env.execute_async().unwrap(), env.dashboard_address().unwrap(), input)
    });
    let [(first, _, input), (second, address, _unread)] = jobs;
    // Enough keys to outweigh the headers of the 256 key groups.
    (0..9000).for_each(|user| input.push(click((user / 3).into(), user)).unwrap());
    wait_until(|| first.report().events_in() == 9000);
    assert_eq!(first.checkpoint().unwrap(), 1);
    wait_until(|| get_json(address, "/api/job")["checkpoints"]["completed"] == 1);
    let operators = &get_json(address, "/api/job")["operators"];
    assert_eq!((&operators[0]["workers"], &operators[2]["workers"]), (&json!(0), &json!(1)));

    let size = std::fs::metadata(dir.path().join("0000000001.checkpoint")).unwrap().len();
    for report in [first.cancel().unwrap(), second.wait().unwrap()] {
        let [checkpoint] = report.recent_checkpoints() else { panic!("{report:?}") };
        assert_eq!(
            (checkpoint.number(), checkpoint.bytes(), checkpoint.failure()),
            (1, size, None)
        );
        assert!(Duration::ZERO < checkpoint.pause() && checkpoint.pause() < checkpoint.duration());
        let window = operator(&report, "window");
        assert!((size * 9 / 10..size).contains(&window.state_bytes()), "{window:?} of {size}");
        assert_eq!(window.watermark(), Some(Timestamp::from_millis(2_998_999)));
        assert_eq!(operator(&report, "sink").state_bytes(), 0);
    }
}

/// Fails its first write, and keeps nothing.
#[derive(Default)]
struct FlakyStore(AtomicBool);

impl CheckpointStore for FlakyStore {
    fn location(&self) -> String {
        "nowhere".into()
    }

    fn acquire(&self) -> Result<()> {
        Ok(())
    }

    fn list(&self) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    fn read(&self, name: &str) -> Result<Vec<u8>> {
        Err(Error::io(name, "not kept"))
    }

    fn write(&self, name: &str, _: &[u8]) -> Result<()> {
        let has_failed = self.0.swap(true, Ordering::Relaxed);
        if has_failed { Ok(()) } else { Err(Error::io(name, "the disk is full")) }
    }

    fn delete(&self, _: &str) -> Result<()> {
        Ok(())
    }
}

#[test]
fn the_dashboard_outlives_a_restart_and_shows_its_cause() {
    let env = env()
        .checkpoints(Checkpoints::in_store(FlakyStore::default()).every(Duration::from_millis(1)))
        .restart_policy(RestartPolicy::attempts(1).backoff(Duration::ZERO, Duration::ZERO));
    env.read(Sequence::new(..).rate(10)).for_each(drop);
    let job = env.execute_async().unwrap();
    wait_until(|| job.report().completed_checkpoints() > 0);
    let shown = get_json(env.dashboard_address().unwrap(), "/api/job");
    assert_eq!(
        (&shown["sample"]["restarts"], &shown["checkpoints"]["failed"]),
        (&json!(1), &json!(1))
    );
    assert!(shown["warnings"][0].as_str().unwrap().ends_with("the disk is full"));

    wait_until(|| job.report().completed_checkpoints() > 100);
    let report = job.cancel().unwrap();
    assert_eq!((report.recent_checkpoints().len(), report.failed_checkpoints()), (100, 1));
}

#[test]
fn a_savepoint_that_cannot_be_written_counts_as_failed() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let env = Env::new();
    env.read(Sequence::new(..).rate(10)).for_each(drop);
    let job = env.execute_async().unwrap();
    let error = job.savepoint(file.path().join("under a file")).unwrap_err().to_string();
    let report = job.cancel().unwrap();
    assert_eq!((report.completed_checkpoints(), report.failed_checkpoints()), (0, 1));
    assert_eq!(report.recent_checkpoints()[0].failure(), Some(error.as_str()));
}
