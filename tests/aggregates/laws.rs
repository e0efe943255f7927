//! Merging and retracting must give what recomputation gives.

use std::fmt::Debug;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use stream_dsl::aggregate::{Aggregate, FromRecord, Merge, Retract};

pub fn seeded() -> Config {
    Config {
        cases: 64,
        rng_seed: RngSeed::Fixed(2013),
        failure_persistence: None,
        ..Config::default()
    }
}

pub fn try_accumulated<'a, A: Aggregate>(
    inputs: impl IntoIterator<Item = A::Input<'a>>,
) -> stream_dsl::Result<A::Accumulator> {
    let mut accumulator = A::Accumulator::default();
    inputs.into_iter().try_for_each(|input| A::accumulate(&mut accumulator, input))?;
    Ok(accumulator)
}

pub fn value_of<'a, A: Aggregate>(inputs: impl IntoIterator<Item = A::Input<'a>>) -> A::Output {
    A::value(&try_accumulated::<A>(inputs).unwrap())
}

/// The result once `inputs` have come and `retracted` have gone.
pub fn value_without<'a, A: Retract>(
    inputs: impl IntoIterator<Item = A::Input<'a>>,
    retracted: impl IntoIterator<Item = A::Input<'a>>,
) -> stream_dsl::Result<A::Output> {
    let mut accumulator = A::Retractable::default();
    inputs.into_iter().try_for_each(|input| A::insert(&mut accumulator, input))?;
    retracted.into_iter().try_for_each(|input| A::retract(&mut accumulator, input))?;
    Ok(A::current(&accumulator))
}

/// Rows, and how to cut them up and take them back.
#[derive(Debug)]
pub struct Trial<T> {
    rows: Vec<T>,
    piece: usize,
    departures: Vec<prop::sample::Index>,
}

pub fn trials<T: Debug>(row: impl Strategy<Value = T>) -> impl Strategy<Value = Trial<T>> {
    (
        prop::collection::vec(row, 0..30),
        1..8_usize,
        prop::collection::vec(any::<prop::sample::Index>(), 30),
    )
        .prop_map(|(rows, piece, departures)| Trial { rows, piece, departures })
}

impl<T: Clone + PartialEq + 'static> Trial<T> {
    /// Checks every way of running `A` against `expected`, which works from the rows alone.
    pub fn check<A>(&self, expected: impl Fn(&[T]) -> A::Output)
    where
        A: Merge + Retract<Output: PartialEq + Debug>,
        for<'a> A::Input<'a>: FromRecord<'a, T>,
    {
        self.check_by::<A>(|found, rows| assert_eq!(found, expected(rows)));
    }

    pub fn check_by<A>(&self, check: impl Fn(A::Output, &[T]))
    where
        A: Merge + Retract,
        for<'a> A::Input<'a>: FromRecord<'a, T>,
    {
        let accumulated =
            |rows: &[T]| try_accumulated::<A>(rows.iter().map(FromRecord::from_record)).unwrap();
        check(A::value(&accumulated(&self.rows)), &self.rows);

        assert!(A::MERGES);
        for merge in [A::merge, A::try_merge] {
            let mut whole = A::Accumulator::default();
            for piece in self.rows.chunks(self.piece).chain([&[][..]]) {
                merge(&mut whole, &accumulated(piece)).unwrap();
            }
            check(A::value(&whole), &self.rows);
        }

        let (mut accumulator, mut present) = (A::Retractable::default(), Vec::new());
        for (turn, departure) in self.departures.iter().cycle().take(60).enumerate() {
            if let Some(row) = self.rows.get(turn) {
                A::insert(&mut accumulator, FromRecord::from_record(row)).unwrap();
                present.push(row.clone());
            }
            if !present.is_empty() && (turn % 3 == 2 || turn >= self.rows.len()) {
                let row = departure.get(&present).clone();
                A::retract(&mut accumulator, FromRecord::from_record(&row)).unwrap();
                present.remove(present.iter().position(|other| *other == row).unwrap());
            }
            check(A::current(&accumulator), &present);
        }
        assert!(present.is_empty());
    }
}

/// The first occurrence of each item.
pub fn unique<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    items.into_iter().fold(Vec::new(), |mut seen, item| {
        if !seen.contains(&item) {
            seen.push(item);
        }
        seen
    })
}
