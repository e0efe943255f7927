//! Trying again when a server has gone away.

use std::time::Duration;

use stream_core::{Error, Result};

/// How often a connector tries again before it fails the job. Each pause is twice the last.
///
/// The default is 8 retries, with pauses from 100 ms up to 10 s: about 23 s in all.
#[derive(Clone, Copy, Debug)]
pub struct Retry {
    pub(crate) times: u32,
    pub(crate) first_pause: Duration,
    pub(crate) max_pause: Duration,
}

impl Default for Retry {
    fn default() -> Self {
        Self::times(8)
    }
}

impl Retry {
    /// Tries again up to this many times.
    pub fn times(times: u32) -> Self {
        Self { times, first_pause: Duration::from_millis(100), max_pause: Duration::from_secs(10) }
    }

    /// Sets the first pause and the longest.
    #[must_use]
    pub fn pauses(self, first: Duration, max: Duration) -> Self {
        Self { first_pause: first.min(max), max_pause: max, ..self }
    }

    /// Calls `attempt` until it succeeds or fails for good. `action` starts the error's message.
    pub(crate) fn run<T>(
        &self,
        action: &str,
        mut attempt: impl FnMut() -> Result<T, Failure>,
    ) -> Result<T> {
        let (mut pause, mut retries) = (self.first_pause, 0);
        loop {
            match attempt() {
                Ok(value) => return Ok(value),
                Err(Failure::Lasting(cause)) => return Err(Error::io(action, cause)),
                Err(Failure::Passing(cause)) if retries == self.times => {
                    return Err(Error::io(format!("{action}, after {retries} retries"), cause));
                }
                Err(Failure::Passing(cause)) => tracing::warn!("{action}, will retry: {cause}"),
            }
            std::thread::sleep(pause);
            (pause, retries) = (pause.saturating_mul(2).min(self.max_pause), retries + 1);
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
