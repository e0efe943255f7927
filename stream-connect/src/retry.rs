//! Trying again when a server has gone away.

use std::time::Duration;

use stream_core::{Error, Result};

/// How often a connector tries again before it fails the job.
///
/// The default is 8 retries, with delays from 100 ms up to 10 s: about 23 s in all.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Retry {
    pub(crate) attempts: u32,
    pub(crate) first_delay: Duration,
    pub(crate) max_delay: Duration,
}

impl Default for Retry {
    fn default() -> Self {
        Self::attempts(8)
    }
}

impl Retry {
    /// Tries again up to this many times after the first failure. Zero never retries.
    pub fn attempts(attempts: u32) -> Self {
        Self {
            attempts,
            first_delay: Duration::from_millis(100),
            max_delay: Duration::from_secs(10),
        }
    }

    /// Waits `first` before the first retry, and twice as long before each next, up to `max`.
    pub fn backoff(self, first: Duration, max: Duration) -> Self {
        Self { first_delay: first.min(max), max_delay: max, ..self }
    }

    /// Calls `attempt` until it succeeds or fails for good. `action` starts the error's message.
    pub(crate) fn run<T>(
        &self,
        action: &str,
        mut attempt: impl FnMut() -> Result<T, Failure>,
    ) -> Result<T> {
        let (mut delay, mut retries) = (self.first_delay, 0);
        loop {
            match attempt() {
                Ok(value) => return Ok(value),
                Err(Failure::Lasting(cause)) => return Err(Error::io(action, cause)),
                Err(Failure::Passing(cause)) if retries == self.attempts => {
                    return Err(Error::io(format!("{action}, after {retries} retries"), cause));
                }
                Err(Failure::Passing(cause)) => tracing::warn!("{action}, will retry: {cause}"),
            }
            std::thread::sleep(delay);
            (delay, retries) = (delay.saturating_mul(2).min(self.max_delay), retries + 1);
        }
    }
}

/// Why an attempt failed, and whether another might not.
#[derive(Debug)]
pub(crate) enum Failure {
    Passing(String),
    Lasting(String),
}

impl Failure {
    pub(crate) fn new(passing: bool, cause: impl ToString) -> Self {
        if passing { Self::Passing(cause.to_string()) } else { Self::Lasting(cause.to_string()) }
    }
}
