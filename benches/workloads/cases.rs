//! Each workload in each variant.

use stream_dsl::prelude::*;

use crate::generator::Input;
use crate::tally::Tally;
use crate::{numbers, texts};

pub struct Case {
    pub name: String,
    pub input: Input,
    pub by_hand: fn(Input) -> Tally,
    job: fn(Input) -> Tally,
}

impl Case {
    pub fn run_job(&self) -> Tally {
        (self.job)(self.input)
    }
}

/// The workloads over one module's events, with a suffix to their names.
macro_rules! workloads {
    ($keys:ident, $suffix:literal, $input:expr) => {
        workloads!($keys, $suffix, $input;
            tumble = tumble, tumble_sql = tumble, slide = slide, distinct = distinct,
            cep_seq = cep_seq, cep_sum = cep_sum)
    };
    ($keys:ident, $suffix:literal, $input:expr; $($job:ident = $by_hand:ident),*) => {
        [$(Case {
            name: concat!(stringify!($job), $suffix).to_owned(),
            input: $input,
            by_hand: $keys::loops::$by_hand,
            job: |input| $keys::jobs::$job($keys::jobs::readings(&Env::new(), input)),
        }),*]
    };
}

pub fn all() -> Vec<Case> {
    let variant = Input { events: 2_000_000, ..Input::STANDARD };
    // Each of these events is in sixty sliding windows of its own, so fewer of them take long enough.
    let million_keys = Input { events: 1_000_000, million_keys: true, ..variant };
    let groups = [
        workloads!(numbers, "", Input::STANDARD),
        workloads!(texts, "/text_keys", variant),
        workloads!(numbers, "/million_keys", million_keys),
        workloads!(numbers, "/disordered", Input { disordered: true, ..variant }),
    ];
    groups.into_iter().flatten().collect()
}
