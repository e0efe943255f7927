//! Each method of the Table API gives the rows of its SQL twin.

use stream_dsl::prelude::*;

use crate::support::{Customer, Order, SumOfSquares, customers, orders, rows};

macro_rules! twins {
    ($test:ident: { $($api:tt)* } $sql:literal) => {
        #[test]
        fn $test() {
            table_query! { fn api(orders: Stream<Order>, customers: Stream<Customer>, least: i64) -> Table<struct ApiRow> { $($api)* } }
            table_query! { fn sql(orders: Stream<Order>, customers: Stream<Customer>, least: i64) -> Table<struct SqlRow> { $sql } }
            let expected = rows(|env| sql(orders(env), customers(env), 3));
            assert!(!expected.is_empty());
            assert_eq!(rows(|env| api(orders(env), customers(env), 3)), expected);
        }
    };
}

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
pub struct Halves {
    pub low: i64,
    pub high: i64,
}

#[function]
fn halves(n: i64) -> Halves {
    Halves { low: n / 2, high: n - n / 2 }
}

#[function]
fn below(n: i64) -> impl Iterator<Item = i64> {
    4..n
}

twins!(select_and_filter: {
    orders
        .filter(qty >= least && !(name == "cy") || discount.is_null())
        .where(name.like("%n%") || qty > :least)
        .select(name.upper_case() as who, qty * 2 + 1 as odd, if qty > 2 { qty.cast(f64) } else { 0 } as big)
} "SELECT UPPER(name) AS who, qty * 2 + 1 AS odd, IF(qty > 2, CAST(qty AS DOUBLE), 0) AS big FROM orders
   WHERE (qty >= :least AND name <> 'cy' OR discount IS NULL) AND (name LIKE '%n%' OR qty > :least)");

twins!(column_operations: {
    orders
        .add_columns(qty + 1 as more)
        .add_or_replace_columns(qty * 10 as qty, 1 as one)
        .drop_columns(at, discount)
        .rename_columns(more as next)
        .alias(who)
        .select(*)
} "SELECT name AS who, qty * 10 AS qty, qty + 1 AS `next`, 1 AS one FROM orders");

twins!(group_by_and_distinct: {
    let totals = orders.group_by(name, qty % 2 as odd).select(odd, qty.sum().distinct() as d, count(*) as n);
    totals.filter(d > 1).select(odd, n).distinct()
} "SELECT DISTINCT qty % 2 AS odd, COUNT(*) AS n FROM orders GROUP BY name, qty % 2 HAVING SUM(DISTINCT qty) > 1");

twins!(tumble: {
    orders.window(tumble(10s).on(at) as w).group_by(name, w)
        .select(name, w.start() as start, w.end() as until, SumOfSquares(qty).distinct() as d)
} "SELECT name, window_start AS `start`, window_end AS until, SumOfSquares(DISTINCT qty) AS d
   FROM TUMBLE(TABLE orders, DESCRIPTOR(`at`), INTERVAL '10' SECOND) GROUP BY name, window_start, window_end");

twins!(slide: {
    orders.window(slide(20s, 10s).on(at) as w).group_by(w).select(w.rowtime() as t, qty.max() as most)
} "SELECT window_time AS t, MAX(qty) AS most
   FROM HOP(TABLE orders, DESCRIPTOR(`at`), INTERVAL '10' SECOND, INTERVAL '20' SECOND)
   GROUP BY window_start, window_end, window_time");

twins!(session: {
    orders.window(session(5s).on(at) as w).group_by(w, name).select(name, w.end() as until, qty.count() as n)
} "SELECT name, window_end AS until, COUNT(qty) AS n
   FROM SESSION(TABLE orders PARTITION BY name, DESCRIPTOR(`at`), INTERVAL '5' SECOND)
   GROUP BY name, window_start, window_end");

twins!(over_window: {
    orders
        .over_window(partition_by(name).order_by(at).preceding(1.rows()) as w, order_by(at).preceding(10s) as v)
        .select(name, qty.sum().distinct().over(w) as d, qty.avg().over(v) as a)
} "SELECT name, SUM(DISTINCT qty) OVER (PARTITION BY name ORDER BY `at` ROWS 1 PRECEDING) AS d,
       AVG(qty) OVER (ORDER BY `at` RANGE INTERVAL '10' SECOND PRECEDING) AS a FROM orders");

twins!(joins: {
    let inner = orders.join(customers).where(name == customer).select(qty, country);
    let left = orders.left_outer_join(customers, orders.name == customers.customer).select(qty, country);
    let right = orders.right_outer_join(customers, name == customer).select(qty, country);
    inner.union_all(left).union_all(right).union_all(orders.full_outer_join(customers, name == customer).select(qty, country))
} "SELECT qty, country FROM orders, customers WHERE name = customer
   UNION ALL SELECT qty, country FROM orders LEFT JOIN customers ON name = customer
   UNION ALL SELECT qty, country FROM orders RIGHT JOIN customers ON name = customer
   UNION ALL SELECT qty, country FROM orders FULL JOIN customers ON name = customer");

twins!(join_lateral: {
    orders.join_lateral(below(qty) as n).left_outer_join_lateral(below(n).alias(m)).select(name, n, m)
} "SELECT name, n, m FROM orders, LATERAL TABLE(below(qty)) AS a(n) LEFT JOIN LATERAL TABLE(below(n)) AS b(m) ON TRUE");

twins!(map_and_union: {
    orders.map(halves(qty)).union(orders.select(1, 1))
} "SELECT qty / 2 AS low, qty - qty / 2 AS high FROM orders UNION SELECT 1, 1");

twins!(order_by_and_fetch: {
    orders.order_by(qty.desc(), at).offset(1).fetch(least).select(name, qty)
} "SELECT name, qty FROM orders ORDER BY qty DESC, `at` LIMIT :least OFFSET 1");
