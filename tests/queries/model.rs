//! After any prefix of insertions and retractions, a changelog leaves the rows that plain Rust
//! computes from the tables as they then are.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{RngAlgorithm, TestRng, TestRunner};
use serde_json::{Value, json};
use stream_dsl::prelude::*;
use stream_dsl::stream::Either;
use stream_dsl::testing::Harness;

use crate::support::SumOfSquares;

#[derive(Event, Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Pair {
    k: Option<i64>,
    v: i64,
}

/// Which table changes, and the row to add, unless one of those present is to go.
type Step = (bool, Pair, Option<Index>);

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let pair = (prop::option::weighted(0.85, 0..3_i64), 0..5_i64).prop_map(|(k, v)| Pair { k, v });
    prop::collection::vec((any::<bool>(), pair, prop::option::weighted(0.4, any::<Index>())), 0..40)
}

/// A row's values, in the order of their names.
fn values(row: &impl Serialize) -> String {
    let fields: BTreeMap<String, Value> = serde_json::from_value(json!(row)).unwrap();
    json!(fields.values().collect::<Vec<_>>()).to_string()
}

fn check<T: Serialize + Send + 'static>(
    query: fn(Table<Pair>, Table<Pair>) -> Table<T>,
    model: fn(&[Pair], &[Pair]) -> Vec<Value>,
) {
    let config =
        ProptestConfig { cases: 60, failure_persistence: None, ..ProptestConfig::default() };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let outcome = runner.run(&steps(), |steps| {
        let mut job = Harness::new(|changes: Stream<Either<_, _>>| {
            let (a, b) = changes.split();
            query(Table::from_changelog(a), Table::from_changelog(b)).to_changelog()
        })?;
        let (mut tables, mut result) = ([Vec::new(), Vec::new()], Vec::new());
        for (is_second, row, gone) in steps {
            let table = &mut tables[usize::from(is_second)];
            let change = match gone.filter(|_| !table.is_empty()) {
                Some(place) => Change::delete(table.remove(place.index(table.len()))),
                None => Change::insert(*table.push_mut(row)),
            };
            job.push_at(
                if is_second { Either::Right(change) } else { Either::Left(change) },
                Timestamp::MIN,
            )?;
            for Change { kind, row } in job.take_output() {
                match result.iter().position(|known| *known == values(&row)) {
                    _ if kind.is_addition() => result.push(values(&row)),
                    Some(place) => drop(result.swap_remove(place)),
                    None => prop_assert!(false, "{kind} {} was never added", values(&row)),
                }
            }
            let mut expected: Vec<String> =
                model(&tables[0], &tables[1]).iter().map(Value::to_string).collect();
            expected.sort();
            result.sort();
            prop_assert_eq!(&result, &expected);
        }
        Ok(())
    });
    outcome.unwrap();
}

/// The columns must be named in alphabetical order.
macro_rules! model {
    ($test:ident: $sql:literal, $model:expr) => {
        #[test]
        fn $test() {
            table_query! { fn query(a: Table<Pair>, b: Table<Pair>) -> Table<struct Row> { $sql } }
            check(query, $model);
        }
    };
}

/// The sorted values of each key.
fn groups(rows: &[Pair]) -> BTreeMap<Option<i64>, Vec<i64>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    rows.iter().for_each(|row| groups.entry(row.k).or_default().push(row.v));
    groups.values_mut().for_each(|values| values.sort_unstable());
    groups
}

fn meets(a: &Pair, b: &Pair) -> bool {
    a.k.is_some() && a.k == b.k && a.v <= b.v
}

model!(group_by:
    "SELECT k AS c0, COUNT(*) AS c1, MIN(v) AS c2, AVG(v) AS c3, SumOfSquares(DISTINCT v) AS c4,
         COUNT(DISTINCT v) FILTER (WHERE v > 1) AS c5 FROM a GROUP BY k",
    |a, _| {
        let row = |(k, values): (_, Vec<i64>)| {
            let (count, distinct) = (values.len() as i64, values.iter().collect::<BTreeSet<_>>());
            let (squares, large) = (distinct.iter().map(|&v| v * v).sum::<i64>(), distinct.range::<&i64, _>(&2..).count());
            json!([k, count, values[0], values.iter().sum::<i64>() / count, squares, large])
        };
        groups(a).into_iter().map(row).collect()
    }
);

model!(nested_groups:
    "SELECT n AS c0, COUNT(*) AS c1 FROM (SELECT COUNT(*) AS n FROM a GROUP BY k HAVING MAX(v) > 1) GROUP BY n",
    |a, _| {
        let large = groups(a).into_values().filter(|values| values.last() > Some(&1));
        let sizes: Vec<_> = large.map(|values| Pair { k: Some(values.len() as i64), v: 0 }).collect();
        groups(&sizes).into_iter().map(|(n, keys)| json!([n, keys.len()])).collect()
    }
);

model!(full_join:
    "SELECT a.v AS c0, b.v AS c1 FROM a FULL JOIN b ON a.k = b.k AND a.v <= b.v",
    |a, b| {
        let pairs = a.iter().flat_map(|x| b.iter().filter(|y| meets(x, y)).map(|y| json!([x.v, y.v])));
        let left = a.iter().filter(|x| !b.iter().any(|y| meets(x, y))).map(|x| json!([x.v, null]));
        let right = b.iter().filter(|y| !a.iter().any(|x| meets(x, y))).map(|y| json!([null, y.v]));
        pairs.chain(left).chain(right).collect()
    }
);

model!(exists_and_not_in:
    "SELECT v AS c0, EXISTS (SELECT * FROM b WHERE a.k = b.k AND a.v <= b.v) AS c1
     FROM a WHERE v NOT IN (SELECT k FROM b WHERE v = 0)",
    |a, b| {
        let is_outside = |x: &&Pair| b.iter().all(|y| y.v != 0 || y.k.is_some_and(|k| k != x.v));
        a.iter().filter(is_outside).map(|x| json!([x.v, b.iter().any(|y| meets(x, y))])).collect()
    }
);

model!(top_n:
    "SELECT k AS c0, v AS c1, n AS c2
     FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY k ORDER BY v DESC) AS n FROM a) WHERE n <= 3",
    |a, _| {
        let best = |(k, values): (_, Vec<i64>)| values.into_iter().rev().zip(1..=3).map(move |(v, n)| json!([k, v, n]));
        groups(a).into_iter().flat_map(best).collect()
    }
);

model!(limit_with_offset: "SELECT k AS c0, v AS c1 FROM a ORDER BY k, v LIMIT 3 OFFSET 2", |a, _| {
    let mut sorted = a.to_vec();
    sorted.sort();
    sorted.iter().skip(2).take(3).map(|row| json!([row.k, row.v])).collect()
});

model!(except_all: "SELECT * FROM a EXCEPT ALL SELECT * FROM b", |a, b| {
    let mut rest = a.to_vec();
    for row in b {
        rest.iter().position(|own| own == row).map(|place| rest.remove(place));
    }
    rest.iter().map(|row| json!([row.k, row.v])).collect()
});

model!(intersect: "SELECT * FROM a INTERSECT SELECT * FROM b", |a, b| {
    let both: BTreeSet<_> = a.iter().filter(|row| b.contains(row)).collect();
    both.iter().map(|row| json!([row.k, row.v])).collect()
});

model!(over_in_any_order:
    "SELECT k AS c0, SUM(v) OVER w AS c1, RANK() OVER w AS c2,
         SUM(v) OVER (PARTITION BY k ORDER BY v ROWS 1 PRECEDING) AS c3
     FROM a WINDOW w AS (PARTITION BY k ORDER BY v)",
    |a, _| {
        let row = |k, values: &[i64], place: usize| {
            let up_to: i64 = values.iter().filter(|&&v| v <= values[place]).sum();
            let pair: i64 = values[place.saturating_sub(1)..=place].iter().sum();
            json!([k, up_to, values.partition_point(|&v| v < values[place]) + 1, pair])
        };
        let rows = |(k, values): (_, Vec<i64>)| (0..values.len()).map(move |place| row(k, &values, place));
        groups(a).into_iter().flat_map(rows).collect()
    }
);
