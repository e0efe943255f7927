//! `#[aggregate(Event)]` on a struct.

use std::sync::atomic::{AtomicUsize, Ordering};

use proptest::prelude::*;
use stream_dsl::Storable;
use stream_dsl::aggregate::{Merge, Number};
use stream_dsl::prelude::*;

use crate::impl_form::{Joined, Parsed, Sorted, WeightedAvg};
use crate::laws::{seeded, trials, try_accumulated, unique, value_of, value_without};

#[derive(Event, Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Order {
    #[event(time)]
    pub at: Timestamp,
    pub country: String,
    pub coupon: Option<String>,
    pub qty: i32,
    pub price: i64,
    pub discount: Option<i64>,
    pub weight: f64,
}

pub fn order(country: &str, qty: i32, price: i64, discount: Option<i64>) -> Order {
    let (at, coupon) = (Timestamp::from_millis(price), discount.map(|amount| amount.to_string()));
    Order {
        at,
        country: country.into(),
        coupon,
        qty,
        price,
        discount,
        weight: f64::from(qty) / 2.0,
    }
}

fn orders() -> impl Strategy<Value = Order> {
    ("[A-C]", 0..4, 0..6_i64, prop::option::of(0..3_i64))
        .prop_map(|(country, qty, price, discount)| order(&country, qty, price, discount))
}

#[aggregate(Order)]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    #[count]
    pub orders: u64,
    #[count(discount)]
    pub discounted: i64,
    #[sum(qty)]
    pub items: i64,
    #[sum(discount)]
    pub discounts: Option<i64>,
    #[avg(price)]
    pub mean_price: Option<f64>,
    #[max(price)]
    pub top: Option<i64>,
    #[min(coupon)]
    pub least_coupon: Option<String>,
    #[max(at)]
    pub newest: Option<Timestamp>,
    #[count(distinct country)]
    pub countries: u64,
    #[with(WeightedAvg(price, qty))]
    pub unit_price: Option<i64>,
}

pub fn totals(rows: &[Order]) -> Totals {
    let discounts = || rows.iter().filter_map(|o| o.discount);
    let items = rows.iter().map(|o| i64::from(o.qty)).sum();
    let prices: i64 = rows.iter().map(|o| o.price).sum();
    Totals {
        orders: rows.len() as u64,
        discounted: discounts().count() as i64,
        items,
        discounts: discounts().reduce(|a, b| a + b),
        mean_price: rows.first().map(|_| prices as f64 / rows.len() as f64),
        top: rows.iter().map(|o| o.price).max(),
        least_coupon: rows.iter().filter_map(|o| o.coupon.clone()).min(),
        newest: rows.iter().map(|o| o.at).max(),
        countries: unique(rows.iter().map(|o| &o.country)).len() as u64,
        unit_price: rows.iter().map(|o| o.price * i64::from(o.qty)).sum::<i64>().checked_div(items),
    }
}

const BIG: i64 = 3;

#[aggregate(Order)]
#[derive(Debug, PartialEq)]
struct Computed {
    #[sum(qty as i64 * (price - discount))]
    net: i64,
    #[sum(price - discount.unwrap_or(0))]
    paid: i64,
    #[sum((discount - price).abs())]
    gaps: i64,
    #[max(coupon.as_ref()?.len())]
    longest_coupon: Option<usize>,
    #[sum(|o| o.price * o.discount? where |o| o.qty > 0)]
    by_closure: i64,
    #[count(where country == "A" && price >= BIG)]
    big_in_a: u64,
    #[count(where discount > 1 || qty == 0)]
    either: u64,
    #[count(where !(discount > 1 && qty > 1))]
    not_both: u64,
    #[count(where discount == None)]
    full_price: usize,
    #[with(WeightedAvg(discount, 2) where matches!(country.as_str(), "A" | "B"))]
    mean_discount: Option<i64>,
    #[sum(if qty > 1 { 2 } else { 1 })]
    points: u64,
    #[with(Totals)]
    totals: Totals,
}

#[aggregate(Order)]
#[derive(Debug, PartialEq)]
struct Different {
    #[count(distinct discount)]
    discounts: u64,
    #[sum(distinct discount)]
    their_sum: i64,
    #[sum(distinct qty where price > 2)]
    dear_sizes: i64,
    #[count(distinct coupon, qty)]
    pairs: u64,
    #[sum(distinct weight)]
    weights: f64,
    #[count(distinct country.to_lowercase(): String)]
    countries: u64,
    #[max(distinct country)]
    last_country: Option<String>,
    #[with(WeightedAvg(distinct price, qty))]
    unit_price: Option<i64>,
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn columns_agree_with_recomputation(trial in trials(orders())) {
        trial.check::<Totals>(totals);
    }

    #[test]
    fn expressions_and_filters_treat_null_as_sql_does(trial in trials(orders())) {
        trial.check::<Computed>(|rows| {
            let sum = |term: fn(&Order) -> Option<i64>| rows.iter().filter_map(term).sum::<i64>();
            let count = |test: fn(&&Order) -> bool| rows.iter().filter(test).count() as u64;
            let outside_c = count(|o| o.country != "C" && o.discount.is_some()) as i64;
            Computed {
                net: sum(|o| Some(i64::from(o.qty) * (o.price - o.discount?))),
                paid: sum(|o| Some(o.price - o.discount.unwrap_or(0))),
                gaps: sum(|o| Some((o.discount? - o.price).abs())),
                longest_coupon: rows.iter().filter_map(|o| o.coupon.as_ref()).map(String::len).max(),
                by_closure: sum(|o| Some(o.price * o.discount?).filter(|_| o.qty > 0)),
                big_in_a: count(|o| o.country == "A" && o.price >= BIG),
                either: count(|o| o.discount > Some(1) || o.qty == 0),
                not_both: count(|o| o.discount.is_some_and(|d| d <= 1) || o.qty <= 1),
                full_price: count(|o| o.discount.is_none()) as usize,
                mean_discount: sum(|o| o.discount.filter(|_| o.country != "C")).checked_div(outside_c),
                points: rows.len() as u64 + count(|o| o.qty > 1),
                totals: totals(rows),
            }
        });
    }

    #[test]
    fn distinct_fields_agree_with_recomputation(trial in trials(orders())) {
        trial.check::<Different>(|rows| {
            let discounts = unique(rows.iter().filter_map(|o| o.discount));
            let offers = unique(rows.iter().map(|o| (o.price, i64::from(o.qty))));
            let offered: i64 = offers.iter().map(|(price, qty)| price * qty).sum();
            Different {
                discounts: discounts.len() as u64,
                their_sum: discounts.iter().sum(),
                dear_sizes: unique(rows.iter().filter(|o| o.price > 2).map(|o| i64::from(o.qty))).iter().sum(),
                pairs: unique(rows.iter().filter_map(|o| Some((o.coupon.as_ref()?, o.qty)))).len() as u64,
                weights: unique(rows.iter().map(|o| o.weight)).iter().sum(),
                countries: unique(rows.iter().map(|o| &o.country)).len() as u64,
                last_country: rows.iter().map(|o| o.country.clone()).max(),
                unit_price: offered.checked_div(offers.iter().map(|(_, qty)| qty).sum()),
            }
        });
    }
}

#[test]
fn every_attribute_names_its_aggregate() {
    #[aggregate(Order)]
    #[derive(Debug, PartialEq)]
    struct Rest {
        #[first(coupon)]
        first: Option<String>,
        #[last(discount)]
        last: Option<i64>,
        #[collect(distinct country)]
        countries: Vec<String>,
        #[collect(discount)]
        with_nulls: Vec<Option<i64>>,
        #[variance(price)]
        sample: Option<f64>,
        #[variance_pop(price)]
        population: Option<f64>,
        #[stddev(price)]
        sample_deviation: Option<f64>,
        #[stddev_pop(price)]
        population_deviation: Option<f64>,
        #[avg(price)]
        exact_mean: Option<Decimal>,
        #[approx_count_distinct(country)]
        about: u64,
        #[approx_count_distinct(weight)]
        weights: u64,
        #[with(Parsed(coupon))]
        coupons: (i64, u64),
        #[max(at + Duration::from_millis(1))]
        after: Option<Timestamp>,
    }
    let rows = [order("B", 1, 1, None), order("A", 2, 4, Some(7)), order("B", 3, 7, None)];
    let expected = Rest {
        first: Some("7".into()),
        last: Some(7),
        countries: vec!["B".into(), "A".into()],
        with_nulls: vec![None, Some(7), None],
        sample: Some(9.0),
        population: Some(6.0),
        sample_deviation: Some(3.0),
        population_deviation: Some(6.0_f64.sqrt()),
        exact_mean: Some(4.into()),
        about: 2,
        weights: 3,
        coupons: (7, 2),
        after: Some(Timestamp::from_millis(8)),
    };
    assert_eq!(value_of::<Rest>(&rows), expected);
    const { assert!(!Rest::MERGES, "`Parsed` has no merge") };
}

#[test]
fn a_distinct_member_need_not_merge() {
    #[aggregate(Order)]
    struct Route {
        #[with(Joined(distinct country))]
        countries: String,
    }
    let of = |countries: &str| {
        let rows: Vec<_> = countries.split(' ').map(|country| order(country, 1, 1, None)).collect();
        try_accumulated::<Route>(&rows).unwrap()
    };
    let mut route = of("C A");
    Route::merge(&mut route, &of("F A E B F D")).unwrap();
    assert_eq!(Route::value(&route).countries, "CAFEBD");
}

#[test]
fn errors_name_the_field() {
    #[aggregate(Order)]
    #[derive(Debug)]
    struct Risky {
        #[sum(price * price)]
        squares: i64,
        #[sum(100 / qty)]
        shares: i32,
    }
    let message = |rows: &[Order]| value_without::<Risky>(rows, []).unwrap_err().to_string();
    let huge = order("A", 100, 1 << 32, None);
    assert_eq!(message(&[huge]), "Risky::squares: 4294967296 * 4294967296 overflows i64");
    assert_eq!(message(&[order("A", 0, 1, None)]), "Risky::shares: 100 / 0 divides by zero");
    let large = order("A", 1, 3_000_000_000, None);
    assert!(message(&[large.clone(), large]).starts_with("Risky::squares: 9000000000000000000 + "));
    let one = value_of::<Risky>([&order("A", 50, 3, None)]);
    assert_eq!((one.squares, one.shares), (9, 2));
}

#[test]
fn distinct_fields_share_a_set_and_copy_only_new_values() {
    static CLONES: AtomicUsize = AtomicUsize::new(0);

    #[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
    struct Tag(String);

    impl Clone for Tag {
        fn clone(&self) -> Self {
            CLONES.fetch_add(1, Ordering::Relaxed);
            Self(self.0.clone())
        }
    }

    #[derive(Event)]
    struct Post {
        tag: Tag,
    }

    #[aggregate(Post)]
    struct Tags {
        #[count(distinct tag)]
        count: u64,
        #[count(distinct tag)]
        again: i64,
    }

    let posts = ["a", "b", "a", "a", "b"].map(|tag| Post { tag: Tag(tag.into()) });
    let tags = value_of::<Tags>(&posts);
    assert_eq!((tags.count, tags.again, CLONES.load(Ordering::Relaxed)), (2, 2, 2));
}

#[test]
fn the_accumulator_is_stored_under_the_fields_names() {
    #[aggregate(Order)]
    #[expect(dead_code, reason = "only its accumulator is read")]
    struct Stored {
        #[sum(qty)]
        r#items: i64,
        #[count(distinct country)]
        countries: u64,
    }
    let accumulator = try_accumulated::<Stored>([&order("A", 2, 1, None)]).unwrap();
    let stored = serde_json::to_string(&accumulator).unwrap();
    assert_eq!(stored, r#"{"items":2,"distinct countries":{"A":null}}"#);
}

#[test]
fn the_event_and_the_result_may_be_generic() {
    #[derive(Event)]
    struct Reading<T> {
        value: T,
        r#type: Option<T>,
    }

    #[aggregate(Reading<T>)]
    #[derive(Debug, PartialEq)]
    struct Summary<T: Number + Ord + Storable> {
        #[sum(value + value)]
        twice: T,
        #[max(r#type)]
        top: Option<T>,
        #[with(Sorted<T>(value))]
        sorted: Vec<T>,
    }

    let readings =
        [(5_u8, None), (2, Some(1)), (3, Some(4))].map(|(value, r#type)| Reading { value, r#type });
    let summary = value_without::<Summary<u8>>(&readings, &readings[2..]).unwrap();
    assert_eq!(summary, Summary { twice: 14, top: Some(1), sorted: vec![2, 5] });
}

#[test]
fn a_null_is_skipped_even_behind_an_alias() {
    type Cents = Option<i64>;

    #[derive(Event)]
    struct Payment {
        tip: Cents,
    }

    #[aggregate(Payment)]
    struct Tips {
        #[count(tip)]
        given: u64,
        #[count(distinct tip)]
        amounts: u64,
        #[approx_count_distinct(tip)]
        about: u64,
        #[sum(distinct tip)]
        sum: i64,
        #[count(tip.filter(|cents| *cents > 2))]
        generous: u64,
        #[with(Count<()>())]
        rows: u64,
    }

    let tips = value_of::<Tips>(&[Some(2), None, Some(2), Some(3)].map(|tip| Payment { tip }));
    assert_eq!([tips.given, tips.amounts, tips.about, tips.generous, tips.rows], [3, 2, 2, 1, 4]);
    assert_eq!(tips.sum, 5);
}
