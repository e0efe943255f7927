//! The workloads written by hand, for speed alone.
//!
//! They use a general hash map, cut sliding windows into slices and build every match. They trust
//! their input to be no more out of order than it is, check no overflow, and can take no checkpoint.

#![allow(clippy::clone_on_copy, reason = "the key is `Copy` in only one of this file's uses")]

use std::collections::VecDeque;
use std::hint::black_box;

use hashbrown::hash_map::EntryRef;
use hashbrown::{HashMap, HashSet};

use super::{Key, Reading, reading};
use crate::generator::{DISORDER, Input};
use crate::tally::Tally;

const WITHIN: i64 = 10_000;

#[inline]
fn readings(input: Input) -> impl Iterator<Item = Reading> {
    (0..input.events).map(move |index| reading(input, index))
}

/// Folds readings into slices of time, and hands over each slice once nothing more can join it.
#[inline]
fn slices<A: Default>(
    input: Input,
    length: i64,
    add: impl Fn(&mut A, u32),
    mut close: impl FnMut(&mut HashMap<Key, A>),
) {
    // The delay is no longer than a slice, so two are open at most.
    let (mut current, mut next, mut end) = (HashMap::new(), HashMap::new(), length);
    for Reading { at, key, value } in readings(input) {
        if at.as_millis() >= end + input.delay() {
            close(&mut current);
            current.clear();
            std::mem::swap(&mut current, &mut next);
            end += length;
        }
        let slice = if at.as_millis() < end { &mut current } else { &mut next };
        add(slice.entry(key).or_default(), value);
    }
    close(&mut current);
    close(&mut next);
}

pub fn tumble(input: Input) -> Tally {
    let mut tally = Tally::default();
    let add = |(count, sum, max): &mut (i64, i64, u32), value: u32| {
        (*count, *sum, *max) = (*count + 1, *sum + i64::from(value), value.max(*max));
    };
    slices(input, 10_000, add, |window| {
        window.values().for_each(|&(count, sum, max)| tally.add(count + sum + i64::from(max)));
    });
    tally
}

pub fn slide(input: Input) -> Tally {
    let (mut tally, mut window) = (Tally::default(), HashMap::<Key, (i64, i64)>::new());
    let mut held = VecDeque::<Vec<(Key, (i64, i64))>>::new();
    let mut advance = |slice: &mut HashMap<Key, (i64, i64)>| {
        for (key, (count, sum)) in slice.iter() {
            let totals = window.entry_ref(key).or_default();
            *totals = (totals.0 + count, totals.1 + sum);
        }
        held.push_back(slice.drain().collect());
        let expired = if held.len() > 60 { held.pop_front() } else { None };
        for (key, (count, sum)) in expired.into_iter().flatten() {
            if let EntryRef::Occupied(mut totals) = window.entry_ref(&key) {
                match *totals.get() {
                    (all, _) if all == count => _ = totals.remove(),
                    (all, total) => *totals.get_mut() = (all - count, total - sum),
                }
            }
        }
        window.values().for_each(|(count, sum)| tally.add(count + sum));
    };
    let add = |(count, sum): &mut (i64, i64), value| {
        (*count, *sum) = (*count + 1, *sum + i64::from(value))
    };
    slices(input, 1000, add, &mut advance);
    (0..60).for_each(|_| advance(&mut HashMap::new()));
    tally
}

pub fn distinct(input: Input) -> Tally {
    let (mut tally, mut groups) =
        (Tally::default(), HashMap::<Key, (i64, i64, HashSet<u32>)>::new());
    for Reading { key, value, .. } in readings(input) {
        let (count, sum, values) = groups.entry_ref(&key).or_default();
        if *count > 0 {
            let (_, count, sum, kinds) = black_box((key.clone(), *count, *sum, values.len()));
            tally.retract(count + sum + kinds as i64);
        }
        (*count, *sum) = (*count + 1, *sum + i64::from(value));
        values.insert(value);
        let (_, count, sum, kinds) = black_box((key, *count, *sum, values.len()));
        tally.add(count + sum + kinds as i64);
    }
    tally
}

/// Hands over the readings that are `wanted`, in time order: disordered ones wait in a ring that has
/// a list for each millisecond.
#[inline]
fn in_order(input: Input, wanted: impl Fn(u32) -> bool, mut handle: impl FnMut(Reading)) {
    let readings = readings(input).filter(|reading| wanted(reading.value));
    if !input.disordered {
        return readings.for_each(handle);
    }
    const RING: i64 = (DISORDER as u64).next_power_of_two() as i64;
    let (mut ring, mut oldest) = (vec![Vec::new(); RING as usize], 0);
    for reading in readings {
        while oldest + DISORDER < reading.at.as_millis() {
            ring[(oldest % RING) as usize].drain(..).for_each(&mut handle);
            oldest += 1;
        }
        ring[(reading.at.as_millis() % RING) as usize].push(reading);
    }
    (oldest..oldest + RING)
        .for_each(|time| ring[(time % RING) as usize].drain(..).for_each(&mut handle));
}

#[inline]
fn in_time(first: &Reading, last: &Reading) -> bool {
    last.at.as_millis() - first.at.as_millis() < WITHIN
}

pub fn cep_seq(input: Input) -> Tally {
    let mut tally = Tally::default();
    let mut open = HashMap::<Key, (Vec<Reading>, Vec<(Reading, Reading)>)>::new();
    let wanted = |value| !(100..900).contains(&value) || (450..=549).contains(&value);
    in_order(input, wanted, |reading| {
        if reading.value >= 900 {
            return open.entry_ref(&reading.key).or_default().0.push(reading);
        }
        let Some((highs, pairs)) = open.get_mut(&reading.key) else { return };
        if reading.value < 100 {
            let highs = highs.drain(..).filter(|high| in_time(high, &reading));
            return pairs.extend(highs.map(|high| (high, reading.clone())));
        }
        for (high, low) in pairs.drain(..).filter(|(high, _)| in_time(high, &reading)) {
            let found = (high, low, reading.clone());
            let (high, low, middle) = black_box(&found);
            tally.add(i64::from(high.value + low.value + middle.value));
        }
    });
    tally
}

/// The longest run from one start. It stands for all its prefixes.
struct Run {
    start: Reading,
    lows: Vec<Reading>,
    sum: u32,
    /// How many of the prefixes have met their end.
    matched: usize,
}

pub fn cep_sum(input: Input) -> Tally {
    let (mut tally, mut open) = (Tally::default(), HashMap::<Key, Vec<Run>>::new());
    in_order(
        input,
        |value| !(500..950).contains(&value),
        |reading| {
            let runs = open.entry_ref(&reading.key).or_default();
            runs.retain(|run| in_time(&run.start, &reading));
            if reading.value < 500 {
                for run in runs.iter_mut().filter(|run| run.sum + reading.value <= 3000) {
                    run.sum += reading.value;
                    run.lows.push(reading.clone());
                }
                return;
            }
            for run in runs.iter_mut().filter(|_| reading.value >= 990) {
                for length in run.matched + 1..=run.lows.len() {
                    let found = (run.start.clone(), run.lows[..length].to_vec(), reading.clone());
                    let (start, lows, end) = black_box(&found);
                    tally.add(i64::from(
                        start.value + lows.iter().map(|r| r.value).sum::<u32>() + end.value,
                    ));
                }
                run.matched = run.lows.len();
            }
            runs.push(Run { start: reading, lows: Vec::new(), sum: 0, matched: 0 });
        },
    );
    tally
}
