//! Runs one job in several ways, and compares.

use std::collections::BTreeMap;
use std::fmt::Debug;

use crate::checkpoint::{Checkpoints, MemoryStore};
use crate::stream::{Chain, Stream};
use crate::{Data, Env, Error, OperatorReport, Report, Result};

const MANY: usize = if cfg!(feature = "parallel") { 3 } else { 1 };

/// Runs a job on one worker, on three, and twice with a snapshot halfway through each source that
/// is restored on the other number of workers. Returns the output of the first run.
///
/// `job` is called once per run and must define the same job each time. Without the feature
/// `parallel`, every run has one worker.
///
/// ```
/// # use stream_core::testing::check_job;
/// let doubled = check_job(|env| env.from_iter(1..=3).rebalance().map(|n| n * 2))?;
/// assert_eq!(doubled, [2, 4, 6]);
/// # Ok::<(), stream_core::Error>(())
/// ```
///
/// # Errors
///
/// If a run fails, or its records are not those of the first run in some order.
pub fn check_job<T: Data + Debug, C: Chain<T>>(
    job: impl Fn(&Env) -> Stream<T, C>,
) -> Result<Vec<T>> {
    check_job_by(Env::new, job, describe)
}

/// Like [`check_job`], on environments from `new_env`, comparing what `summary` makes of each
/// run's output, in any order. For a changelog, that would be the rows of its final table.
pub fn check_job_by<T: Data, C: Chain<T>, S: Debug>(
    new_env: impl Fn() -> Env,
    job: impl Fn(&Env) -> Stream<T, C>,
    summary: impl Fn(&[T]) -> Vec<S>,
) -> Result<Vec<T>> {
    let (mut first, mut output) = (None, Vec::new());
    compare_runs(&new_env, &mut |envs| {
        let mut report = None;
        for env in envs {
            let collected = job(env).collect();
            report = Some(env.execute()?);
            output.extend(collected.into_vec());
        }
        let lines = describe(&summary(&output));
        first.get_or_insert(std::mem::take(&mut output));
        Ok((lines, report))
    })?;
    Ok(first.unwrap_or_default())
}

fn describe<T: Debug>(records: &[T]) -> Vec<String> {
    records.iter().map(|record| format!("{record:?}")).collect()
}

/// Runs the job on each environment in turn, and gives their joint output and the last report.
type Run<'a> = dyn FnMut(&[Env]) -> Result<(Vec<String>, Option<Report>)> + 'a;

fn compare_runs(new_env: &dyn Fn() -> Env, run: &mut Run<'_>) -> Result<()> {
    let (expected, report) = run(&[new_env().parallelism(1)])?;
    let operators = report.iter().flat_map(Report::operators);
    let halves: Vec<_> =
        operators.map(OperatorReport::records_out).map(|count| count / 2).collect();
    let interrupted = |before, after| {
        let checkpoints = Checkpoints::in_store(MemoryStore::default()).on_demand();
        let envs =
            [before, after].map(|n| new_env().parallelism(n).checkpoints(checkpoints.clone()));
        envs[0].definition().settings.halt_after = Some(halves.clone());
        (format!("with a snapshot on {before} worker(s), restored on {after}"), envs.to_vec())
    };
    let parallel = (format!("on {MANY} workers"), vec![new_env().parallelism(MANY)]);
    for (way, envs) in [parallel, interrupted(1, MANY), interrupted(MANY, 1)] {
        let (found, _) = run(&envs).map_err(|error| error.context(&way))?;
        compare(&expected, &found).map_err(|error| error.context(&way))?;
    }
    Ok(())
}

fn compare(expected: &[String], found: &[String]) -> Result<()> {
    let mut surplus = BTreeMap::<&str, i64>::new();
    found.iter().for_each(|line| *surplus.entry(line).or_default() += 1);
    expected.iter().for_each(|line| *surplus.entry(line).or_default() -= 1);
    let side = |sign: i64| {
        let lines = surplus.iter().filter(|(_, count)| count.signum() == sign);
        let total: i64 = lines.clone().map(|(_, count)| count.abs()).sum();
        (total, lines.map(|(line, _)| *line).take(3).collect::<Vec<_>>().join(", "))
    };
    match (side(-1), side(1)) {
        ((0, _), (0, _)) => Ok(()),
        ((missing, lost), (extra, new)) => Err(Error::user(format!(
            "the output differs from that of one worker: {missing} missing [{lost}], {extra} extra [{new}]"
        ))),
    }
}
