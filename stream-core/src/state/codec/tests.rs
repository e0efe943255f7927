use std::collections::BTreeMap;
use std::fmt::Debug;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{decode, encode};
use crate::Decimal;
use crate::time::{Date, Timestamp};

fn round_trip<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: T) {
    assert_eq!(decode::<T>(&encode(&value).unwrap()).unwrap(), value);
}

#[derive(Serialize, Deserialize, PartialEq, Debug, Clone)]
enum Shape {
    Point,
    Circle(f64),
    Line(i8, i8),
    Rectangle { width: u16, height: u16 },
}

#[derive(Serialize, Deserialize, PartialEq, Debug)]
#[serde(untagged)]
enum Loose {
    Number(i64),
    Drawn { shape: Shape, at: Timestamp },
}

#[derive(Serialize, Deserialize, PartialEq, Debug)]
#[serde(tag = "type")]
enum Tagged {
    Paid { amount: Decimal, on: Date },
    Cancelled,
}

#[derive(Serialize, Deserialize, PartialEq, Debug)]
struct Flat {
    #[serde(skip_serializing_if = "Option::is_none")]
    note: Option<String>,
    #[serde(flatten)]
    rest: BTreeMap<String, Shape>,
}

#[test]
fn awkward_serde_attributes_survive() {
    let rectangle = Shape::Rectangle { width: 3, height: 4 };
    for shape in [Shape::Point, Shape::Circle(0.5), Shape::Line(-1, 1), rectangle] {
        round_trip(shape.clone());
        round_trip(Loose::Drawn { shape: shape.clone(), at: Timestamp::from_millis(-5) });
        round_trip(Flat { note: None, rest: [("first".to_owned(), shape)].into() });
    }
    round_trip(Loose::Number(-3));
    round_trip(Tagged::Paid { amount: Decimal::new(150, 2), on: Date::default() });
    round_trip(Tagged::Cancelled);
    round_trip(serde_json::json!({ "list": [1, null, "two", { "x": 2.5 }] }));
    round_trip((Some(None::<u8>), Some(()), 'é', i128::MIN, u128::MAX));
}

#[test]
fn a_changed_type_is_refused_by_field() {
    #[derive(Serialize)]
    struct Saved {
        count: u32,
        total: i64,
    }
    #[derive(Deserialize, Debug)]
    struct Shrunk {
        #[serde(rename = "count")]
        _count: u32,
    }
    #[derive(Deserialize, Debug, PartialEq)]
    struct Grown {
        count: u64,
        total: Option<i64>,
        #[serde(default)]
        peak: i64,
    }

    let bytes = encode(&Saved { count: 1, total: -2 }).unwrap();
    let refusal = decode::<Shrunk>(&bytes).unwrap_err().to_string();
    assert_eq!(refusal, "the saved value has a field that the type lacks, at or after `total`");
    assert_eq!(decode::<Grown>(&bytes).unwrap(), Grown { count: 1, total: Some(-2), peak: 0 });
    assert!(decode::<(u8,)>(&encode(&(1, 2)).unwrap()).is_err());
}

#[test]
fn deep_nesting_is_an_error_both_ways() {
    let deep =
        (0..300).fold(serde_json::json!(1), |inner, _| serde_json::Value::Array(vec![inner]));
    assert!(encode(&deep).unwrap_err().to_string().contains("nested"));
    let endless = vec![super::tag::SEQUENCE; 100_000];
    assert!(decode::<serde_json::Value>(&endless).unwrap_err().to_string().contains("nested"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), ..Default::default() })]

    #[test]
    fn values_survive_and_truncations_are_errors(
        value: (i64, u64, Option<Option<bool>>, Vec<String>, BTreeMap<i16, Vec<u8>>),
        cut: prop::sample::Index,
    ) {
        type Value = (i64, u64, Option<Option<bool>>, Vec<String>, BTreeMap<i16, Vec<u8>>);
        let bytes = encode(&value).unwrap();
        prop_assert_eq!(decode::<Value>(&bytes).unwrap(), value);
        prop_assert!(decode::<Value>(&bytes[..cut.index(bytes.len())]).is_err());
    }
}
