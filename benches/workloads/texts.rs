//! The workloads with text as the key.

#[path = "jobs.rs"]
pub mod jobs;
#[path = "loops.rs"]
pub mod loops;

use stream_dsl::prelude::*;

use crate::generator::Input;

type Key = String;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
pub struct Reading {
    #[event(time)]
    pub at: Timestamp,
    pub key: String,
    pub value: u32,
}

#[inline]
pub fn reading(input: Input, index: u64) -> Reading {
    let (at, number, value) = input.fields(index);
    Reading { at, key: ["customer-", itoa::Buffer::new().format(number)].concat(), value }
}
