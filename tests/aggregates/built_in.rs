//! The aggregates that come with the crate.

use proptest::prelude::*;
use stream_dsl::ErrorKind;
use stream_dsl::aggregate::{
    ApproxCountDistinct, Collect, Distinct, Filtered, First, Last, Merge, NonEmpty, StdDev,
    StdDevPop, Variance, VariancePop,
};
use stream_dsl::prelude::*;

use crate::impl_form::{Joined, WeightedAvg};
use crate::laws::{seeded, trials, try_accumulated, unique, value_of, value_without};

fn mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

fn variance(values: &[f64], lost_degrees: usize) -> Option<f64> {
    let mean = mean(values).filter(|_| values.len() > lost_degrees)?;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    Some(squares / (values.len() - lost_degrees) as f64)
}

#[track_caller]
fn assert_close(found: Option<f64>, expected: Option<f64>) {
    let is_close = match (found, expected) {
        (Some(found), Some(expected)) => (found - expected).abs() <= 1e-9 * expected.abs().max(1.0),
        _ => found == expected,
    };
    assert!(is_close, "{found:?} is not {expected:?}");
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn integers_agree_with_recomputation(trial in trials(-6..6_i64)) {
        let total = |rows: &[i64]| rows.iter().sum::<i64>();
        trial.check::<Count>(|rows| rows.len() as u64);
        trial.check::<Sum<i64>>(total);
        trial.check::<NonEmpty<Sum<i64>>>(|rows| rows.iter().copied().reduce(|a, b| a + b));
        trial.check::<Avg<i64>>(|rows| rows.first().map(|_| total(rows) as f64 / rows.len() as f64));
        trial.check::<Min<i64>>(|rows| rows.iter().copied().min());
        trial.check::<Max<i64>>(|rows| rows.iter().copied().max());
        trial.check::<First<i64>>(|rows| rows.first().copied());
        trial.check::<Last<i64>>(|rows| rows.last().copied());
        trial.check::<Collect<i64>>(<[i64]>::to_vec);
        trial.check::<CountDistinct<i64>>(|rows| unique(rows).len() as u64);
        trial.check::<Distinct<Sum<i64>>>(|rows| unique(rows).into_iter().sum());
    }

    #[test]
    fn floats_agree_with_recomputation(trial in trials((-20..20).prop_map(|n| f64::from(n) / 7.0))) {
        trial.check_by::<Sum<f64>>(|found, rows| assert_close(Some(found), Some(rows.iter().sum())));
        trial.check_by::<Avg<f64>>(|found, rows| assert_close(found, mean(rows)));
        trial.check_by::<Variance<f64>>(|found, rows| assert_close(found, variance(rows, 1)));
        trial.check_by::<VariancePop<f64>>(|found, rows| assert_close(found, variance(rows, 0)));
        trial.check_by::<StdDev<f64>>(|found, rows| assert_close(found, variance(rows, 1).map(f64::sqrt)));
        trial.check_by::<StdDevPop<f64>>(|found, rows| assert_close(found, variance(rows, 0).map(f64::sqrt)));
        trial.check::<Max<f64>>(|rows| rows.iter().copied().reduce(f64::max));
        trial.check::<Distinct<Count<f64>>>(|rows| unique(rows).len() as u64);
    }

    #[test]
    fn decimals_agree_with_recomputation(trial in trials((-99..99_i64, 0..3_u32).prop_map(|(n, scale)| Decimal::new(n, scale)))) {
        let total = |rows: &[Decimal]| rows.iter().sum::<Decimal>();
        trial.check::<Sum<Decimal>>(total);
        trial.check::<Avg<Decimal>>(|rows| total(rows).checked_div(rows.len().into()));
        trial.check::<Min<Decimal>>(|rows| rows.iter().copied().min());
        trial.check::<CountDistinct<Decimal>>(|rows| unique(rows).len() as u64);
    }

    #[test]
    fn wrappers_agree_with_recomputation(trial in trials(prop::option::of((0..4_i64, 1..4_i64)))) {
        trial.check::<Filtered<Distinct<WeightedAvg>>>(|rows| {
            let pairs = unique(rows.iter().flatten());
            let sum: i64 = pairs.iter().map(|(value, weight)| value * weight).sum();
            sum.checked_div(pairs.iter().map(|(_, weight)| weight).sum())
        });
        trial.check::<Distinct<Count<Option<(i64, i64)>>>>(|rows| unique(rows).len() as u64);
    }
}

#[test]
fn text_is_borrowed() {
    let words = ["pear", "apple", "quince", "apple"];
    assert_eq!(value_of::<Min<str>>(words).unwrap(), "apple");
    assert_eq!(value_of::<Max<str>>(words).unwrap(), "quince");
    assert_eq!(value_of::<Last<str>>(words).unwrap(), "apple");
    assert_eq!(value_of::<CountDistinct<str>>(words), 3);
    assert_eq!(value_without::<Max<str>>(words, ["quince"]).unwrap().unwrap(), "pear");
    assert_eq!(value_without::<CountDistinct<str>>(words, ["apple", "pear"]).unwrap(), 2);
}

#[test]
fn distinct_merges_in_arrival_order_even_if_its_aggregate_cannot() {
    type Letters = Distinct<Joined>;
    let mut earlier = try_accumulated::<Letters>(["c", "a", "c"]).unwrap();
    let later = try_accumulated::<Letters>(["z", "a", "k", "b", "y", "z", "m", "d"]).unwrap();
    Letters::merge(&mut earlier, &later).unwrap();
    assert_eq!(Letters::value(&earlier), "cazkbymd");
}

#[test]
fn distinct_takes_a_type_of_the_users() {
    #[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
    enum Side {
        Buy,
        Sell,
    }
    let sides = || [Side::Sell, Side::Sell, Side::Buy];
    assert_eq!(value_of::<Distinct<Collect<Side>, Side>>(sides()), [Side::Sell, Side::Buy]);
    assert_eq!(value_of::<CountDistinct<Side>>(sides()), 2);
}

#[test]
fn overflow_is_an_error() {
    let error = try_accumulated::<Sum<u8>>([200, 56]).unwrap_err();
    assert_eq!((error.kind(), &*error.to_string()), (ErrorKind::Data, "200 + 56 overflows u8"));
    assert!(try_accumulated::<Sum<i64>>([i64::MIN, -1]).is_err());
    assert!(try_accumulated::<Sum<Decimal>>([Decimal::MAX, Decimal::ONE]).is_err());
    assert!(Sum::<i32>::merge(&mut { i32::MAX }, &1).is_err());
    assert!(value_without::<Sum<i8>>([-100, 100, 100], [-100]).is_err());
    assert!(value_without::<Sum<f64>>([f64::MAX, f64::MAX], []).is_err());
}

#[test]
fn an_average_fits_even_if_the_sum_would_not() {
    assert_eq!(value_of::<Avg<i64>>([i64::MAX; 3]), Some(i64::MAX as f64));
    assert_eq!(value_of::<Avg<usize>>([usize::MAX; 3]), Some(usize::MAX as f64));
}

#[test]
fn a_retracted_float_leaves_no_trace() {
    for outlier in [1e20, f64::INFINITY, f64::NEG_INFINITY, f64::NAN] {
        let inputs = [1.0, outlier, 2.0];
        assert_eq!(value_without::<Sum<f64>>(inputs, [outlier]).unwrap(), 3.0);
        assert_eq!(value_without::<Avg<f64>>(inputs, [outlier]).unwrap(), Some(1.5));
        assert_eq!(value_without::<Max<f64>>(inputs, [outlier]).unwrap(), Some(2.0));
        assert_eq!(value_without::<Collect<f64>>(inputs, [outlier]).unwrap(), [1.0, 2.0]);
    }
    for outlier in [1e12, f64::INFINITY, f64::NAN] {
        assert_close(
            value_without::<Variance<f64>>([1.0, outlier, 2.0], [outlier]).unwrap(),
            Some(0.5),
        );
    }
    assert_eq!(value_without::<Sum<f64>>([1.0, f64::INFINITY], []).unwrap(), f64::INFINITY);
}

#[test]
fn nan_is_one_value_above_all_others() {
    for inputs in [[f64::NAN, 1.0, -f64::NAN], [1.0, f64::NAN, f64::NAN]] {
        assert!(value_of::<Max<f64>>(inputs).unwrap().is_nan());
        assert_eq!(value_of::<Min<f64>>(inputs), Some(1.0));
        assert_eq!(value_of::<Distinct<Count<f64>>>(inputs), 2);
    }
    assert_eq!(value_of::<Distinct<Count<f64>>>([0.0, -0.0]), 1);
}

#[test]
fn variance_survives_a_large_mean() {
    let times = [4, 7, 13, 16].map(|offset| 1_357_000_000_000_i64 + offset);
    assert_close(value_of::<Variance<i64>>(times), Some(30.0));
    assert_close(value_without::<Variance<i64>>(times, []).unwrap(), Some(30.0));
}

#[test]
fn retracting_what_is_absent_is_an_error() {
    assert!(value_without::<Max<i64>>([1], [2]).is_err());
    assert!(value_without::<First<i64>>([1], [2]).is_err());
    assert!(value_without::<CountDistinct<i64>>([1], [2]).is_err());
    assert!(value_without::<Count<()>>([()], [(), ()]).is_err());
}

#[test]
fn the_approximate_count_is_exact_when_small_and_near_when_large() {
    type Approx = ApproxCountDistinct<u64>;
    for count in [0, 1, 512] {
        assert_eq!(value_of::<Approx>((0..count).chain(0..count)), count);
    }
    for count in [513, 3000, 12_000, 200_000] {
        let numbers = value_of::<Approx>((0..count).map(|n| n * 1024));
        let names =
            value_of::<ApproxCountDistinct<String>>((0..count).map(|n| format!("user {n}")));
        for estimate in [numbers, names] {
            assert!(estimate.abs_diff(count) * 20 < count, "{estimate} for {count}");
        }
    }
}

#[test]
fn merged_sketches_equal_the_sketch_of_everything() {
    type Approx = ApproxCountDistinct<u64>;
    for (first, second) in [(100, 100), (400, 400), (100, 5000), (5000, 100), (5000, 5000)] {
        let (earlier, later) = (0..first, first - 50..first + second);
        let mut merged = try_accumulated::<Approx>(earlier).unwrap();
        Approx::merge(&mut merged, &try_accumulated::<Approx>(later).unwrap()).unwrap();
        assert_eq!(Approx::value(&merged), value_of::<Approx>(0..first + second));
    }
}
