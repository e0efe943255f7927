//! What checkpoints and the dashboard cost, and what a second worker gains.

use criterion::Criterion;
use stream_dsl::prelude::*;
use stream_dsl::source::{ReadStatus, Source, SourceOutput, SplitReader};
use stream_dsl::{Result, WorkerContext};

use crate::generator::Input;
use crate::numbers::{Reading, jobs, reading};
use crate::ratios::Table;

pub fn measure(criterion: &mut Criterion, table: &mut Table) {
    // Long enough for a checkpoint each second to come round.
    let long = Input { events: 100_000_000, ..Input::STANDARD };
    let tumble = |env: Env| jobs::tumble(jobs::readings(&env, long));
    table.measure(
        criterion,
        "tumble/checkpoints",
        long.events,
        || tumble(Env::new()),
        || {
            let dir = tempfile::tempdir().expect("a temporary folder");
            tumble(
                Env::new()
                    .checkpoints(Checkpoints::in_dir(dir.path()).every(Duration::from_secs(1))),
            )
        },
    );

    #[cfg(feature = "dashboard")]
    table.measure(
        criterion,
        "tumble/dashboard",
        long.events,
        || tumble(Env::new()),
        || tumble(Env::new().dashboard_at("127.0.0.1:0")),
    );

    let input = Input::STANDARD;
    let cep_sum = |splits: u64| {
        let env = Env::new().parallelism(splits as usize);
        jobs::cep_sum(
            env.from_source(Milliseconds { input, splits }).watermarks(input.watermarks()),
        )
    };
    table.measure(criterion, "cep_sum/second_worker", input.events, || cep_sum(1), || cep_sum(2));
}

/// The standard events, with the milliseconds dealt out to the splits in turn. Events of equal time
/// share a split, so their order, and with it every match, is the same on any number of workers.
#[derive(Clone, Copy)]
struct Milliseconds {
    input: Input,
    splits: u64,
}

impl Source for Milliseconds {
    type Item = Reading;
    type Reader = Split;

    fn splits(&self) -> Result<Vec<String>> {
        Ok((0..self.splits).map(|split| split.to_string()).collect())
    }

    fn open(&self, split: &str, millisecond: Option<u64>, _: &WorkerContext) -> Result<Split> {
        let first = split.parse().map_err(stream_dsl::Error::user)?;
        Ok(Split { source: *self, millisecond: millisecond.unwrap_or(first) })
    }
}

struct Split {
    source: Milliseconds,
    millisecond: u64,
}

impl SplitReader for Split {
    type Item = Reading;
    type Position = u64;

    fn read(&mut self, out: &mut SourceOutput<'_, Reading>) -> Result<ReadStatus> {
        let Milliseconds { input, splits } = self.source;
        while out.has_room() {
            let first = self.millisecond * 100;
            if first >= input.events {
                return Ok(ReadStatus::Finished);
            }
            out.emit_all((first..input.events.min(first + 100)).map(|index| reading(input, index)));
            self.millisecond += splits;
        }
        Ok(ReadStatus::More)
    }

    fn position(&self) -> u64 {
        self.millisecond
    }
}
