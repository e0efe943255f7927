//! Finds delays in New York's flights of 2013, with a pattern, a query and an aggregate.
//!
//! `cargo run --release --example flights [-- FILE] [--batch]`

use std::cmp::Reverse;
use std::path::Path;

use stream_dsl::prelude::*;
use stream_dsl::{Error, Report, Result};

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Flight {
    #[event(time)]
    pub time_hour: Timestamp,
    pub origin: String,
    pub carrier: String,
    pub tailnum: Option<String>,
    /// In minutes. A cancelled flight has none.
    pub dep_delay: Option<i64>,
    pub distance: i64,
}

impl Flight {
    /// How many minutes more it was delayed than `earlier`.
    fn lost_since(&self, earlier: &Self) -> i64 {
        self.dep_delay.unwrap_or(0) - earlier.dep_delay.unwrap_or(0)
    }
}

pattern! {
    /// An aircraft's delay grows over three or more departures in a row, within a day.
    pub(crate) struct Snowball for Flight {
        begin first;
        next later times 2.. consecutive
            with lost: Sum<i64> = |f| f.lost_since(later.last().unwrap_or(first))
            where |f| f.lost_since(later.last().unwrap_or(first)) > 0;
        within 1d;
    }
}

#[derive(Default, Clone, Debug, Serialize, Deserialize)]
pub(crate) struct WeightedAvg {
    sum: i64,
    weight: i64,
}

#[aggregate]
impl WeightedAvg {
    fn accumulate(&mut self, value: i64, weight: i64) {
        self.sum += value * weight;
        self.weight += weight;
    }

    fn value(&self) -> i64 {
        self.sum.checked_div(self.weight).unwrap_or(0)
    }
}

table_query! {
    /// Each airport's departures by the hour, and their delay weighted by distance.
    pub(crate) fn hourly(departures: Stream<Flight>) -> Stream<struct Hour> {
        SELECT origin, window_start AS start, COUNT(*) AS departures,
               COUNT(DISTINCT carrier) AS carriers, WeightedAvg(dep_delay, distance) AS delay
        FROM TABLE(TUMBLE(TABLE departures, DESCRIPTOR(time_hour), INTERVAL "1" HOUR))
        GROUP BY origin, window_start, window_end
    }
}

pub(crate) fn run(env: &Env, file: &Path) -> Result<(Vec<Snowball>, Vec<Hour>, Report)> {
    let departures = env
        .read_csv::<Flight>(file)
        .watermarks(Watermarks::bounded(Duration::from_hours(19)))
        .filter(|f| f.dep_delay.is_some());
    let aircraft = departures.clone().filter(|f| f.tailnum.is_some()).key_by(|f| f.tailnum.clone());
    let snowballs = aircraft.detect(Snowball::pattern()).collect();
    let hours = hourly(departures).collect();
    let report = env.execute()?;
    Ok((snowballs.into_vec(), hours.into_vec(), report))
}

fn main() -> Result<()> {
    let (batch, files): (Vec<_>, Vec<_>) =
        std::env::args_os().skip(1).partition(|a| a == "--batch");
    let file = match &files[..] {
        [] => Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/data/flights.csv")),
        [file] => Path::new(file),
        _ => return Err(Error::user("usage: flights [FILE] [--batch]")),
    };
    let env = if batch.is_empty() { Env::new() } else { Env::new().batch() };
    let (snowballs, hours, report) = run(&env, file)?;
    print_worst_aircraft(snowballs);
    print_worst_hours(hours);
    println!("\n{report}");
    if report.late_events() > 0 {
        println!("The pattern and the query each dropped the rows over 19 hours out of order.");
        println!("Add --batch for the complete answer.");
    }
    Ok(())
}

fn print_worst_aircraft(mut snowballs: Vec<Snowball>) {
    // A run of four also matches as two runs of three, so keep each aircraft's worst.
    snowballs.sort_by_key(|run| (run.first.tailnum.clone(), Reverse(run.lost)));
    snowballs.dedup_by_key(|run| run.first.tailnum.clone());
    snowballs.sort_by_key(|run| Reverse(run.lost));
    println!(
        "{} aircraft fell further behind at three or more departures in a row. The worst:\n",
        snowballs.len()
    );
    println!("aircraft  from                  minutes lost  delays");
    for Snowball { first, later, lost } in snowballs.iter().take(10) {
        let delays: Vec<_> = [first].into_iter().chain(later).filter_map(|f| f.dep_delay).collect();
        let aircraft = first.tailnum.as_deref().unwrap_or_default();
        println!("{aircraft:<8}  {}  {lost:>12}  {delays:?}", first.time_hour);
    }
}

fn print_worst_hours(mut hours: Vec<Hour>) {
    hours.sort_by_key(|hour| (hour.origin.clone(), Reverse(hour.delay), hour.start));
    println!("\nEach airport's worst hours, by minutes of delay weighted by distance:\n");
    println!("airport  hour                  departures  carriers  delay");
    let airports = hours.chunk_by(|a, b| a.origin == b.origin);
    for Hour { origin, start, departures, carriers, delay } in
        airports.flat_map(|h| h.iter().take(3))
    {
        println!("{origin:<7}  {start}  {departures:>10}  {carriers:>8}  {delay:>5}");
    }
}
