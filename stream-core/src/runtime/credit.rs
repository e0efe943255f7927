//! How many batches a worker may have under way to one receiver on one exchange.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

const LEAST: usize = 2;
const MOST: usize = 16;

/// A checkpoint waits for all that is under way, so a receiver slower than this gets less at a time.
const PATIENCE: Duration = Duration::from_millis(100);

pub(super) struct Credit {
    /// When each unprocessed batch was sent.
    under_way: VecDeque<Instant>,
    allowed: usize,
}

impl Credit {
    pub(super) fn new() -> Self {
        Self { under_way: VecDeque::new(), allowed: LEAST }
    }

    pub(super) fn is_used_up(&self) -> bool {
        self.under_way.len() >= self.allowed
    }

    pub(super) fn spend(&mut self, now: Instant) {
        self.under_way.push_back(now);
    }

    /// The receiver has processed the oldest batch.
    pub(super) fn repay(&mut self, now: Instant) {
        let is_prompt = self.under_way.pop_front().is_some_and(|sent| now - sent < PATIENCE);
        self.allowed =
            if is_prompt { self.allowed + 1 } else { self.allowed / 2 }.clamp(LEAST, MOST);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prompt_receiver_gets_more_and_a_slow_one_less() {
        let (mut credit, now) = (Credit::new(), Instant::now());
        let mut round = |delay| {
            let batches =
                std::iter::from_fn(|| (!credit.is_used_up()).then(|| credit.spend(now))).count();
            (0..batches).for_each(|_| credit.repay(now + delay));
            batches
        };
        assert_eq!([Duration::ZERO; 5].map(&mut round), [2, 4, 8, 16, 16]);
        assert_eq!([PATIENCE; 3].map(&mut round), [16, 2, 2]);
    }
}
