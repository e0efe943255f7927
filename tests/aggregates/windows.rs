//! Aggregates in running jobs, where their accumulators are also checkpointed.

use stream_dsl::Histogram;
use stream_dsl::aggregate::{Collect, Retract, Variance};
use stream_dsl::prelude::*;
use stream_dsl::testing::check_job;

use crate::struct_form::{Order, Totals, order, totals};

const WINDOW: Duration = Duration::from_millis(500);

fn orders() -> Vec<Order> {
    let nth = |n: i64| {
        order(["A", "B", "C"][n as usize % 3], n as i32 % 5, n, (n % 4 > 0).then_some(n % 7))
    };
    (0..3000).map(nth).collect()
}

fn orders_in<V>(window: &Windowed<i32, V>) -> Vec<Order> {
    let is_in = |o: &Order| o.qty == window.key && (window.start..window.end).contains(&o.at);
    orders().into_iter().filter(is_in).collect()
}

#[aggregate(Order)]
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Everything {
    #[with(Totals)]
    totals: Totals,
    #[with(Collect<i64>(distinct discount))]
    discounts: Vec<i64>,
    #[count(distinct country, weight)]
    pairs: u64,
    #[with(Variance<f64>(weight))]
    spread: Option<f64>,
    #[approx_count_distinct(price)]
    prices: u64,
}

#[test]
fn a_struct_aggregates_each_window() {
    let windows = check_job(|env| {
        let orders = env.from_iter(orders()).watermarks(Watermarks::bounded(Duration::ZERO));
        orders.key_by(|o| o.qty).window(Tumbling::of(WINDOW)).aggregate::<Everything>()
    })
    .unwrap();
    assert_eq!(windows.len(), 30);
    for window in &windows {
        let Everything { totals: found, discounts, pairs, spread, prices } = &window.value;
        assert_eq!(*found, totals(&orders_in(window)));
        assert_eq!((discounts.len(), *pairs, *spread, *prices), (7, 3, Some(0.0), 100));
    }
}

#[test]
fn count_takes_any_record() {
    let windows = check_job(|env| {
        let orders = env.from_iter(orders()).watermarks(Watermarks::bounded(Duration::ZERO));
        orders.key_by(|o| o.qty).window(Tumbling::of(WINDOW)).aggregate::<Count>()
    })
    .unwrap();
    assert_eq!(windows.iter().map(|window| window.value).collect::<Vec<_>>(), [100; 30]);
}

#[test]
fn overflow_fails_the_job() {
    #[aggregate(Order)]
    #[derive(Serialize, Deserialize)]
    struct Items {
        #[sum(qty)]
        items: i32,
    }
    let env = Env::new().batch();
    let orders = env.from_iter([order("A", i32::MAX, 1, None), order("A", 1, 2, None)]);
    orders.key_by(|_| ()).window(Tumbling::of(WINDOW)).aggregate::<Items>().for_each(drop);
    let message = env.execute().unwrap_err().to_string();
    assert!(message.starts_with("Items::items: 2147483647 + 1 overflows i32"), "{message}");
}

#[test]
fn retractable_state_survives_a_checkpoint() {
    #[aggregate(Order)]
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Recent {
        #[with(Totals)]
        totals: Totals,
        #[sum(distinct weight)]
        weights: f64,
        #[first(price)]
        first: Option<i64>,
        #[variance(price)]
        spread: Option<f64>,
    }

    #[derive(Default, Serialize, Deserialize)]
    struct State {
        last_three: Vec<Order>,
        recent: <Recent as Retract>::Retractable,
    }

    impl PartialEq for State {
        fn eq(&self, other: &Self) -> bool {
            self.last_three == other.last_three
        }
    }

    let results = check_job(|env| {
        let orders = env.from_iter(orders()).key_by(|o| o.country.clone());
        orders.map_with_state(|State { last_three, recent }: &mut State, order| {
            Recent::insert(recent, &order).unwrap();
            last_three.push(order);
            if last_three.len() > 3 {
                Recent::retract(recent, &last_three.remove(0)).unwrap();
            }
            (Recent::current(recent), last_three.clone())
        })
    })
    .unwrap();
    assert_eq!(results.len(), 3000);
    for (found, rows) in results.iter().filter(|(_, rows)| rows.len() == 3) {
        let (weights, first) = (rows.iter().map(|o| o.weight).sum(), Some(rows[0].price));
        assert_eq!(*found, Recent { totals: totals(rows), weights, first, spread: Some(9.0) });
    }
}

#[test]
fn sessions_merge_an_aggregate_that_no_macro_wrote() {
    let env = Env::new().batch();
    let times = env.from_iter([0, 800, 400]);
    let times = times.watermarks_by(|&at| Timestamp::from_millis(at), Watermarks::monotonous());
    let sessions = times.window_all(Session::with_gap(WINDOW));
    let counts = sessions.aggregate_by::<Histogram>(|at| at % 800).map(|s| s.value).collect();
    env.execute().unwrap();
    assert_eq!(counts.into_vec(), [[(0, 2), (400, 1)].into()]);
}
