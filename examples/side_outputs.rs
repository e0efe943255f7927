//! Sums readings by the second, and puts aside both lines that do not parse and readings that are late.

use stream_dsl::prelude::*;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Reading {
    #[event(time)]
    at: Timestamp,
    watts: i64,
}

fn parse(line: &str) -> Option<Reading> {
    let (millis, watts) = line.split_once(',')?;
    Some(Reading { at: Timestamp::from_millis(millis.parse().ok()?), watts: watts.parse().ok()? })
}

fn main() -> stream_dsl::Result<()> {
    let (malformed, late) = (OutputTag::<&str>::new(), OutputTag::<Reading>::new());

    let env = Env::new();
    let lines = env.from_iter(["100,40", "700,2", "1200,35", "1300,lots", "900,7", "1800,5"]);
    let readings = lines.process_fn(move |line, cx| match parse(line) {
        Some(reading) => cx.emit(reading),
        None => cx.emit_side(&malformed, line),
    });
    readings.side_output(&malformed).for_each(|line| println!("malformed: {line}"));

    let totals = readings
        .watermarks(Watermarks::monotonous())
        .window_all(Tumbling::of(Duration::from_secs(1)))
        .side_output_late(&late)
        .aggregate_by::<Sum<i64>>(|reading| reading.watts);
    totals.side_output(&late).for_each(|reading| println!("late: {reading:?}"));
    totals.for_each(|total| println!("{}: {} W", total.start, total.value));
    env.execute()?;
    Ok(())
}
