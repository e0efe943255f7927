//! Times the Nexmark queries, and writes out their input and their answers.

use std::error::Error;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::ExitCode;

use stream_nexmark::{Events, Outcome, QUERIES, Query, Row};

const USAGE: &str = "\
usage: stream-nexmark run N WORKERS [QUERY...]   print QUERY ROWS CHECKSUM SECONDS for each
       stream-nexmark answers N DIR [QUERY...]   write each changelog to DIR/QUERY.tsv
       stream-nexmark dump N DIR                 write DIR/TABLE.tsv and DIR/QUERY.sql
N is the number of events. With no QUERY, all of q0 to q22 run.";

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let outcome = match arguments.iter().map(String::as_str).collect::<Vec<_>>().as_slice() {
        ["run", events, workers, names @ ..] => run(events, workers, names),
        ["answers", events, dir, names @ ..] => answers(events, Path::new(dir), names),
        ["dump", events, dir] => dump(events, Path::new(dir)),
        _ => Err(USAGE.into()),
    };
    outcome
        .inspect_err(|error| eprintln!("{error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn run(events: &str, workers: &str, names: &[&str]) -> Result<()> {
    let (queries, workers) = (select(names)?, count(workers)?);
    let events = Events::generate(count(events)?);
    for query in queries {
        let outcome = query.time(&events, workers);
        let Outcome { rows, checksum, elapsed, .. } = outcome.map_err(failure_of(query))?;
        println!("{} {rows} {checksum} {}", query.name, elapsed.as_secs_f64());
    }
    Ok(())
}

fn answers(events: &str, dir: &Path, names: &[&str]) -> Result<()> {
    let (queries, events) = (select(names)?, Events::generate(count(events)?));
    for query in queries {
        let changelog = query.answer(&events, 1).map_err(failure_of(query))?.changelog;
        write_lines(dir, &format!("{}.tsv", query.name), changelog)?;
    }
    Ok(())
}

fn dump(events: &str, dir: &Path) -> Result<()> {
    let events = Events::generate(count(events)?);
    write_lines(dir, "person.tsv", events.people.iter().map(Row::line))?;
    write_lines(dir, "auction.tsv", events.auctions.iter().map(Row::line))?;
    write_lines(dir, "bid.tsv", events.bids.iter().map(Row::line))?;
    write_lines(dir, "side_input.tsv", events.labels.iter().map(Row::line))?;
    for query in QUERIES {
        write_lines(dir, &format!("{}.sql", query.name), [query.sql.to_owned()])?;
    }
    Ok(())
}

fn count(text: &str) -> Result<usize> {
    Ok(text.parse().map_err(|_| format!("`{text}` is not a count\n{USAGE}"))?)
}

fn select(names: &[&str]) -> Result<Vec<&'static Query>> {
    if names.is_empty() {
        return Ok(QUERIES.iter().collect());
    }
    let find = |name: &&str| {
        let query = QUERIES.iter().find(|query| query.name == *name);
        query.ok_or_else(|| format!("there is no query `{name}`\n{USAGE}").into())
    };
    names.iter().map(find).collect()
}

fn failure_of(query: &Query) -> impl Fn(stream_dsl::Error) -> String {
    move |error| format!("{} failed: {error}", query.name)
}

fn write_lines(dir: &Path, name: &str, lines: impl IntoIterator<Item = String>) -> Result<()> {
    let path = dir.join(name);
    let write = || {
        fs::create_dir_all(dir)?;
        let mut file = BufWriter::new(File::create(&path)?);
        lines.into_iter().try_for_each(|line| writeln!(file, "{line}"))?;
        file.flush()
    };
    Ok(write().map_err(|cause| format!("cannot write {}: {cause}", path.display()))?)
}
