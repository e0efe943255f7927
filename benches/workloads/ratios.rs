//! Times two ways to the same answer in turns, so that a noisy machine slows both alike.

use std::fmt;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode, Throughput};

use crate::tally::Tally;

pub struct Table {
    /// What the rows are, what the baseline is, and what is measured against it.
    heads: [&'static str; 3],
    rows: Vec<Row>,
}

struct Row {
    name: String,
    events: u64,
    /// The seconds of the baseline and of the subject, for each turn.
    turns: Vec<(f64, f64)>,
}

impl Table {
    pub fn new(heads: [&'static str; 3]) -> Self {
        Self { heads, rows: Vec::new() }
    }

    /// Criterion sees the subject's time, and the table both.
    pub fn measure(
        &mut self,
        criterion: &mut Criterion,
        name: &str,
        events: u64,
        baseline: impl Fn() -> Tally,
        subject: impl Fn() -> Tally,
    ) {
        let mut turns = Vec::new();
        let mut turn = || {
            let ((expected, before), (found, after)) = (timed(&baseline), timed(&subject));
            assert_eq!(found, expected, "the two sides of {name} disagree");
            turns.push((before.as_secs_f64(), after.as_secs_f64()));
            after
        };
        let mut group = criterion.benchmark_group(self.heads[0]);
        group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(events));
        group.bench_function(name, |bencher| bencher.iter_custom(|n| (0..n).map(|_| turn()).sum()));
        group.finish();
        if !turns.is_empty() {
            self.rows.push(Row { name: name.to_owned(), events, turns });
        }
    }
}

fn timed(run: impl Fn() -> Tally) -> (Tally, Duration) {
    let started = Instant::now();
    (run(), started.elapsed())
}

impl Row {
    fn median(&self, figure: impl Fn(&(f64, f64)) -> f64) -> f64 {
        let mut figures: Vec<_> = self.turns.iter().map(figure).collect();
        figures.sort_by(f64::total_cmp);
        figures[figures.len() / 2]
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [what, baseline, subject] = self.heads.map(str::to_owned);
        let (baseline, subject) = (baseline + ", ns/event", subject + ", ns/event");
        if !self.rows.is_empty() {
            writeln!(
                f,
                "\n| {what:<26} | {baseline:>20} | {subject:>20} | time ratio |\n|---|--:|--:|--:|"
            )?;
        }
        self.rows.iter().try_for_each(|row| {
            let per_event = |seconds: f64| seconds * 1e9 / row.events as f64;
            let (before, after) = (row.median(|t| per_event(t.0)), row.median(|t| per_event(t.1)));
            let ratio = row.median(|(before, after)| after / before);
            writeln!(f, "| {:<26} | {before:>20.1} | {after:>20.1} | {ratio:>10.2} |", row.name)
        })
    }
}
