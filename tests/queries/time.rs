//! When results come, and when state goes.

use stream_dsl::prelude::*;
use stream_dsl::testing::Harness;

use crate::support::{Order, changelog, line, order, second};

const SECOND: Duration = Duration::from_secs(1);

#[test]
fn an_idle_key_expires() {
    table_query! {
        #[state_ttl(ttl)]
        fn totals(orders: Stream<Order>, ttl: Duration) -> Table<struct Total> {
            SELECT name, SUM(qty) AS items FROM orders GROUP BY name
        }
    }
    let mut job = Harness::new(|orders| totals(orders, 10 * SECOND).to_changelog()).unwrap();
    for idle in [9, 9, 10] {
        job.push(order(0, "ann", 1)).unwrap();
        job.advance_clock(idle * SECOND).unwrap();
    }
    assert_eq!(changelog(&job.take_output()).last().unwrap(), "+U name=ann items=3");
    assert_eq!(job.report().keys_with_state(), 0);
    job.push(order(0, "ann", 1)).unwrap();
    assert_eq!(changelog(&job.take_output()), ["+I name=ann items=1"]);
}

#[test]
fn a_mini_batch_merges_the_updates_of_a_key() {
    table_query! {
        #[mini_batch(1s)]
        fn totals(orders: Stream<Order>) -> Table<struct Total> {
            SELECT name, SUM(qty) AS items FROM orders GROUP BY name
        }
    }
    let mut job = Harness::new(|orders| totals(orders).to_changelog()).unwrap();
    let push_three =
        |job: &mut Harness<_, _>| (1..=3).for_each(|qty| job.push(order(0, "ann", qty)).unwrap());
    push_three(&mut job);
    assert!(job.take_output().is_empty());
    job.advance_clock(SECOND).unwrap();
    assert_eq!(changelog(&job.take_output()), ["+I name=ann items=6"]);
    push_three(&mut job);
    job.end_input().unwrap();
    assert_eq!(changelog(&job.take_output()), ["-U name=ann items=6", "+U name=ann items=12"]);
}

#[test]
fn processing_time_follows_the_jobs_clock() {
    table_query! {
        fn counts(orders: Stream<Order>) -> Stream<struct Counts> {
            WITH arrivals AS (SELECT name, PROCTIME() AS arrived FROM orders)
            SELECT window_end, COUNT(*) AS n FROM TUMBLE(TABLE arrivals, DESCRIPTOR(arrived), 10s)
            GROUP BY window_start, window_end
        }
    }
    let mut job = Harness::new(counts).unwrap();
    for at in [500, 20] {
        job.push(order(at, "ann", 1)).unwrap();
        assert!(job.take_output().is_empty());
        job.advance_clock(5 * SECOND).unwrap();
    }
    assert_eq!(
        job.take_output().iter().map(|row| (row.window_end, row.n)).collect::<Vec<_>>(),
        [(second(10), 2)]
    );
}

#[test]
fn an_interval_join_pads_and_frees_its_rows_as_time_passes() {
    table_query! {
        fn repeats(orders: Stream<Order>, patience: Duration) -> Stream<struct Repeat> {
            SELECT a.qty, b.qty AS again FROM orders a LEFT JOIN orders b
            ON a.name = b.name AND b.at > a.at AND b.at <= a.at + :patience
        }
    }
    let mut job = Harness::new(|orders| repeats(orders, 5 * SECOND).map(|row| line(&row))).unwrap();
    job.push(order(1, "ann", 2)).unwrap();
    job.push(order(6, "ann", 4)).unwrap();
    job.advance_watermark(second(10)).unwrap();
    assert_eq!(job.take_output(), ["qty=2 again=4"]);
    job.advance_watermark(second(11)).unwrap();
    assert_eq!(job.take_output(), ["qty=4 again=null"]);
    assert_eq!(job.report().keys_with_state(), 0);
}

#[test]
fn over_waits_for_peers_counts_late_rows_and_frees_a_bounded_range() {
    table_query! {
        fn recent(orders: Stream<Order>) -> Stream<struct Recent> {
            SELECT SUM(qty) OVER (PARTITION BY name ORDER BY at RANGE 5s PRECEDING) AS items FROM orders
        }
    }
    let mut job = Harness::new(|orders| recent(orders).map(|row| row.items)).unwrap();
    [(7, 8), (1, 1), (6, 4), (1, 2)]
        .into_iter()
        .for_each(|(at, qty)| job.push(order(at, "ann", qty)).unwrap());
    job.advance_watermark(second(7)).unwrap();
    job.push(order(7, "ann", 100)).unwrap();
    job.advance_watermark(second(12)).unwrap();
    assert_eq!(job.take_output(), [3, 3, 7, 12]);
    assert_eq!((job.report().late_events(), job.report().keys_with_state()), (1, 0));
}

#[test]
fn a_window_takes_its_size_from_a_parameter_and_passes_its_time_on() {
    table_query! {
        fn fine(orders: Stream<Order>, size: Duration) -> Stream<struct Fine> {
            SELECT window_time AS at, SUM(qty) AS items FROM TUMBLE(TABLE orders, DESCRIPTOR(at), :size)
            GROUP BY window_start, window_end, window_time
        }
    }
    table_query! {
        fn peaks(fine: Stream<Fine>) -> Stream<struct Peak> {
            SELECT MAX(items) AS items FROM fine GROUP BY TUMBLE(at, 1min)
        }
    }
    let mut job =
        Harness::new(|orders| peaks(fine(orders, 10 * SECOND)).map(|peak| peak.items)).unwrap();
    [(1, 2), (9, 3), (10, 4)]
        .into_iter()
        .for_each(|(at, qty)| job.push(order(at, "ann", qty)).unwrap());
    job.advance_watermark(second(60)).unwrap();
    assert_eq!(job.take_output(), [5]);
    let refusal = Harness::new(|orders| fine(orders, Duration::ZERO)).unwrap_err().to_string();
    assert!(refusal.contains("millisecond"), "{refusal}");
}

#[test]
fn a_temporal_join_sees_versions_and_deletions_of_a_table() {
    table_query! {
        fn priced(orders: Stream<Order>, offers: Table<Order>) -> Stream<struct Priced> {
            SELECT offer.qty AS offered FROM orders o
            LEFT JOIN offers FOR SYSTEM_TIME AS OF o.at AS offer ON o.name = offer.name
        }
    }
    let offered = stream_dsl::testing::check_job(|env| {
        let strategy = || Watermarks::bounded(SECOND);
        let offers = [
            Change::insert(order(2, "ann", 20)),
            Change::insert(order(4, "ann", 40)),
            Change::delete(order(6, "ann", 40)),
        ];
        let offers = env.from_iter(offers).watermarks_by(|change| change.row.at, strategy());
        let orders =
            env.from_iter([1, 2, 3, 5, 6].map(|at| order(at, "ann", 1))).watermarks(strategy());
        priced(orders, Table::from_changelog(offers)).map(|row| row.offered)
    });
    assert_eq!(offered.unwrap(), [None, Some(20), Some(20), Some(40), None]);
}
