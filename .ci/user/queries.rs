//! `table_query!`, with each kind of operator and of expression.

use crate::aggregates::{Letters, Squares, double, postcode, words};
use crate::scope::*;
use crate::{Address, Order};

table_query! {
    pub fn sizes(orders: Stream<Order>) -> Table<struct Size> {
        SELECT name, Squares(double(qty)) AS squares, COUNT(DISTINCT discount) AS discounts
        FROM orders WHERE discount IS NULL OR discount < 9 GROUP BY name
    }
}

table_query! {
    pub fn scalars(
        orders: Stream<Order>, wanted: &str, least: std::option::Option<i64>
    ) -> Stream<struct Scalars> {
        "SELECT `at`, CASE WHEN qty IN (1, 2) THEN 'few' WHEN discount > :least THEN name END AS size,
             COALESCE(discount, -qty) % 7 AS cut, NULLIF(name, :wanted) || '!' AS other, cost * 1.1 AS gross,
             TRY_CAST(name AS INT) AS number, CAST(price AS DECIMAL(6, 2)) AS rounded, GREATEST(qty, price) AS most,
             REGEXP_EXTRACT(UPPER(name), 'A(.)', 1) AS letter, DATE_FORMAT(`at` + INTERVAL '1' DAY, 'yyyy') AS due,
             tags[1] AS tag, ARRAY[qty, discount] AS pair, home.city, home, postcode(home) AS code, PROCTIME() AS seen
         FROM orders
         WHERE name LIKE 'a%' AND NOT (discount BETWEEN 1 AND 5) AND discount IS DISTINCT FROM qty"
    }
}

table_query! {
    pub fn spread(orders: Stream<Order>) -> Stream<struct Spread> {
        SELECT tag, word, letters FROM orders CROSS JOIN UNNEST(tags) AS t(tag)
        LEFT JOIN LATERAL TABLE(words(name)) AS w(word, letters) ON TRUE
        UNION ALL VALUES ("a", "b", 1)
    }
}

table_query! {
    #[state_ttl(1h)]
    #[mini_batch(100ms)]
    pub fn groups(orders: Stream<Order>) -> Table<struct Groups> {
        SELECT name, price, GROUPING(name) AS level, AVG(cost) AS cost, MIN(name) AS least, LISTAGG(name) AS names,
            SUM(DISTINCT qty) FILTER (WHERE discount > 1) AS items, ARRAY_AGG(discount) AS cuts,
            Letters(name, discount) AS letters
        FROM orders GROUP BY ROLLUP(name, price) HAVING COUNT(*) > 1
    }
}

table_query! {
    pub fn regrouped(sizes: Table<Size>) -> Table<struct Regrouped> {
        SELECT discounts, MAX(name) AS name, Squares(squares) AS squares FROM sizes GROUP BY discounts
        ORDER BY squares DESC, name NULLS LAST LIMIT 3
    }
}

table_query! {
    pub fn hops(orders: Stream<Order>, size: Duration) -> Stream<struct Hop> {
        SELECT window_start, name, COUNT(DISTINCT qty) AS sizes, STDDEV_POP(price) AS spread
        FROM HOP(TABLE orders, DESCRIPTOR(at), 1s, :size) GROUP BY window_start, window_end, name
        QUALIFY ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY sizes DESC) <= 2
    }
}

table_query! {
    pub fn sessions(orders: Stream<Order>) -> Stream<struct Sitting> {
        SELECT SESSION_END(at, 5s) AS ended, Squares(qty) AS squares FROM orders GROUP BY SESSION(at, 5s), name
    }
}

table_query! {
    pub fn running(orders: Stream<Order>) -> Stream<struct Running> {
        SELECT at, SUM(qty) OVER w AS items, LAG(name) OVER (ORDER BY at) AS before FROM orders
        WINDOW w AS (PARTITION BY name ORDER BY at ROWS 4 PRECEDING) ORDER BY at
    }
}

table_query! {
    pub fn joined(orders: Stream<Order>) -> Table<struct Joined> {
        SELECT a.name, b.qty, (SELECT MAX(price) FROM orders) AS top
        FROM orders a FULL JOIN orders b ON a.name = b.name AND a.qty < b.discount
        WHERE a.qty NOT IN (SELECT discount FROM orders)
        EXCEPT ALL SELECT DISTINCT name, qty, price FROM orders
    }
}

table_query! {
    pub fn timed(
        orders: Stream<Order>, #[key(city)] homes: LookupTable<std::string::String, Address>
    ) -> Stream<struct Timed> {
        WITH latest AS (
            SELECT * FROM orders QUALIFY ROW_NUMBER() OVER (PARTITION BY name ORDER BY at DESC) = 1)
        SELECT a.name, b.qty, l.price, h.city FROM orders a
        JOIN orders FOR SYSTEM_TIME AS OF a.at AS v ON a.qty = v.qty
        LEFT JOIN latest FOR SYSTEM_TIME AS OF a.at AS l ON a.name = l.name
        LEFT JOIN orders b ON a.name = b.name AND b.at BETWEEN a.at AND a.at + 1h
        LEFT JOIN homes h ON a.name = h.city
    }
}

table_query! {
    pub fn dips(orders: Stream<Order>) -> Stream<struct Dip> {
        SELECT * FROM orders MATCH_RECOGNIZE (
            PARTITION BY name ORDER BY at
            MEASURES A.at AS opened, MIN(D.price) AS bottom, LAST(D.discount, 1) AS cut
            AFTER MATCH SKIP PAST LAST ROW
            PATTERN (A D+ U) WITHIN 1h
            DEFINE D AS D.price < A.price AND SUM(D.qty) < 9, U AS U.price >= A.price)
    }
}

table_query! {
    pub fn cities(orders: Stream<Order>) -> Stream<Address> {
        orders
            .filter(qty > 1 && discount.is_not_null())
            .window(tumble(5min).on(at) as w)
            .group_by(name, w)
            .select(name.upper() as city)
    }
}
