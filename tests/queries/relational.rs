//! The relational forms that the conformance cases leave out.

use stream_dsl::prelude::*;

use crate::support::{Customer, Order, SumOfSquares, changelog, customers, orders, rows, run};

macro_rules! gives {
    ($test:ident: { $($sql:tt)* } => $expected:expr) => {
        #[test]
        fn $test() {
            table_query! { fn query(orders: Stream<Order>, customers: Stream<Customer>) -> Table<struct Row> { $($sql)* } }
            assert_eq!(rows(|env| query(orders(env), customers(env))), $expected);
        }
    };
}

gives!(subqueries_as_values: {
    SELECT customer, customer IN (SELECT name FROM orders) AS buys,
        9 IN (SELECT discount FROM orders WHERE name = customer) AS nine,
        (SELECT COUNT(*) FROM orders WHERE name = customer) AS n,
        (SELECT qty FROM orders WHERE name = customer ORDER BY qty DESC LIMIT 1) AS most
    FROM customers
} => [
    "customer=ann buys=true nine=null n=3 most=3",
    "customer=bob buys=true nine=false n=2 most=5",
    "customer=dee buys=false nine=false n=0 most=null",
]);

gives!(set_operations_with_all: {
    (SELECT name FROM orders EXCEPT ALL SELECT customer FROM customers)
    INTERSECT ALL SELECT name FROM orders WHERE qty < 7
} => ["name=ann", "name=ann", "name=bob"]);

gives!(cube_with_grouping: {
    SELECT name, discount, GROUPING(name, discount) AS bits, SUM(qty) AS n
    FROM orders WHERE qty = 2 GROUP BY CUBE (name, discount)
} => [
    "name=ann discount=null bits=0 n=4",
    "name=ann discount=null bits=1 n=4",
    "name=null discount=null bits=2 n=4",
    "name=null discount=null bits=3 n=4",
]);

gives!(qualify_and_a_full_join_using: {
    SELECT name, country, qty FROM orders FULL JOIN (SELECT customer AS name, country FROM customers) USING (name)
    QUALIFY ROW_NUMBER() OVER (PARTITION BY name ORDER BY qty DESC NULLS FIRST) = 1
} => ["name=ann country=FR qty=3", "name=bob country=DE qty=5", "name=cy country=null qty=7", "name=dee country=FR qty=null"]);

gives!(a_users_distinct_aggregate_in_sessions_needs_no_merge: {
    SELECT SumOfSquares(DISTINCT qty) AS squares FROM orders GROUP BY SESSION(at, 9s)
} => ["squares=1", "squares=87"]);

gives!(an_aggregate_without_merge_slides: {
    SELECT SumOfSquares(qty) AS squares FROM orders WHERE name = "ann" GROUP BY HOP(at, 10s, 20s)
} => ["squares=17", "squares=8", "squares=9"]);

gives!(a_filtered_row_still_extends_its_session: {
    SELECT EXTRACT(SECOND FROM window_end) AS until, COUNT(*) AS n
    FROM SESSION(TABLE orders, DESCRIPTOR(at), 9s) WHERE qty = 2 GROUP BY window_start, window_end
} => ["until=23 n=2"]);

gives!(row_number_and_lag_in_time_order: {
    SELECT ROW_NUMBER() OVER w AS n, LAG(qty, 2, -1) OVER w AS earlier FROM orders WHERE name = "ann"
    WINDOW w AS (ORDER BY at)
} => ["n=1 earlier=-1", "n=2 earlier=-1", "n=3 earlier=2"]);

gives!(a_window_anti_join: {
    WITH w AS (SELECT * FROM TUMBLE(TABLE orders, DESCRIPTOR(at), 10s))
    SELECT name FROM w a WHERE NOT EXISTS (
        SELECT * FROM w b WHERE a.window_start = b.window_start AND a.window_end = b.window_end AND b.qty > a.qty)
} => ["name=bob", "name=bob", "name=cy"]);

#[test]
fn a_pattern_takes_parameters_and_orders_ties() {
    table_query! {
        fn query(orders: Stream<Order>, least: i64, span: Duration) -> Table<struct Row> {
            SELECT * FROM orders MATCH_RECOGNIZE (
                ORDER BY at, qty DESC
                MEASURES FIRST(A.name) AS opener, SUM(qty) AS items, B.name AS closer
                AFTER MATCH SKIP PAST LAST ROW
                PATTERN (A{2,} B) WITHIN :span
                DEFINE A AS qty < :least)
        }
    }
    assert_eq!(
        rows(|env| query(orders(env), 5, Duration::from_secs(5))),
        ["opener=ann items=9 closer=bob"]
    );
}

#[test]
fn only_a_batch_job_sorts_everything() {
    table_query! {
        fn query(orders: Stream<Order>) -> Table<struct Row> {
            SELECT name, SUM(qty) AS items FROM orders GROUP BY name ORDER BY 2, name DESC
        }
    }
    let sorted = run(&Env::new().batch().parallelism(2), |env| query(orders(env))).unwrap();
    assert_eq!(
        changelog(&sorted),
        ["+I name=bob items=6", "+I name=cy items=7", "+I name=ann items=7"]
    );
    let refusal = run(&Env::new(), |env| query(orders(env))).unwrap_err().to_string();
    assert!(refusal.contains("`query.sort` must see all rows"), "{refusal}");
}

#[test]
fn a_batch_job_aggregates_no_rows_into_one() {
    table_query! {
        fn query(orders: Stream<Order>) -> Table<struct Row> {
            SELECT COUNT(*) AS n, SUM(qty) AS items FROM orders WHERE qty > 100
        }
    }
    let batch = run(&Env::new().batch().parallelism(2), |env| query(orders(env))).unwrap();
    assert_eq!(changelog(&batch), ["+I n=0 items=null"]);
    assert!(run(&Env::new(), |env| query(orders(env))).unwrap().is_empty());
}

#[test]
fn a_scalar_subquery_of_two_rows_fails() {
    table_query! {
        fn query(orders: Stream<Order>) -> Table<struct Row> {
            SELECT (SELECT qty FROM orders) AS qty
        }
    }
    let failure = run(&Env::new(), |env| query(orders(env))).unwrap_err().to_string();
    assert!(failure.contains("has more than one row"), "{failure}");
}
