//! `renoir-workloads NAME N` runs a workload on one thread and prints `ROWS CHECKSUM SECONDS`.

mod aligned;

use std::error::Error;
use std::time::Instant;

use aligned::Aligned;
use foldhash::HashSet;
use renoir::operator::{Operator, Timestamp};
use renoir::prelude::*;
use renoir::{KeyedStream, Stream};
use serde::{Deserialize, Serialize};

const SECOND: Timestamp = 1000;

#[derive(Clone, Copy)]
struct Event {
    key: u32,
    value: u32,
    time: Timestamp,
}

impl Event {
    fn at(index: u64) -> Self {
        let z = (index + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let z = (z ^ z >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ z >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        let hash = z ^ z >> 31;
        let time = (index / 100) as Timestamp;
        Self { key: hash as u32 % 10_000, value: (hash >> 32) as u32 % 1000, time }
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Tally {
    rows: i64,
    checksum: i64,
}

impl Tally {
    fn row(checksum: i64) -> Self {
        Self { rows: 1, checksum }
    }

    fn add(&mut self, other: Self) {
        self.rows += other.rows;
        self.checksum += other.checksum;
    }
}

fn total(tallies: Stream<impl Operator<Out = Tally> + 'static>) -> StreamOutput<Vec<Tally>> {
    tallies.fold_assoc(Tally::default(), Tally::add, Tally::add).collect_vec()
}

/// Renoir visits every key at each watermark, so there is one only when a window can close.
/// With one replica `key_by` is enough, and saves the exchange that `group_by` would add.
fn timed_events(
    context: &StreamContext,
    count: u64,
    period: Timestamp,
) -> KeyedStream<impl Operator<Out = (u32, Event)> + use<>> {
    let mut next = period;
    let watermark = move |_: &Event, &time: &Timestamp| {
        (time >= next).then(|| {
            next += period;
            time - 1
        })
    };
    let events = context.stream_iter((0..count).map(Event::at));
    events.add_timestamps(|event| event.time, watermark).key_by(|event| event.key)
}

fn tumble(context: &StreamContext, count: u64) -> StreamOutput<Vec<Tally>> {
    let windows = timed_events(context, count, 10 * SECOND)
        .window(Aligned { size: 10 * SECOND, slide: 10 * SECOND })
        .fold((0, 0, 0), |(count, sum, max), event: &Event| {
            *count += 1;
            *sum += i64::from(event.value);
            *max = event.value.max(*max);
        });
    total(windows.drop_key().map(|(count, sum, max)| Tally::row(count + sum + i64::from(max))))
}

/// Renoir does not slice sliding windows, so this sums each second first.
fn slide(context: &StreamContext, count: u64) -> StreamOutput<Vec<Tally>> {
    let windows = timed_events(context, count, SECOND)
        .window(Aligned { size: SECOND, slide: SECOND })
        .fold((0, 0), |(count, sum), event: &Event| {
            *count += 1;
            *sum += i64::from(event.value);
        })
        .window(Aligned { size: 60 * SECOND, slide: SECOND })
        .fold((0, 0), |(count, sum), second: &(i64, i64)| {
            *count += second.0;
            *sum += second.1;
        });
    total(windows.drop_key().map(|(count, sum)| Tally::row(count + sum)))
}

fn distinct(context: &StreamContext, count: u64) -> StreamOutput<Vec<Tally>> {
    let (mut seen, mut row) = (HashSet::default(), None);
    let updates = context
        .stream_iter((0..count).map(Event::at))
        .key_by(|event| event.key)
        .rich_map(move |(_, event)| {
            seen.insert(event.value);
            let (count, sum, _) = row.unwrap_or((0, 0, 0));
            let after = (count + 1, sum + i64::from(event.value), seen.len() as i64);
            (row.replace(after), after)
        });
    let checksum = |(count, sum, distinct): (i64, i64, i64)| count + sum + distinct;
    total(updates.drop_key().map(move |(before, after)| Tally {
        rows: i64::from(before.is_none()),
        checksum: checksum(after) - before.map_or(0, checksum),
    }))
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [name, count] = arguments.as_slice() else {
        return Err("usage: renoir-workloads NAME N".into());
    };
    let workload = match name.as_str() {
        "tumble" => tumble,
        "slide" => slide,
        "distinct" => distinct,
        _ => return Err(format!("`{name}` is not tumble, slide or distinct").into()),
    };
    let context = StreamContext::new(RuntimeConfig::local(1)?);
    let output = workload(&context, count.parse()?);
    let start = Instant::now();
    context.execute_blocking();
    let seconds = start.elapsed().as_secs_f64();
    let tally = output.get().ok_or("the job left no output")?.pop().unwrap_or_default();
    println!("{} {} {seconds}", tally.rows, tally.checksum);
    Ok(())
}
