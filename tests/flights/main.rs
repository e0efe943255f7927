//! The flights example's job, against DuckDB (hours.csv, written by hours.py) and a plain loop.

#![cfg(feature = "sql")]

#[path = "../../examples/flights.rs"]
#[expect(dead_code, reason = "the job is tested without its printing")]
mod example;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use example::{Hour, Snowball};
use stream_dsl::prelude::*;

const WEEK: &str = "examples/data/flights.csv";
const WEEK_HOURS: &str = "tests/flights/hours.csv";

/// An aircraft, when its run of departures began, their delays, and the minutes lost.
type Run = (String, Timestamp, Vec<i64>, i64);

fn runs_by_plain_loop(flights: &Path) -> Vec<Run> {
    let mut aircraft: BTreeMap<String, Vec<(Timestamp, i64)>> = BTreeMap::new();
    for line in fs::read_to_string(flights).unwrap().lines().skip(1) {
        let cells: Vec<_> = line.split(',').collect();
        let (delay, tailnum, hour) = (cells[5], cells[11], cells[18]);
        if delay != "NA" && tailnum != "NA" {
            let departure = (hour.parse().unwrap(), delay.parse().unwrap());
            aircraft.entry(tailnum.to_owned()).or_default().push(departure);
        }
    }
    let mut runs = Vec::new();
    for (tailnum, mut departures) in aircraft {
        departures.sort_by_key(|&(hour, _)| hour);
        for (place, &(start, first_delay)) in departures.iter().enumerate() {
            let mut delays = vec![first_delay];
            for &(hour, delay) in &departures[place + 1..] {
                if delay <= delays[delays.len() - 1] || hour >= start + Duration::from_hours(24) {
                    break;
                }
                delays.push(delay);
                if delays.len() >= 3 {
                    runs.push((tailnum.clone(), start, delays.clone(), delay - first_delay));
                }
            }
        }
    }
    runs.sort();
    runs
}

fn as_runs(snowballs: Vec<Snowball>) -> Vec<Run> {
    let as_run = |Snowball { first, later, lost }| {
        let delays = [&first].into_iter().chain(&later).map(|f| f.dep_delay.unwrap()).collect();
        (first.tailnum.unwrap(), first.time_hour, delays, lost)
    };
    let mut runs: Vec<_> = snowballs.into_iter().map(as_run).collect();
    runs.sort();
    runs
}

fn as_csv_lines(mut hours: Vec<Hour>) -> Vec<String> {
    hours.sort_by_key(|hour| (hour.origin.clone(), hour.start));
    let as_line = |Hour { origin, start, departures, carriers, delay }| {
        format!("{origin},{},{departures},{carriers},{delay}", start.as_millis())
    };
    hours.into_iter().map(as_line).collect()
}

fn assert_complete(env: &Env, flights: &Path, duckdb_hours: &Path, rows: u64) {
    let (snowballs, hours, report) = example::run(env, flights).unwrap();
    assert_eq!((report.events_in(), report.late_events()), (rows, 0));
    assert_eq!(as_runs(snowballs), runs_by_plain_loop(flights));
    let expected = fs::read_to_string(duckdb_hours).unwrap();
    assert_eq!(as_csv_lines(hours), expected.lines().skip(1).collect::<Vec<_>>());
}

#[test]
fn the_week_is_complete_as_a_stream() {
    assert_complete(&Env::new(), WEEK.as_ref(), WEEK_HOURS.as_ref(), 6099);
}

#[test]
fn the_week_is_complete_as_a_batch() {
    assert_complete(&Env::new().batch(), WEEK.as_ref(), WEEK_HOURS.as_ref(), 6099);
}

#[test]
fn the_week_is_complete_on_three_workers() {
    assert_complete(&Env::new().parallelism(3), WEEK.as_ref(), WEEK_HOURS.as_ref(), 6099);
}

#[test]
fn days_out_of_order_are_late_in_a_stream_but_not_in_a_batch() {
    let week = fs::read_to_string(WEEK).unwrap();
    let (first_day, others): (Vec<_>, Vec<_>) =
        week.lines().partition(|line| line.starts_with("2013,1,1,"));
    let departed = first_day.iter().filter(|line| !line.starts_with("2013,1,1,NA,")).count();
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, [others, first_day].concat().join("\n")).unwrap();

    let (.., report) = example::run(&Env::new(), file.path()).unwrap();
    assert_eq!(report.late_events(), 2 * departed as u64, "the pattern and the query each count");
    assert_complete(&Env::new().batch(), file.path(), WEEK_HOURS.as_ref(), 6099);
}

#[test]
#[ignore = "needs FLIGHTS, the whole year's file, and HOURS, what hours.py makes of it"]
fn the_year_is_complete_as_a_batch() {
    let [flights, hours] = ["FLIGHTS", "HOURS"].map(|name| std::env::var_os(name).expect(name));
    assert_complete(&Env::new().batch(), flights.as_ref(), hours.as_ref(), 336_776);
}
