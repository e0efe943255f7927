//! `#[aggregate]` on an `impl` block.

use proptest::prelude::*;
use stream_dsl::ErrorKind;
use stream_dsl::aggregate::{Merge, Retract};
use stream_dsl::prelude::*;

use crate::laws::{seeded, trials, try_accumulated, value_of, value_without};

#[derive(Default, Clone, Debug, Serialize, Deserialize)]
pub struct WeightedAvg {
    sum: i64,
    weight: i64,
}

#[aggregate]
impl WeightedAvg {
    fn accumulate(&mut self, value: i64, weight: i64) {
        self.sum += value * weight;
        self.weight += weight;
    }

    fn retract(&mut self, value: i64, weight: i64) {
        self.accumulate(value, -weight);
    }

    fn merge(&mut self, other: &Self) {
        self.sum += other.sum;
        self.weight += other.weight;
    }

    fn value(&self) -> Option<i64> {
        self.sum.checked_div(self.weight)
    }
}

/// Neither merges nor retracts.
#[derive(Default, Clone, Debug, Serialize, Deserialize)]
pub struct Joined(String);

#[aggregate]
impl Joined {
    fn accumulate(&mut self, text: &str) {
        self.0.push_str(text);
    }

    fn value(&self) -> String {
        self.0.clone()
    }
}

/// Counts NULLs, and fails on text that is not a number.
#[derive(Default, Clone, Debug, Serialize, Deserialize)]
pub struct Parsed {
    sum: i64,
    missing: u64,
}

#[aggregate]
impl Parsed {
    fn accumulate(&mut self, text: Option<&str>) -> Result<(), std::num::ParseIntError> {
        match text {
            Some(text) => self.sum += text.parse::<i64>()?,
            None => self.missing += 1,
        }
        Ok(())
    }

    fn value(&self) -> (i64, u64) {
        (self.sum, self.missing)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sorted<T>(Vec<T>);

impl<T> Default for Sorted<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

#[aggregate]
impl<T: Ord + Clone> Sorted<T> {
    fn accumulate(&mut self, item: &T) {
        self.0.insert(self.0.partition_point(|kept| kept < item), item.clone());
    }

    fn retract(&mut self, item: &T) -> Result<(), &'static str> {
        self.0.remove(self.0.binary_search(item).map_err(|_| "no such item")?);
        Ok(())
    }

    fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|item| self.accumulate(item));
    }

    fn value(&self) -> Vec<T> {
        self.0.clone()
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn several_arguments_are_a_tuple(trial in trials((0..50_i64, 0..5_i64))) {
        trial.check::<WeightedAvg>(|rows| {
            let sum: i64 = rows.iter().map(|(value, weight)| value * weight).sum();
            sum.checked_div(rows.iter().map(|(_, weight)| weight).sum())
        });
    }

    #[test]
    fn the_type_may_be_generic(trial in trials(0..9_u8)) {
        trial.check::<Sorted<u8>>(|rows| {
            let mut sorted = rows.to_vec();
            sorted.sort_unstable();
            sorted
        });
    }
}

#[test]
fn arguments_may_be_borrowed_or_optional() {
    assert_eq!(value_of::<Joined>(["a", "b"]), "ab");
    assert_eq!(value_of::<Parsed>([Some("4"), None, Some("5")]), (9, 1));
}

#[test]
fn a_methods_error_is_the_jobs() {
    let error = try_accumulated::<Parsed>([Some("four")]).unwrap_err();
    assert_eq!(
        (error.kind(), &*error.to_string()),
        (ErrorKind::User, "invalid digit found in string")
    );
    assert_eq!(value_without::<Sorted<u8>>([&1], [&2]).unwrap_err().to_string(), "no such item");
}

#[test]
fn without_merge_it_says_so() {
    const { assert!(!Joined::MERGES) };
    let error = Joined::try_merge(&mut Joined::default(), &Joined::default()).unwrap_err();
    assert!(error.to_string().ends_with("Joined` has no `merge`"));
}

#[test]
fn the_users_own_prelude_names_do_not_matter() {
    #[expect(dead_code, reason = "they only shadow")]
    mod shadowed {
        use stream_dsl::prelude::{Deserialize, Event, Serialize, aggregate};

        struct Result;
        struct Option;
        struct Some;
        struct Ok;
        struct Vec;

        #[derive(Event)]
        pub struct Tick {
            pub event: i64,
            pub accumulator: core::option::Option<i64>,
        }

        #[derive(Default, Clone, Serialize, Deserialize)]
        pub struct Ticks(u8);

        #[aggregate]
        impl Ticks {
            fn accumulate(&mut self, _: i64) {
                self.0 += 1;
            }
            fn retract(&mut self, _: i64) {
                self.0 -= 1;
            }
            fn merge(&mut self, other: &Self) {
                self.0 += other.0;
            }
            fn value(&self) -> u8 {
                self.0
            }
        }

        #[aggregate(Tick)]
        pub struct Summary {
            #[with(Ticks(distinct event + accumulator) where event > 0)]
            pub value: u8,
        }
    }
    fn complete<A: Merge + Retract>(input: A::Input<'_>) -> A::Output {
        value_of::<A>([input])
    }
    assert_eq!(
        complete::<shadowed::Summary>(&shadowed::Tick { event: 1, accumulator: Some(1) }).value,
        1
    );
}
