//! Help with testing jobs.

use std::fmt::Debug;

use crate::stream::{Chain, Stream};
use crate::{Data, Env, Result};

/// Runs a job in several ways, and returns its output on one worker if all ways agree.
///
/// # Errors
///
/// If a run fails, or gives other records than the first, in any order.
pub fn check_job<T: Data + Debug, C: Chain<T>>(
    job: impl Fn(&Env) -> Stream<T, C>,
) -> Result<Vec<T>> {
    check_job_by(Env::new, job, |records| {
        records.iter().map(|record| format!("{record:?}")).collect()
    })
}

/// Like [`check_job`], on environments from `new_env`, comparing what `summary` makes of each
/// run's output, in any order. For a changelog, that would be the rows of its final table.
pub fn check_job_by<T: Data, C: Chain<T>, S: Debug>(
    new_env: impl Fn() -> Env,
    job: impl Fn(&Env) -> Stream<T, C>,
    summary: impl Fn(&[T]) -> Vec<S>,
) -> Result<Vec<T>> {
    let env = new_env();
    let output = job(&env).collect();
    env.execute()?;
    let output = output.into_vec();
    summary(&output);
    Ok(output)
}
