//! The values of options, as the builders take them.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use stream_core::Env;

/// A parameter's value. The job is refused with `rule` unless it is within `range`.
pub fn integer<N>(env: &Env, value: N, range: RangeInclusive<i64>, rule: &str) -> i64
where
    N: TryInto<i64> + Display + Copy,
{
    value.try_into().ok().filter(|value| range.contains(value)).unwrap_or_else(|| {
        env.refuse(format!("{rule}, not {value}"));
        *range.start()
    })
}

/// A limit that zero switches off.
pub fn limit(count: i64) -> usize {
    usize::try_from(count).ok().filter(|&count| count > 0).unwrap_or(usize::MAX)
}

/// An interval that zero switches off. A century is never, and can still be added to a time.
pub fn period(interval: Duration) -> Duration {
    if interval.is_zero() { Duration::from_hours(100 * 365 * 24) } else { interval }
}

/// A path without `file:` before it. Any other scheme refuses the job.
pub fn local_path(env: &Env, path: impl AsRef<Path>) -> PathBuf {
    let path = path.as_ref();
    let Some(text) = path.to_str() else { return path.to_owned() };
    if let Some((scheme, _)) = text.split_once("://").filter(|(scheme, _)| *scheme != "file") {
        env.refuse(format!("a script cannot use a path in `{scheme}://`"));
    }
    text.strip_prefix("file://").or_else(|| text.strip_prefix("file:")).unwrap_or(text).into()
}

/// Names a record's folder by `value`, or by `unnamed` if that is empty.
pub fn partition<T>(unnamed: &str, value: fn(&T) -> &String) -> impl Fn(&T) -> String + use<T> {
    let unnamed = unnamed.to_owned();
    move |record| Some(value(record)).filter(|value| !value.is_empty()).unwrap_or(&unnamed).clone()
}

/// Refuses a job that is not in the mode that the script was compiled for.
pub fn require_mode(env: &Env, is_batch: bool) {
    match (is_batch, env.is_batch()) {
        (true, false) => env.refuse("the script sets batch mode, so it needs `Env::batch`"),
        (false, true) => {
            env.refuse("the script sets streaming mode, but the `Env` is in batch mode")
        }
        _ => {}
    }
}
