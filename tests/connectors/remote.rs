//! Files and checkpoints in S3 and HDFS. Each test runs against both.

use stream_dsl::checkpoint::CheckpointStore;
use stream_dsl::connect::file::Location;
use stream_dsl::connect::remote::RemoteCheckpoints;
use stream_dsl::prelude::*;
use stream_dsl::testing::check_job;

use crate::crash::{self, Crashes};
use crate::support::*;

macro_rules! on_each_store {
    ($($test:ident)*) => {
        #[cfg(feature = "s3")]
        on_each_store!(@ s3: $($test)*);
        #[cfg(feature = "hdfs")]
        on_each_store!(@ hdfs: $($test)*);
    };
    (@ $store:ident: $($test:ident)*) => {
        mod $store {$(
            #[test]
            #[ignore = "needs a server"]
            fn $test() {
                super::$test(super::Store { kind: stringify!($store), at: super::$store });
            }
        )*}
    };
}

on_each_store! {
    files_are_written_and_read_in_splits
    checkpoints_are_kept_for_one_job_at_a_time
    kills_neither_lose_nor_repeat_a_record
}

struct Store {
    kind: &'static str,
    at: fn(&str) -> Location,
}

#[cfg(feature = "s3")]
fn s3(path: &str) -> Location {
    let bucket = stream_dsl::connect::remote::S3::new(setting("S3_BUCKET"), "us-east-1");
    bucket.endpoint(setting("S3")).credentials(setting("S3_KEY"), setting("S3_SECRET")).path(path)
}

#[cfg(feature = "hdfs")]
fn hdfs(path: &str) -> Location {
    stream_dsl::connect::remote::Hdfs::new(setting("HDFS")).user("test").path(path)
}

fn files_are_written_and_read_in_splits(Store { at, .. }: Store) {
    let (folder, numbers) = (unique_name(), Vec::from_iter(0..40_000));
    let awkward = |n: &i64| if *n < 10 { "../a b+é&%" } else { "rest" };
    write(numbers.clone(), FileSink::new(at(&folder), Csv::new()).partition_by("k", awkward))
        .unwrap();
    let source = |path: &str| FileSource::new(at(&format!("{folder}/{path}")), Csv::new());
    let split = check_job(|env| env.read::<i64>(source("").split_size(150_000)));
    assert_eq!(split.unwrap(), numbers);
    assert_eq!(read::<i64>(source("k=..%2Fa b+é&%25/*.csv")).unwrap(), numbers[..10]);
    assert_fails(read::<i64>(source("absent.csv")), &["absent.csv", "no such file"]);

    #[cfg(feature = "parquet")]
    {
        let folder = at(&unique_name());
        write(orders(), FileSink::new(folder.clone(), Parquet::new())).unwrap();
        assert_eq!(read::<Order>(FileSource::new(folder, Parquet::new())).unwrap(), orders());
    }
}

fn checkpoints_are_kept_for_one_job_at_a_time(Store { at, .. }: Store) {
    let folder = at(&unique_name());
    let store = |lease| RemoteCheckpoints::new(folder.clone()).lease(Duration::from_millis(lease));
    let run = |end| {
        let env = Env::new().checkpoints(Checkpoints::in_store(store(20_000)));
        let numbers = env.from_sequence(0..end).collect();
        env.execute().map(|_| numbers.into_vec())
    };
    assert_eq!(run(2).unwrap(), [0, 1]);
    assert_eq!(run(4).unwrap(), [2, 3]);

    let lively = store(400);
    lively.acquire().unwrap();
    assert_fails(run(6), &["another job is using"]);
    lively.release();

    let (stalled, successor) = (store(3_600_000), store(100));
    stalled.acquire().unwrap();
    successor.acquire().unwrap();
    assert_fails(stalled.write("late", b""), &["taken over"]);
    successor.release();
}

fn kills_neither_lose_nor_repeat_a_record(Store { kind, at }: Store) {
    let test = format!("remote::{kind}::kills_neither_lose_nor_repeat_a_record");
    let crashes = Crashes::of(&test, |numbers, folder| {
        numbers.write(FileSink::new(at(folder), JsonLines::new()));
    });
    let folder = unique_name();
    crashes.run(8, &folder);
    let numbers = read::<i64>(FileSource::new(at(&folder), JsonLines::new())).unwrap();
    assert_eq!(sorted(numbers), Vec::from_iter(0..crash::COUNT));
}

#[test]
#[cfg(feature = "s3")]
fn a_store_that_stays_away_fails_the_job_and_no_secret_shows() {
    let bucket = stream_dsl::connect::remote::S3::new("b", "us-east-1").retry(quick_retry(2));
    let bucket =
        bucket.endpoint(format!("http://{}", closed_address())).credentials("id", "s3cret");
    let error = read::<i64>(FileSource::new(bucket.path("in"), Csv::new())).unwrap_err();
    let shown = format!("{bucket:?} {error}");
    assert!(shown.contains("cannot read s3://b/in") && !shown.contains("s3cret"), "{shown}");
}
