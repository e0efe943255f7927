//! The workloads as a user of Stream DSL writes them.

use std::hint::black_box;

use stream_dsl::prelude::*;

use super::{Reading, reading};
use crate::generator::Input;
use crate::tally::Tally;

pub fn readings(env: &Env, input: Input) -> Stream<Reading> {
    let readings = (0..input.events).map(move |index| reading(input, index));
    env.from_iter(readings).watermarks(input.watermarks())
}

#[aggregate(Reading)]
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Totals {
    #[count]
    count: u64,
    #[sum(value)]
    sum: i64,
    #[max(value)]
    max: Option<u32>,
}

pub fn tumble(readings: Stream<Reading>) -> Tally {
    let windows = readings.key_by_ref(|r| &r.key).window(Tumbling::of(Duration::from_secs(10)));
    Tally::of(windows.aggregate::<Totals>(), |tally, window| {
        let Totals { count, sum, max } = window.value;
        tally.add(count as i64 + sum + i64::from(max.unwrap_or(0)));
    })
}

table_query! {
    fn tumbling_totals(readings: Stream<Reading>) -> Stream<struct TumblingTotals> {
        "SELECT `key`, COUNT(*) AS n, SUM(`value`) AS total, MAX(`value`) AS top
         FROM TABLE(TUMBLE(TABLE readings, DESCRIPTOR(`at`), INTERVAL '10' SECOND))
         GROUP BY `key`, window_start, window_end"
    }
}

pub fn tumble_sql(readings: Stream<Reading>) -> Tally {
    Tally::of(tumbling_totals(readings), |tally, row| {
        tally.add(row.n + row.total + i64::from(row.top));
    })
}

table_query! {
    fn sliding_totals(readings: Stream<Reading>) -> Stream<struct SlidingTotals> {
        "SELECT `key`, COUNT(*) AS n, SUM(`value`) AS total
         FROM TABLE(HOP(TABLE readings, DESCRIPTOR(`at`), INTERVAL '1' SECOND, INTERVAL '60' SECOND))
         GROUP BY `key`, window_start, window_end"
    }
}

pub fn slide(readings: Stream<Reading>) -> Tally {
    Tally::of(sliding_totals(readings), |tally, row| tally.add(row.n + row.total))
}

table_query! {
    fn running_totals(readings: Stream<Reading>) -> Table<struct RunningTotals> {
        "SELECT `key`, COUNT(*) AS n, SUM(`value`) AS total, COUNT(DISTINCT `value`) AS kinds
         FROM readings GROUP BY `key`"
    }
}

pub fn distinct(readings: Stream<Reading>) -> Tally {
    Tally::of(running_totals(readings).to_changelog(), |tally, Change { kind, row }| {
        let checksum = row.n + row.total + row.kinds;
        match kind {
            RowKind::Insert | RowKind::UpdateAfter => tally.add(checksum),
            RowKind::UpdateBefore | RowKind::Delete => tally.retract(checksum),
        }
    })
}

pattern! {
    pub struct HighLowMiddle for Reading {
        begin high where |r| r.value >= 900;
        followed_by low where |r| r.value < 100;
        followed_by middle where |r| (450..=549).contains(&r.value);
        within 10s;
    }
}

pub fn cep_seq(readings: Stream<Reading>) -> Tally {
    let found = readings.key_by_ref(|r| &r.key).detect(HighLowMiddle::pattern());
    Tally::of(found, |tally, found| {
        let HighLowMiddle { high, low, middle } = black_box(&found);
        tally.add(i64::from(high.value + low.value + middle.value));
    })
}

pattern! {
    struct CappedRun for Reading {
        begin start where |r| r.value >= 950;
        followed_by lows times 1.. with sum: Sum<u32> = |r| r.value
            where |r| r.value < 500 where |r| sum + r.value <= 3000;
        followed_by end where |r| r.value >= 990;
        within 10s;
    }
}

pub fn cep_sum(readings: Stream<Reading>) -> Tally {
    Tally::of(readings.key_by_ref(|r| &r.key).detect(CappedRun::pattern()), |tally, found| {
        let CappedRun { start, lows, end, .. } = black_box(&found);
        tally.add(i64::from(start.value + lows.iter().map(|r| r.value).sum::<u32>() + end.value));
    })
}
