//! Several processes. Where nothing must be killed, threads with their own `Env` stand for them.

use std::io::Write;
use std::net::TcpStream;

use stream_dsl::prelude::*;
use stream_dsl::{ErrorKind, Report, Result};
use tempfile::tempdir;

use crate::support::{
    Process, Readings, Total, expected_totals, free_addresses, sorted, totals, wait_until,
};

fn run_cluster<T: Send>(processes: usize, process: impl Fn(usize, Env) -> T + Sync) -> Vec<T> {
    let addresses = free_addresses(processes);
    std::thread::scope(|scope| {
        let start = |index| {
            let (env, process) = (Env::new().cluster(Cluster::new(&addresses, index)), &process);
            scope.spawn(move || process(index, env))
        };
        let threads: Vec<_> = (0..processes).map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

fn run_totals(env: &Env, source: Readings) -> Result<(Report, Vec<Total>)> {
    let counter = env.counter("readings");
    let found = totals(env.from_source(source).inspect(move |_| counter.add(1)).boxed()).collect();
    Ok((env.execute()?, found.into_vec()))
}

#[test]
fn processes_share_the_work_and_each_reports_the_whole() {
    let runs =
        run_cluster(3, |_, env| run_totals(&env.parallelism(2), Readings::all(30_000)).unwrap());
    for (report, found) in &runs {
        assert_eq!((report.events_in(), report.counter("readings")), (30_000, Some(30_000)));
        assert!(!found.is_empty());
    }
    assert_eq!(sorted(runs.into_iter().flat_map(|run| run.1).collect()), expected_totals(30_000));
}

#[test]
fn any_process_can_stop_the_cluster_with_a_savepoint() {
    let dir = tempdir().unwrap();
    let file = dir.path().join("savepoint");
    let before = run_cluster(2, |index, env| {
        let found = totals(env.from_source(Readings::up_to(3000, 9000))).collect();
        let job = env.execute_async().unwrap();
        if index == 1 {
            wait_until(|| job.report().events_in() == 1000);
            job.stop_with_savepoint(&file).unwrap();
        }
        job.wait().unwrap();
        found.into_vec()
    });
    let (_, after) = run_totals(&Env::new().resume_from(&file), Readings::all(9000)).unwrap();
    assert_eq!(sorted([before.concat(), after].concat()), expected_totals(9000));
}

#[test]
fn different_jobs_refuse_each_other() {
    let errors = run_cluster(2, |index, env| {
        run_totals(&env.name(["billing", "alerts"][index]), Readings::all(10))
            .unwrap_err()
            .to_string()
    });
    assert!(errors[0].ends_with("runs the job `alerts`, and this process runs `billing`"));
    assert!(errors[1].ends_with("runs the job `billing`, and this process runs `alerts`"));

    let errors = run_cluster(2, |index, env| {
        env.from_iter(0..10).uid(format!("source {index}")).rebalance().print();
        env.execute().unwrap_err().to_string()
    });
    assert!(errors.iter().all(|error| error.contains("runs another job named `job`")));
}

#[test]
fn a_failure_in_one_process_names_its_cause_in_all() {
    let errors = run_cluster(3, |index, env| {
        env.from_iter(0_u64..)
            .rebalance()
            .for_each(move |n| assert!(index != 2 || n < 9000, "boom"));
        env.execute().unwrap_err().to_string()
    });
    assert!(
        errors.iter().all(|e| e.ends_with("panicked: boom (in operator `for_each`)")),
        "{errors:?}"
    );
    assert!(errors[0].contains("process 2 (127.0.0.1:"), "{errors:?}");
}

#[test]
fn a_peer_that_never_connects_is_named() {
    for index in [0, 1] {
        let addresses = free_addresses(2);
        let cluster = Cluster::new(&addresses, index).connect_timeout(Duration::from_millis(200));
        let error = run_totals(&Env::new().cluster(cluster), Readings::all(10)).unwrap_err();
        let expected = format!("process {} ({}) did not connect", 1 - index, addresses[1 - index]);
        assert!(error.to_string().starts_with(&expected), "{error}");
    }
}

#[test]
fn a_stray_connection_and_a_slow_worker_are_no_failure() {
    let addresses = free_addresses(2);
    let start = |index| {
        let cluster = Cluster::new(&addresses, index).silence_timeout(Duration::from_secs(2));
        let env = Env::new().cluster(cluster);
        env.from_iter(0..2).rebalance().for_each(|_| std::thread::sleep(Duration::from_secs(3)));
        env.execute_async().unwrap()
    };
    let first = start(0);
    wait_until(|| {
        TcpStream::connect(&addresses[0])
            .and_then(|mut s| s.write_all(b"GET / HTTP/1.1\r\n"))
            .is_ok()
    });
    assert_eq!(start(1).wait().unwrap().events_out(), 2);
    first.wait().unwrap();
}

#[cfg(unix)]
#[test]
fn a_dead_or_silent_peer_is_named() {
    let endless = |env: Env| {
        env.from_iter(0_u64..).rebalance().for_each(drop);
        env.execute_async()
    };
    Process::run_if_child(|()| endless(Env::new())?.wait().map(drop));

    for (signal, cause) in [("KILL", "is gone"), ("STOP", "has been silent for 4s")] {
        let addresses = free_addresses(2);
        let variables =
            [("STREAM_DSL_ADDRESSES", addresses.join(",")), ("STREAM_DSL_INDEX", "1".into())];
        let peer = Process::spawn(&(), &variables);
        let cluster = Cluster::new(&addresses, 0).silence_timeout(Duration::from_secs(4));
        let job = endless(Env::new().cluster(cluster)).unwrap();
        wait_until(|| job.report().events_in() > 100_000);
        let kill = format!("kill -{signal} {}", peer.0.id());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        let error = job.wait().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Cluster);
        assert!(
            error.to_string().starts_with(&format!("process 1 ({}) {cause}", addresses[1])),
            "{error}"
        );
    }
}
