//! Resuming a job that has been edited.

use std::path::Path;

use stream_dsl::prelude::*;
use stream_dsl::{ErrorKind, Report, Result};
use tempfile::tempdir;

use crate::support::{
    Reading, Readings, expected_totals, sorted, totals, totals_every, wait_until,
};

/// Runs a job over half of its input, and stops it with a savepoint.
fn save_halfway<T: Send + 'static>(
    file: &Path,
    job: impl Fn(Stream<Reading>) -> Stream<T>,
) -> Vec<T> {
    let env = Env::new();
    let found = job(env.from_source(Readings::up_to(1000, 2000))).collect();
    let job = env.execute_async().unwrap();
    wait_until(|| job.report().events_in() == 1000);
    job.stop_with_savepoint(file).unwrap();
    job.wait().unwrap();
    found.into_vec()
}

fn resume<T: Send + 'static>(
    env: Env,
    job: impl Fn(Stream<Reading>) -> Stream<T>,
) -> Result<(Report, Vec<T>)> {
    let found = job(env.from_source(Readings::all(2000))).collect();
    Ok((env.execute()?, found.into_vec()))
}

fn first_of<A>(readings: Stream<Reading>, input: fn(&Reading) -> A) -> Stream<()>
where
    A: Clone + Send + Serialize + for<'de> Deserialize<'de> + 'static,
{
    readings
        .watermarks(Watermarks::monotonous())
        .map(move |reading| input(&reading))
        .key_by(|_| ())
        .window(Tumbling::of(Duration::from_secs(60)))
        .reduce(|first, _| first)
        .uid("first")
        .map(drop)
        .boxed()
}

#[test]
fn a_uid_keeps_state_with_its_operator_when_others_are_added() {
    let dir = tempdir().unwrap();
    let file = dir.path().join("savepoint");
    let before = save_halfway(&file, |readings| totals(readings).uid("totals"));
    let (report, after) = resume(Env::new().resume_from(&file), |readings| {
        let found = totals(readings.clone().filter(|_| true).boxed()).uid("totals");
        totals_every(7, readings).for_each(drop);
        found
    })
    .unwrap();
    assert_eq!(sorted([before, after].concat()), expected_totals(2000));
    assert!(
        report
            .warnings()
            .iter()
            .any(|warning| warning.contains("is new, and starts with no state"))
    );
}

#[test]
fn an_operator_that_is_new_or_has_lost_its_state_is_not_restored() {
    #[derive(Clone)]
    struct IsRestored;

    impl KeyedProcessFunction<(), Reading> for IsRestored {
        type State = u64;
        type Out = bool;

        fn process(
            &mut self,
            seen: &mut u64,
            _: Reading,
            cx: &mut KeyedContext<'_, (), bool>,
        ) -> Result<(), BoxError> {
            *seen += 1;
            let is_restored = cx.worker().is_restored();
            cx.emit(is_restored);
            Ok(())
        }
    }

    let probe = |id| move |all: Stream<Reading>| all.key_by(|_| ()).process(IsRestored).uid(id);
    let dir = tempdir().unwrap();
    let file = dir.path().join("savepoint");
    assert_eq!(save_halfway(&file, probe("old")), [false; 1000]);
    let resumed = || Env::new().resume_from(&file);
    assert_eq!(resume(resumed(), probe("old")).unwrap().1, [true; 1000]);
    for id in ["old", "new"] {
        assert_eq!(resume(resumed().drop_state("old"), probe(id)).unwrap().1, [false; 1000]);
    }
}

#[test]
fn state_that_no_longer_fits_is_refused_until_it_is_dropped() {
    let dir = tempdir().unwrap();
    let file = dir.path().join("savepoint");
    save_halfway(&file, |readings| totals(readings).uid("totals"));
    let resumed = || Env::new().resume_from(&file);

    let longer = |readings| totals_every(200, readings).uid("totals");
    let error = resume(resumed(), longer).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Checkpoint);
    assert!(error.to_string().contains("state for operator `totals`, but it was"), "{error}");
    let error = resume(resumed(), |readings| totals(readings).uid("renamed")).unwrap_err();
    assert!(error.to_string().contains("`totals`, but the job no longer has it"), "{error}");

    let (report, _) = resume(resumed().drop_state("totals"), longer).unwrap();
    assert_eq!(report.events_in(), 1000, "the source keeps its position");
}

#[test]
fn a_changed_type_is_refused_with_the_operators_name() {
    let dir = tempdir().unwrap();
    let file = dir.path().join("savepoint");
    save_halfway(&file, |readings| first_of(readings, |reading| reading.sensor.clone()));
    let numbers = |readings| first_of(readings, |reading| reading.value);
    let error = resume(Env::new().resume_from(&file), numbers).unwrap_err();
    assert_eq!((error.kind(), error.operator()), (ErrorKind::Checkpoint, Some("first")));
    resume(Env::new().resume_from(&file).drop_state("first"), numbers).unwrap();
}

#[test]
fn state_gathered_after_a_drop_is_kept() {
    let dir = tempdir().unwrap();
    let env = || {
        let checkpoints = Checkpoints::in_dir(dir.path()).on_demand();
        Env::new().checkpoints(checkpoints).drop_state("totals")
    };
    let first = env();
    let before = totals(first.from_source(Readings::up_to(1000, 2000))).uid("totals").collect();
    let job = first.execute_async().unwrap();
    wait_until(|| job.report().events_in() == 1000);
    job.checkpoint().unwrap();
    job.cancel().unwrap();
    let (_, after) = resume(env(), |readings| totals(readings).uid("totals")).unwrap();
    assert_eq!(sorted([before.into_vec(), after].concat()), expected_totals(2000));
}

#[test]
fn a_type_that_cannot_be_read_back_is_refused_at_the_first_checkpoint() {
    #[derive(Clone, Serialize, Deserialize)]
    struct OneWay {
        #[serde(rename(serialize = "written", deserialize = "read"))]
        value: i64,
    }

    let dir = tempdir().unwrap();
    let env = Env::new().checkpoints(Checkpoints::in_dir(dir.path()).on_demand());
    let readings = env.from_source(Readings::up_to(10, 20));
    first_of(readings, |reading| OneWay { value: reading.value }).for_each(drop);
    let job = env.execute_async().unwrap();
    wait_until(|| job.report().events_in() == 10);
    assert!(job.checkpoint().is_err());
    let error = job.wait().unwrap_err().to_string();
    assert!(
        error.contains("OneWay") && error.contains("would not survive a checkpoint"),
        "{error}"
    );
}
