//! Lookup joins.

use stream_dsl::BoxError;
use stream_dsl::prelude::*;
use stream_dsl::table::Lookup;
use stream_dsl::testing::Harness;

use crate::support::{Customer, Order, order, orders, rows};

table_query! {
    fn located(orders: Stream<Order>, #[key(customer)] customers: LookupTable<String, Customer>) -> Table<struct Located> {
        SELECT qty, country FROM (SELECT *, PROCTIME() AS arrived FROM orders) o
        LEFT JOIN customers FOR SYSTEM_TIME AS OF o.arrived AS c ON o.name = c.customer AND country <> "XX"
    }
}

#[derive(Clone)]
struct Directory;

impl Lookup<String, Customer> for Directory {
    fn lookup(&mut self, name: &String) -> Result<Vec<Customer>, BoxError> {
        let countries: &[&str] = match name.as_str() {
            "ann" => &["FR"],
            "bob" => &["DE", "XX"],
            "eve" => return Err("the directory is closed".into()),
            _ => &[],
        };
        Ok(countries
            .iter()
            .map(|&country| Customer { customer: name.clone(), country: country.into() })
            .collect())
    }
}

#[test]
fn each_row_meets_the_rows_of_its_key() {
    let expected = [
        "qty=1 country=DE",
        "qty=2 country=FR",
        "qty=2 country=FR",
        "qty=3 country=FR",
        "qty=5 country=DE",
        "qty=7 country=null",
    ];
    assert_eq!(rows(|env| located(orders(env), LookupTable::new(Directory))), expected);
}

#[test]
fn the_cache_is_bounded_in_size_and_age() {
    let lookups = |table: LookupTable<String, Customer>, names: &str| {
        let mut job = Harness::new(|orders| located(orders, table).to_changelog()).unwrap();
        for name in names.split(' ') {
            job.push(order(0, name, 1)).unwrap();
            job.advance_clock(Duration::from_secs(1)).unwrap();
        }
        job.report().metric("lookups")
    };
    let cached = |capacity, seconds| {
        LookupTable::new(Directory).cached(capacity, Duration::from_secs(seconds))
    };
    assert_eq!(lookups(LookupTable::new(Directory), "ann ann"), 2);
    assert_eq!(lookups(cached(2, 60), "ann cy ann cy"), 2);
    assert_eq!(lookups(cached(1, 60), "ann cy ann cy"), 4);
    assert_eq!(lookups(cached(2, 2), "ann ann ann ann"), 2);
}

#[test]
fn a_failure_names_the_key() {
    let mut job =
        Harness::new(|orders| located(orders, LookupTable::new(Directory)).to_changelog()).unwrap();
    let failure = job.push(order(0, "eve", 1)).unwrap_err().to_string();
    assert!(failure.starts_with("cannot look up \"eve\": the directory is closed"), "{failure}");
}
