//! Taking checkpoints and savepoints, resuming from them, and what can go wrong with the files.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use stream_dsl::job::JobHandle;
use stream_dsl::prelude::*;
use stream_dsl::sink::Collected;
use stream_dsl::{ErrorKind, Report, Result};
use tempfile::tempdir;

use crate::support::{
    Readings, Total, committed, expected_totals, file_names, sorted, totals, wait_until,
};

const COUNT: u64 = 6000;

fn on_demand(dir: &Path) -> Env {
    Env::new().checkpoints(Checkpoints::in_dir(dir).on_demand())
}

fn start(env: &Env, source: &Readings) -> (JobHandle, Collected<Total>) {
    let found = totals(env.from_source(source.clone())).collect();
    (env.execute_async().unwrap(), found)
}

fn read_to(gate: u64, source: &Readings, job: &JobHandle) {
    source.open_gate(gate);
    wait_until(|| job.report().events_in() == gate);
}

fn finish(env: &Env) -> Result<(Report, Vec<Total>)> {
    let (job, found) = start(env, &Readings::all(COUNT));
    Ok((job.wait()?, found.into_vec()))
}

/// Takes a checkpoint after each thousand readings, and gives the output up to each.
fn take_checkpoints(dir: &Path, count: u64) -> Vec<Vec<Total>> {
    let source = Readings::up_to(0, COUNT);
    let (job, found) = start(&on_demand(dir), &source);
    let mut outputs = vec![Vec::new()];
    for number in 1..=count {
        read_to(number * 1000, &source, &job);
        assert_eq!(job.checkpoint().unwrap(), number);
        outputs.push([outputs.last().unwrap().clone(), found.take()].concat());
    }
    job.cancel().unwrap();
    outputs
}

fn flip_a_bit(file: &Path) {
    let mut bytes = std::fs::read(file).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    std::fs::write(file, bytes).unwrap();
}

#[test]
fn a_job_resumes_from_the_newest_of_the_last_three() {
    let dir = tempdir().unwrap();
    let before = take_checkpoints(dir.path(), 4).pop().unwrap();
    assert_eq!(file_names(dir.path()), [2, 3, 4].map(|n| format!("000000000{n}.checkpoint")));

    let (report, after) = finish(&on_demand(dir.path()).parallelism(2)).unwrap();
    assert_eq!((report.resumed_from(), report.events_in()), (Some(4), 2000));
    assert!(report.to_string().ends_with(", resumed from checkpoint 4"), "{report}");
    assert_eq!(sorted([before, after].concat()), expected_totals(COUNT));

    let (report, again) = finish(&on_demand(dir.path())).unwrap();
    assert_eq!((report.events_in(), again), (0, vec![]));
}

#[test]
fn a_damaged_checkpoint_is_named_and_passed_over() {
    let dir = tempdir().unwrap();
    let before = take_checkpoints(dir.path(), 3).remove(1);
    flip_a_bit(&dir.path().join("0000000003.checkpoint"));
    std::fs::write(dir.path().join("0000000002.checkpoint"), "SDSLCKPT").unwrap();

    let (report, after) = finish(&on_demand(dir.path())).unwrap();
    assert!(report.warnings()[0].contains("0000000003.checkpoint is corrupt: its checksum"));
    assert!(report.warnings()[1].contains("0000000002.checkpoint is corrupt"));
    assert_eq!(sorted([before, after].concat()), expected_totals(COUNT));
    assert!(file_names(dir.path()).contains(&"0000000004.checkpoint".into()));
}

#[test]
fn a_job_never_starts_empty_beside_a_damaged_checkpoint() {
    let dir = tempdir().unwrap();
    take_checkpoints(dir.path(), 1);
    flip_a_bit(&dir.path().join("0000000001.checkpoint"));
    let error = finish(&on_demand(dir.path())).unwrap_err();
    assert!(error.to_string().ends_with("there is no earlier one"), "{error}");
}

#[test]
fn committed_output_is_never_repeated_from_an_older_checkpoint() {
    let (dir, out) = (tempdir().unwrap(), tempdir().unwrap());
    let source = Readings::up_to(0, COUNT);
    let run = || {
        let env = on_demand(dir.path());
        totals(env.from_source(source.clone())).write_json_lines(out.path());
        env.execute_async().unwrap()
    };
    let job = run();
    read_to(1000, &source, &job);
    assert_eq!(committed::<Total>(out.path()), []);
    job.checkpoint().unwrap();
    read_to(2000, &source, &job);
    job.checkpoint().unwrap();
    job.cancel().unwrap();
    assert_ne!(committed::<Total>(out.path()), []);

    flip_a_bit(&dir.path().join("0000000002-commits.checkpoint"));
    let error = run().wait().unwrap_err();
    assert!(error.to_string().contains("an earlier checkpoint would repeat"), "{error}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_or_unwritable_file_fails_the_job_and_spares_the_last_checkpoint() {
    // Permissions do not stop root, so the file is made unwritable by other means.
    for (obstacle, cause) in [("/dev/full", "No space left"), ("no/such/folder", "No such file")] {
        let dir = tempdir().unwrap();
        let source = Readings::up_to(0, COUNT);
        let (job, found) = start(&on_demand(dir.path()), &source);
        read_to(1000, &source, &job);
        job.checkpoint().unwrap();
        let before = found.take();
        read_to(2000, &source, &job);
        let partial = dir.path().join(".0000000002.checkpoint.partial");
        std::os::unix::fs::symlink(obstacle, partial).unwrap();

        assert!(job.checkpoint().is_err());
        let error = job.wait().unwrap_err().to_string();
        assert!(error.starts_with("checkpoint 2 failed") && error.contains(cause), "{error}");
        let (report, after) = finish(&on_demand(dir.path())).unwrap();
        assert_eq!(report.resumed_from(), Some(1));
        assert_eq!(sorted([before, after].concat()), expected_totals(COUNT));
    }
}

#[test]
fn two_jobs_cannot_share_a_folder() {
    let dir = tempdir().unwrap();
    let (job, _) = start(&on_demand(dir.path()).name("billing"), &Readings::up_to(0, COUNT));
    job.checkpoint().unwrap();
    let error = finish(&on_demand(dir.path()).name("billing")).unwrap_err();
    assert!(error.to_string().starts_with("another running job has"), "{error}");

    job.cancel().unwrap();
    let error = finish(&on_demand(dir.path()).name("alerts")).unwrap_err();
    assert!(error.to_string().contains("the job `billing`, not `alerts`"), "{error}");
}

#[test]
fn a_job_stops_with_a_savepoint_and_goes_on_from_it() {
    let dir = tempdir().unwrap();
    let (savepoint, checkpoints) = (dir.path().join("before-upgrade"), dir.path().join("new"));
    let source = Readings::up_to(0, COUNT);
    let (job, before) = start(&Env::new().parallelism(3), &source);
    read_to(2500, &source, &job);
    std::fs::write(dir.path().join("file"), "").unwrap();
    let error = job.stop_with_savepoint(dir.path().join("file/inside")).unwrap_err();
    assert!(error.to_string().starts_with("cannot write the savepoint"), "{error}");
    read_to(3500, &source, &job);
    job.stop_with_savepoint(&savepoint).unwrap();
    job.wait().unwrap();

    let (_, after) = finish(&on_demand(&checkpoints).resume_from(&savepoint)).unwrap();
    assert_eq!(sorted([before.into_vec(), after].concat()), expected_totals(COUNT));
    let (report, _) = finish(&on_demand(&checkpoints).resume_from(&savepoint)).unwrap();
    assert_eq!(report.events_in(), 0, "its own newer checkpoint comes first");

    let unrelated = dir.path().join("unrelated");
    take_checkpoints(&unrelated, 1);
    let error = finish(&on_demand(&unrelated).resume_from(&savepoint)).unwrap_err();
    assert!(error.to_string().contains("does not stem from the savepoint"), "{error}");
}

#[test]
fn restarts_resume_and_give_up_when_the_policy_says() {
    let run = |failures: u64, workers| {
        let dir = tempdir().unwrap();
        let policy =
            RestartPolicy::attempts(3).backoff(Duration::from_millis(1), Duration::from_millis(4));
        let checkpoints = Checkpoints::in_dir(dir.path()).every(Duration::ZERO);
        let env = Env::new().parallelism(workers).checkpoints(checkpoints).restart_policy(policy);
        let (seen, counter) = (Arc::new(AtomicU64::new(0)), env.counter("readings"));
        let flaky = env.from_source(Readings::all(40_000)).try_map(move |reading| {
            counter.add(1);
            match seen.fetch_add(1, Ordering::Relaxed) + 1 {
                n if n % 9000 == 0 && n / 9000 <= failures => Err("a hiccup"),
                _ => Ok(reading),
            }
        });
        let found = totals(flaky.boxed()).collect();
        env.execute()
            .map(|report| (report.restarts(), report.counter("readings"), sorted(found.into_vec())))
    };
    // On several workers, two failures can fall into one run.
    for (workers, least_restarts) in [(1, 3), (3, 1)] {
        let (restarts, readings, found) = run(3, workers).unwrap();
        assert!((least_restarts..=3).contains(&restarts), "{restarts} restarts");
        assert_eq!((readings, found), (Some(40_000), expected_totals(40_000)));
    }
    assert_eq!(run(4, 1).unwrap_err().kind(), ErrorKind::User);
}
