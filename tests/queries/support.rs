//! A small shop, and ways to run a query over it.

use std::fmt::Debug;

use serde_json::Value;
use stream_dsl::prelude::*;
use stream_dsl::testing::check_job_by;

#[derive(Event, Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Order {
    #[event(time)]
    pub at: Timestamp,
    pub name: String,
    pub qty: i64,
    pub discount: Option<i64>,
}

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
pub struct Customer {
    pub customer: String,
    pub country: String,
}

#[derive(Default, Clone, Debug, Serialize, Deserialize)]
pub struct SumOfSquares(i64);

#[aggregate]
impl SumOfSquares {
    fn accumulate(&mut self, value: i64) {
        self.0 += value * value;
    }

    fn retract(&mut self, value: i64) {
        self.0 -= value * value;
    }

    fn value(&self) -> i64 {
        self.0
    }
}

pub fn second(second: i64) -> Timestamp {
    Timestamp::from_millis(second * 1000)
}

pub fn order(at: i64, name: &str, qty: i64) -> Order {
    Order { at: second(at), name: name.into(), qty, discount: (qty % 2 == 1).then_some(qty / 2) }
}

pub fn orders(env: &Env) -> Stream<Order> {
    let rows = [
        (1, "ann", 2),
        (3, "bob", 5),
        (2, "ann", 2),
        (11, "cy", 7),
        (14, "ann", 3),
        (31, "bob", 1),
    ];
    let rows = rows.map(|(at, name, qty)| order(at, name, qty));
    env.from_iter(rows).watermarks(Watermarks::bounded(Duration::from_secs(2)))
}

pub fn customers(env: &Env) -> Stream<Customer> {
    let rows = [("ann", "FR"), ("bob", "DE"), ("dee", "FR")];
    env.from_iter(
        rows.map(|(name, country)| Customer { customer: name.into(), country: country.into() }),
    )
}

/// A row as `name=value name=value`.
pub fn line(row: &impl Serialize) -> String {
    let json = serde_json::to_string(row).unwrap();
    json[1..json.len() - 1].replace("\":", "=").replace(",\"", " ").replace('"', "")
}

/// The lines of the rows that `changes` leave, sorted.
pub fn materialise<T: Serialize>(changes: &[Change<T>]) -> Vec<String> {
    let (added, retracted): (Vec<_>, Vec<_>) =
        changes.iter().partition(|change| change.kind.is_addition());
    let mut rows: Vec<String> = added.iter().map(|change| line(&change.row)).collect();
    for gone in retracted.iter().map(|change| line(&change.row)) {
        rows.remove(rows.iter().position(|row| *row == gone).expect("a retracted row was added"));
    }
    rows.sort();
    rows
}

/// The final rows, which must be the same on several workers, across a restore and in a batch job.
pub fn rows<T: Serialize + Debug + Send + 'static>(
    query: impl Fn(&Env) -> Table<T>,
) -> Vec<String> {
    let streaming = check_job_by(Env::new, |env| query(env).to_changelog(), materialise).unwrap();
    let batch = run(&Env::new().batch(), &query).unwrap();
    assert!(batch.iter().all(|change| change.kind == RowKind::Insert), "{batch:?}");
    assert_eq!(materialise(&batch), materialise(&streaming));
    materialise(&streaming)
}

pub fn run<T: Send + 'static>(
    env: &Env,
    query: impl FnOnce(&Env) -> Table<T>,
) -> stream_dsl::Result<Vec<Change<T>>> {
    let changes = query(env).to_changelog().collect();
    env.execute()?;
    Ok(changes.into_vec())
}

pub fn changelog<T: Serialize>(changes: &[Change<T>]) -> Vec<String> {
    changes.iter().map(|change| format!("{} {}", change.kind, line(&change.row))).collect()
}

/// The one row of a query, as JSON.
pub fn only_row<T: Serialize + Send + 'static>(query: impl FnOnce(&Env) -> Table<T>) -> Value {
    let [change] = &run(&Env::new(), query).unwrap()[..] else { panic!("expected one row") };
    serde_json::to_value(&change.row).unwrap()
}
