//! Defining a job: fusion, fan-out, plans, and mistakes that are refused before anything runs.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use stream_dsl::ErrorKind;
use stream_dsl::prelude::*;

use crate::support::{Process, expected_totals, reading, sorted, totals};

fn refusal(env: &Env) -> String {
    let error = env.execute().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidJob);
    error.to_string()
}

#[test]
fn steps_before_a_clone_run_once() {
    let (env, calls) = (Env::new(), Arc::new(AtomicU64::new(0)));
    let counted = Arc::clone(&calls);
    let shared = env.from_iter(0..4).inspect(move |_| _ = counted.fetch_add(1, Ordering::Relaxed));
    let (small, doubled) =
        (shared.clone().filter(|n| *n < 2).collect(), shared.map(|n| n * 2).collect());
    assert_eq!(calls.load(Ordering::Relaxed), 0);
    let report = env.execute().unwrap();
    assert_eq!((small.into_vec(), doubled.into_vec()), (vec![0, 1], vec![0, 2, 4, 6]));
    assert_eq!((calls.load(Ordering::Relaxed), report.events_in(), report.events_out()), (4, 4, 6));
}

#[test]
fn one_worker_is_the_calling_thread() {
    let env = Env::new();
    let threads = env.from_iter([1]).map(|_| std::thread::current().id()).collect();
    env.execute().unwrap();
    assert_eq!(threads.into_vec(), [std::thread::current().id()]);
}

#[test]
fn a_batch_job_finds_event_times_by_itself_and_drops_nothing() {
    let env = Env::new().batch().parallelism(2);
    let sums = env
        .from_iter((0..3000).rev().map(reading))
        .map(|reading| (reading.sensor, reading.value))
        .key_by(|(sensor, _)| sensor.clone())
        .window(Tumbling::of(Duration::from_millis(100)))
        .aggregate_by::<Sum<i64>>(|(_, value)| *value)
        .map(|total| (total.key, total.start.as_millis(), total.value))
        .collect();
    assert_eq!(env.execute().unwrap().late_events(), 0);
    assert_eq!(sorted(sums.into_vec()), expected_totals(3000));
}

#[test]
fn mistakes_are_named() {
    assert!(refusal(&Env::new()).contains("no source"));

    let env = Env::new().parallelism(0);
    env.from_iter([1]).print();
    assert_eq!(refusal(&env), "a job runs on 1 to 256 workers, not on 0");

    let (env, other) = (Env::new(), Env::new());
    env.from_iter([1]).union(other.from_iter([2])).print();
    assert!(refusal(&env).contains("another `Env`"));

    let env = Env::new();
    env.from_iter([1]).uid("numbers").union(env.from_iter([2]).uid("numbers")).print();
    assert_eq!(refusal(&env), "two operators have the id `numbers`");

    let env = Env::new().restart_policy(RestartPolicy::attempts(1));
    env.from_iter([1]).print();
    assert!(refusal(&env).contains("read again"));
}

#[test]
fn the_diagram_shows_routes_and_keeps_names_as_text() {
    let env = Env::new();
    totals(env.from_iter([reading(0)]).uid("<b>\"in\"")).print();
    let diagram = env.to_mermaid();
    assert!(diagram.starts_with("flowchart TD\n    n0[\"#60;b#62;#34;in#34;\"]\n"), "{diagram}");
    assert!(diagram.contains("n1 -->|by key| n2"), "{diagram}");
}

#[test]
fn a_job_that_is_never_executed_says_so() {
    Process::run_if_child(|executes: bool| {
        let env = Env::new();
        env.from_iter([1]).print();
        if executes {
            env.execute()?;
        }
        Ok(())
    });
    let warnings = |executes: bool| {
        let mut child = Process::spawn(&executes, &[]);
        std::io::read_to_string(child.0.stderr.take().unwrap()).unwrap()
    };
    assert_eq!(warnings(false), "warning: a job was defined but never run: call `Env::execute`\n");
    assert_eq!(warnings(true), "");
}
