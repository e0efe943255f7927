//! Whether and when a failed job starts again.

use std::time::Duration;

/// Restarts a failed job from its newest checkpoint, or from the start if it has none.
/// Pass it to [`Env::restart_policy`](crate::Env::restart_policy).
///
/// A mistake in the job's definition, or a checkpoint that does not fit it, is never retried.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct RestartPolicy {
    attempts: u32,
    first_delay: Duration,
    max_delay: Duration,
}

impl RestartPolicy {
    /// A run that lasts this long shows that the failures before it have passed.
    pub(crate) const HEALTHY_RUN: Duration = Duration::from_secs(600);

    /// Restarts up to this many times. A run of ten minutes starts the count afresh.
    pub fn attempts(attempts: u32) -> Self {
        Self { attempts, first_delay: Duration::from_secs(1), max_delay: Duration::from_secs(60) }
    }

    /// Waits `first` before the first restart, and twice as long before each next, up to `max`.
    /// The defaults are a second and a minute.
    pub fn backoff(self, first: Duration, max: Duration) -> Self {
        Self { first_delay: first, max_delay: max, ..self }
    }

    /// How long to wait after this many restarts, if another is allowed.
    pub(crate) fn delay(&self, restarts: u32) -> Option<Duration> {
        let delay = self.first_delay.saturating_mul(2_u32.saturating_pow(restarts));
        (restarts < self.attempts).then(|| delay.min(self.max_delay))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn delays_double_up_to_the_limit() {
        let policy =
            RestartPolicy::attempts(100).backoff(Duration::from_secs(2), Duration::from_secs(9));
        let seconds = [0, 1, 2, 3, 99, 100].map(|n| policy.delay(n).map(|delay| delay.as_secs()));
        assert_eq!(seconds, [Some(2), Some(4), Some(8), Some(9), Some(9), None]);
    }
}
