//! The events, which both sides make inline.

use stream_dsl::prelude::*;

/// The most that a disordered event is behind the newest, in milliseconds.
pub const DISORDER: i64 = 1000;

#[derive(Clone, Copy)]
pub struct Input {
    pub events: u64,
    pub million_keys: bool,
    pub disordered: bool,
}

impl Input {
    pub const STANDARD: Self = Self { events: 10_000_000, million_keys: false, disordered: false };

    /// The time, key and value of an event: a hundred to the millisecond, from SplitMix64.
    #[inline]
    pub fn fields(self, index: u64) -> (Timestamp, u32, u32) {
        let z = (index + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let z = (z ^ z >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ z >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        let hash = z ^ z >> 31;
        let key = if self.million_keys { hash as u32 % 1_000_000 } else { hash as u32 % 10_000 };
        let ahead = if self.disordered { (hash >> 48) % DISORDER as u64 } else { 0 };
        (Timestamp::from_millis((index / 100 + ahead) as i64), key, ((hash >> 32) % 1000) as u32)
    }

    pub fn delay(self) -> i64 {
        if self.disordered { DISORDER } else { 0 }
    }

    pub fn watermarks(self) -> Watermarks {
        Watermarks::bounded(Duration::from_millis(self.delay() as u64))
    }
}
