//! What the file sink leaves in its folder.

use std::fs;

use stream_dsl::prelude::*;

use crate::crash::{self, Crashes};
use crate::support::*;

#[test]
fn two_runs_publish_their_files_side_by_side() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("new/out");
    for _ in 0..2 {
        let env = Env::new();
        env.from_iter(orders()).write_json_lines(&out);
        env.execute().unwrap();
    }
    let files = files_in(&out);
    assert!(files.iter().all(|name| name.starts_with("part-") && name.ends_with(".jsonl")));
    assert_eq!(
        read::<Order>(FileSource::new(out, JsonLines::new())).unwrap(),
        [orders(), orders()].concat()
    );
}

#[test]
fn a_failed_job_publishes_nothing_and_the_next_clears_up_after_it() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(".mine"), "").unwrap();
    let run = |fail_at: i64| {
        let env = Env::new();
        let numbers = env.from_sequence(0..50_000);
        numbers.clone().write_json_lines(folder.path());
        numbers.try_for_each(move |n| if n == fail_at { Err("stop") } else { Ok(()) });
        env.execute()
    };
    assert_fails(run(40_000), &["stop"]);
    assert!(matches!(&files_in(folder.path())[..], [a, b] if a.starts_with('.') && b == ".mine"));
    run(-1).unwrap();
    assert!(
        matches!(&files_in(folder.path())[..], [a, b] if a == ".mine" && b.starts_with("part"))
    );
}

#[test]
fn files_roll_by_size_and_take_affixes_and_gzip() {
    let (env, folder) = (Env::new(), tempfile::tempdir().unwrap());
    let sink = FileSink::new(folder.path(), Lines::new()).prefix("n").roll_size(100).gzip();
    env.from_sequence(100..200).write(sink);
    env.execute().unwrap();
    let files = files_in(folder.path());
    assert_eq!(files.len(), 4);
    assert!(files.iter().all(|name| name.starts_with("n-") && name.ends_with(".txt.gz")));
    let numbers = read::<i64>(FileSource::new(folder.path(), JsonLines::new())).unwrap();
    assert_eq!(numbers, Vec::from_iter(100..200));

    env.from_sequence(0..1).write(FileSink::new(folder.path(), Lines::new()).suffix("/../x"));
    assert_fails(env.execute(), &["/../x"]);
}

#[test]
fn no_partition_value_leaves_the_folder() {
    let (env, folder) = (Env::new(), tempfile::tempdir().unwrap());
    let sink = FileSink::new(folder.path().join("out"), Lines::new())
        .partition_by_date()
        .partition_by("k", |text: &String| text.clone());
    let times = Watermarks::bounded(Duration::ZERO);
    let texts = env.from_iter(["../../up", "/abs", "..", "", "a\\b\0"].map(String::from));
    texts.watermarks_by(|_| Timestamp::from_millis(0), times).write(sink);
    env.execute().unwrap();
    let files = files_in(folder.path());
    let value = |path: &String| {
        path.strip_prefix("out/date=1970-01-01/k=")
            .unwrap()
            .split_once("/part")
            .unwrap()
            .0
            .to_owned()
    };
    let values: Vec<_> = files.iter().map(value).collect();
    assert_eq!(values, ["%2Fabs", "..%2F..%2Fup", "..", "__HIVE_DEFAULT_PARTITION__", "a%5Cb%00"]);
}

#[test]
fn kills_neither_lose_nor_repeat_a_record() {
    let crashes =
        Crashes::of("file_sink::kills_neither_lose_nor_repeat_a_record", |numbers, out| {
            numbers
                .write(FileSink::new(out, Csv::new()).gzip().partition_by("odd", |n: &i64| n % 2));
        });
    let out = tempfile::tempdir().unwrap();
    crashes.run(15, out.path().to_str().unwrap());
    let numbers = read::<i64>(FileSource::new(out.path(), Csv::new())).unwrap();
    assert_eq!(sorted(numbers), Vec::from_iter(0..crash::COUNT));
    assert!(files_in(out.path()).iter().all(|path| path.starts_with("odd=")));
}

#[test]
fn a_job_without_checkpoints_or_end_publishes_files_as_they_age() {
    let (env, out) = (Env::new(), tempfile::tempdir().unwrap());
    let (sender, numbers) = std::sync::mpsc::channel();
    let sink = FileSink::new(out.path(), Lines::new()).roll_interval(Duration::from_millis(20));
    env.from_iter(numbers).write(sink);
    let job = std::thread::spawn(move || env.execute());
    for count in 1..=2 {
        sender.send(count).unwrap();
        wait_until(|| {
            files_in(out.path()).iter().filter(|n| n.starts_with("part")).count() == count
        });
    }
    drop(sender);
    job.join().unwrap().unwrap();
}

#[test]
fn a_restart_notices_that_a_committed_file_is_gone() {
    let (checkpoints, out) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let run = |sink: FileSink<i64, Lines>| {
        let env = Env::new().checkpoints(Checkpoints::in_dir(checkpoints.path()));
        env.from_sequence(0..3).write(sink);
        env.execute()
    };
    let sink = FileSink::new(out.path(), Lines::new());
    run(sink.clone()).unwrap();
    fs::remove_file(out.path().join(&files_in(out.path())[0])).unwrap();
    assert_fails(run(sink.clone()), &["may be lost", "allow_moved_files"]);
    run(sink.allow_moved_files()).unwrap();
    assert_eq!(files_in(out.path()), [""; 0]);
}
