//! The workloads with a number as the key.

#[path = "jobs.rs"]
pub mod jobs;
#[path = "loops.rs"]
pub mod loops;

use stream_dsl::prelude::*;

use crate::generator::Input;

type Key = u32;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
pub struct Reading {
    #[event(time)]
    pub at: Timestamp,
    pub key: u32,
    pub value: u32,
}

#[inline]
pub fn reading(input: Input, index: u64) -> Reading {
    let (at, key, value) = input.fields(index);
    Reading { at, key, value }
}
