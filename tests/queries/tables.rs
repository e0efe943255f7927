//! Between tables and streams.

use std::io::{Read, Seek};

use stream_dsl::prelude::*;
use stream_dsl::testing::Harness;

use crate::support::{
    Customer, Order, changelog, customers, line, order, orders, rows, run, second,
};

table_query! {
    fn totals(orders: Stream<Order>) -> Table<struct Total> {
        SELECT name, SUM(qty) AS items, MAX(discount) AS best FROM orders WHERE name <> "cy" GROUP BY name
    }
}

fn finish<T: Send + 'static>(env: &Env, stream: Stream<T>) -> Vec<T> {
    let records = stream.collect();
    env.execute().unwrap();
    records.into_vec()
}

#[test]
fn a_table_is_read_as_changes_retractions_upserts_or_rows() {
    let env = Env::new();
    let table = totals(env.from_iter([order(1, "ann", 2), order(2, "bob", 4), order(3, "ann", 6)]));
    let (retractions, upserts) =
        (table.clone().to_retract_stream().collect(), table.clone().to_upsert_stream().collect());
    let remaining = table.clone().collect();
    let [first, other, last] =
        ["name=ann items=2 best=null", "name=bob items=4 best=null", "name=ann items=8 best=null"];
    let kinds = |kinds: &[&str], rows: &[&str]| -> Vec<String> {
        kinds.iter().zip(rows).map(|(kind, row)| format!("{kind} {row}")).collect()
    };
    assert_eq!(
        changelog(&finish(&env, table.to_changelog())),
        kinds(&["+I", "+I", "-U", "+U"], &[first, other, first, last])
    );
    assert_eq!(changelog(&upserts.into_vec()), kinds(&["+I", "+I", "+U"], &[first, other, last]));
    assert_eq!(
        retractions.into_vec().iter().map(|(adds, _)| *adds).collect::<Vec<_>>(),
        [true, true, false, true]
    );
    assert_eq!(remaining.into_vec().iter().map(line).collect::<Vec<_>>(), [other, last]);
}

#[test]
fn a_row_that_a_filter_drops_is_deleted_from_the_upserts() {
    table_query! {
        fn few(orders: Stream<Order>) -> Table<struct Few> {
            SELECT name FROM orders GROUP BY name HAVING COUNT(*) < 2
        }
    }
    let env = Env::new();
    let upserts = few(env.from_iter([order(1, "ann", 1), order(2, "ann", 1)])).to_upsert_stream();
    assert_eq!(changelog(&finish(&env, upserts)), ["+I name=ann", "-D name=ann"]);
}

#[test]
fn upserts_need_a_key() {
    table_query! {
        fn counts(orders: Stream<Order>) -> Table<struct Counts> {
            SELECT COUNT(*) AS n FROM orders GROUP BY name
        }
    }
    let env = Env::new();
    let _ = counts(orders(&env)).to_upsert_stream().collect();
    assert!(env.execute().unwrap_err().to_string().contains("needs a table whose key is known"));
}

table_query! {
    fn per_country(customers: Table<Customer>) -> Table<struct PerCountry> {
        SELECT country, COUNT(*) AS n FROM customers GROUP BY country
    }
}

#[test]
fn a_table_is_made_of_rows_or_upserts() {
    let lives =
        |name: &str, country: &str| Customer { customer: name.into(), country: country.into() };
    assert_eq!(
        rows(|env| per_country(Table::from_stream(customers(env)))),
        ["country=DE n=1", "country=FR n=2"]
    );
    assert_eq!(
        rows(|env| per_country(Table::from_rows(env, [lives("ann", "JP")]))),
        ["country=JP n=1"]
    );
    let moves = |env: &Env| {
        let upserts =
            [lives("ann", "FR"), lives("bob", "FR"), lives("ann", "DE")].map(Change::insert);
        let changes = env.from_iter(upserts.into_iter().chain([Change::delete(lives("bob", ""))]));
        per_country(Table::from_upserts(changes, |row| row.customer.clone()))
    };
    assert_eq!(rows(moves), ["country=DE n=1"]);
}

#[test]
fn a_changelog_carries_times_and_watermarks() {
    let mut job = Harness::new(|orders: Stream<Order>| {
        let windows =
            totals(orders).to_changelog().window_all(Tumbling::of(Duration::from_secs(10)));
        windows.aggregate::<Count>().map(|window| (window.start, window.value))
    })
    .unwrap();
    [order(1, "ann", 2), order(12, "ann", 2)]
        .into_iter()
        .for_each(|order| job.push(order).unwrap());
    job.advance_watermark(second(20)).unwrap();
    assert_eq!(job.take_output(), [(second(0), 1), (second(10), 2)]);
}

fn printed(env: &Env, input: Vec<Order>) -> String {
    text_of(totals(env.from_iter(input)))
}

fn text_of(table: Table<impl Serialize + Send + 'static>) -> String {
    let (mut file, mut text) = (tempfile::tempfile().unwrap(), String::new());
    let env = table.env().clone();
    table.print_to(file.try_clone().unwrap());
    env.execute().unwrap();
    file.rewind().and_then(|()| file.read_to_string(&mut text)).unwrap();
    text
}

#[test]
fn a_table_prints_in_a_box() {
    let input = vec![order(1, "Zoë", 2), order(2, "Zoë", 3)];
    let streaming = "\
+----+------+-------+--------+
| op | name | items |   best |
+----+------+-------+--------+
| +I |  Zoë |     2 | <NULL> |
| -U |  Zoë |     2 | <NULL> |
| +U |  Zoë |     5 |      1 |
+----+------+-------+--------+
3 rows in set
";
    let batch = "\
+------+-------+------+
| name | items | best |
+------+-------+------+
|  Zoë |     5 |    1 |
+------+-------+------+
1 row in set
";
    assert_eq!(printed(&Env::new(), input.clone()), streaming);
    assert_eq!(printed(&Env::new().batch().parallelism(2), input), batch);
    assert_eq!(printed(&Env::new(), Vec::new()), "Empty set\n");
}

#[test]
fn floats_that_are_not_finite_do_not_print_as_null() {
    #[derive(Clone, Serialize, Deserialize)]
    struct Reading {
        level: Option<f64>,
        past: Vec<f32>,
    }
    let reading = |level, past: &[f32]| Reading { level, past: past.to_vec() };
    let rows = [
        reading(Some(f64::NAN), &[0.1]),
        reading(Some(f64::NEG_INFINITY), &[f32::INFINITY]),
        reading(None, &[]),
    ];
    let expected = "\
+-----------+--------------+
|     level |         past |
+-----------+--------------+
|       NaN |        [0.1] |
| -Infinity | [\"Infinity\"] |
|    <NULL> |           [] |
+-----------+--------------+
3 rows in set
";
    assert_eq!(text_of(Table::from_rows(&Env::new().batch(), rows)), expected);
}

#[test]
fn a_wrapped_nan_is_cast_to_nan() {
    #[derive(Clone, Debug, Serialize, Deserialize)]
    struct Celsius(f64);
    #[derive(Event, Clone, Debug, Serialize, Deserialize)]
    struct Reading {
        heat: Celsius,
    }
    table_query! {
        fn query(readings: Stream<Reading>) -> Stream<struct Row> {
            SELECT CAST(heat AS DOUBLE) AS heat FROM readings
        }
    }
    let env = Env::new();
    let rows = query(env.from_iter([Reading { heat: Celsius(f64::NAN) }])).collect();
    env.execute().unwrap();
    assert!(rows.into_vec()[0].heat.is_nan());
}

#[test]
fn a_derive_on_a_query_goes_to_its_row() {
    table_query! {
        #[derive(PartialEq)]
        fn query(orders: Stream<Order>) -> Stream<struct Row> { SELECT qty FROM orders }
    }
    let env = Env::new();
    let rows = query(env.from_iter([order(1, "ann", 2)])).collect();
    env.execute().unwrap();
    assert_eq!(rows.into_vec(), [Row { qty: 2 }]);
}

#[test]
fn the_schema_names_types_and_the_key() {
    let expected = "(\n  `name` STRING NOT NULL,\n  `items` BIGINT NOT NULL,\n  `best` BIGINT,\n  UNIQUE (`name`)\n)";
    assert_eq!(Total::SCHEMA.to_string(), expected);
    assert_eq!(totals(orders(&Env::new())).schema(), Some(Total::SCHEMA));
}

#[test]
fn the_plan_shows_filters_moved_columns_pruned_and_growing_state() {
    table_query! {
        fn query(orders: Stream<Order>, customers: Stream<Customer>) -> Table<struct Row> {
            SELECT country, SUM(qty) AS items FROM orders LEFT JOIN customers ON name = customer
            WHERE qty > 1 AND country <> "DE" GROUP BY country
        }
    }
    let expected = "\
Aggregate SUM(qty) by country  [updates; state grows without bound]
  Inner join on name = customer  [state grows without bound]
    Filter qty > 1
      Scan orders (name, qty)
    Filter country <> 'DE'
      Scan customers (customer, country)
";
    let env = Env::new();
    assert_eq!(query(orders(&env), customers(&env)).explain(), Some(expected));
    assert_eq!(Row::PLAN, expected);
}

#[test]
fn a_view_that_is_read_twice_runs_once() {
    table_query! {
        fn query(orders: Stream<Order>) -> Table<struct Row> {
            WITH t AS (SELECT name, SUM(qty) AS items FROM orders GROUP BY name)
            SELECT a.name FROM t a JOIN t b ON a.items = b.items AND a.name < b.name
        }
    }
    let env = Env::new();
    let _ = query(orders(&env)).collect();
    let report = env.execute().unwrap();
    assert_eq!(
        report
            .operators()
            .iter()
            .filter(|operator| operator.id().contains("query.group_by"))
            .count(),
        1
    );
    assert_eq!(
        changelog(&run(&Env::new().batch(), |env| query(orders(env))).unwrap()),
        ["+I name=ann"]
    );
}
