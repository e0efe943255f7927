//! Five workloads through the macros, each beside a hand-written loop.
//!
//! `cargo bench --bench workloads [-- FILTER]` measures them and ends with a table of ratios.
//! `cargo bench --bench workloads -- --once NAME EVENTS [loop]` runs one, once, and prints its
//! rows, checksum and seconds. docs/performance.md describes the workloads.

// One source file serves both key types, as it would if a user changed the type of a field.
#![allow(clippy::duplicate_mod)]

mod cases;
mod generator;
mod latency;
mod memory;
mod numbers;
mod ratios;
mod runtime;
mod tally;
mod texts;

use std::time::Instant;

use criterion::Criterion;
use stream_dsl::prelude::*;

fn main() {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|word| word != "--bench").collect();
    if let [once, name, events, side @ ..] = arguments.as_slice()
        && once == "--once"
    {
        return run_once(name, events.parse().expect("a number of events"), side == ["loop"]);
    }
    let criterion = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(1));
    let mut criterion = criterion.measurement_time(Duration::from_secs(1)).configure_from_args();
    let mut runtime = ratios::Table::new(["runtime", "without", "with"]);
    runtime::measure(&mut criterion, &mut runtime);
    let mut workloads = ratios::Table::new(["workload", "loop", "Stream DSL"]);
    for case in cases::all() {
        let by_hand = || (case.by_hand)(case.input);
        workloads
            .measure(&mut criterion, &case.name, case.input.events, by_hand, || case.run_job());
    }
    // These are not criterion's, so they run only when it has no filter or flag to obey.
    if arguments.is_empty() && std::env::args().any(|word| word == "--bench") {
        latency::report();
        memory::report();
    }
    println!("{runtime}{workloads}");
}

fn run_once(name: &str, events: u64, by_hand: bool) {
    let mut case =
        cases::all().into_iter().find(|case| case.name == name).expect("a workload's name");
    case.input.events = events;
    let started = Instant::now();
    let tally = if by_hand { (case.by_hand)(case.input) } else { case.run_job() };
    println!("{} {} {}", tally.rows, tally.checksum, started.elapsed().as_secs_f64());
    memory::announce_peak();
}
