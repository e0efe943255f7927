//! Checks compiled queries against Flink's answers.

// Which of these are used depends on `CASES`.
#![allow(dead_code, unused_parens)]

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use stream_conformance::difference;
use stream_dsl::prelude::*;
use stream_dsl::table::Schema;
use stream_dsl::testing::check_job_by;

include!(concat!(env!("OUT_DIR"), "/sql.rs"));

// The oracle has the same three.

#[derive(Default, Clone, Debug, Serialize, Deserialize)]
struct WeightedAvg {
    sum: i64,
    weight: i64,
}

#[aggregate]
impl WeightedAvg {
    fn accumulate(&mut self, value: i64, weight: i64) {
        self.merge(&Self { sum: value * weight, weight });
    }

    fn retract(&mut self, value: i64, weight: i64) {
        self.accumulate(value, -weight);
    }

    fn merge(&mut self, other: &Self) {
        (self.sum, self.weight) = (self.sum + other.sum, self.weight + other.weight);
    }

    fn value(&self) -> Option<i64> {
        self.sum.checked_div(self.weight)
    }
}

#[function]
fn plus_one(n: i64) -> i64 {
    n + 1
}

#[function]
fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(' ').filter(|word| !word.is_empty())
}

#[derive(Deserialize)]
struct Case {
    types: Vec<String>,
    rows: Vec<Vec<Value>>,
    /// Each with its kind first.
    changes: Option<Vec<Vec<Value>>>,
}

impl Case {
    /// A row as text, in a form that both Flink's values and ours have.
    fn comparable(&self, row: &[Value]) -> String {
        assert_eq!(row.len(), self.types.len());
        let value = |(value, sql_type): (&Value, &String)| match (value, sql_type.as_str()) {
            (Value::Null, _) => Value::Null,
            (Value::String(time), name) if name.starts_with("TIMESTAMP") => {
                json!(time.parse::<Timestamp>().unwrap().as_millis())
            }
            (_, "DOUBLE" | "FLOAT" | "DECIMAL") => {
                let number = value.as_f64().or_else(|| value.as_str()?.parse().ok()).unwrap();
                json!(format!("{:.8e}", number + 0.0))
            }
            _ => value.clone(),
        };
        row.iter().zip(&self.types).map(value).collect::<Value>().to_string()
    }

    fn materialise(&self, changes: &[Change<Vec<Value>>]) -> Vec<String> {
        let mut counts = BTreeMap::<String, isize>::new();
        for Change { kind, row } in changes {
            *counts.entry(self.comparable(row)).or_default() +=
                if kind.is_addition() { 1 } else { -1 };
        }
        let copies = |(row, count): (String, isize)| {
            vec![row; count.try_into().expect("only rows that were added are retracted")]
        };
        counts.into_iter().flat_map(copies).collect()
    }
}

fn table<T: DeserializeOwned + Send + 'static>(env: &Env, name: &str) -> Stream<T> {
    let tables: Value = serde_json::from_str(include_str!("../../cases/tables.json")).unwrap();
    let columns: Vec<(String, String)> =
        serde_json::from_value(tables[name]["columns"].clone()).unwrap();
    let rows: Vec<Vec<Value>> = serde_json::from_value(tables[name]["rows"].clone()).unwrap();
    let object = |row: Vec<Value>| columns.iter().map(|(name, _)| name).zip(row).collect::<Value>();
    env.from_iter(
        rows.into_iter()
            .map(|row| serde_json::from_value(object(row)).unwrap())
            .collect::<Vec<T>>(),
    )
}

fn timed_table<T: DeserializeOwned + EventTime + Send + 'static>(
    env: &Env,
    name: &str,
) -> Stream<T> {
    let rows = table(env, name);
    if env.is_batch() { rows } else { rows.watermarks(Watermarks::bounded(Duration::from_secs(5))) }
}

fn check<T: Serialize + Send + 'static>(
    case: &str,
    schema: Schema,
    query: impl Fn(&Env) -> Table<T>,
) {
    let values = move |row: T| {
        let mut object = json!(row);
        schema.columns().map(|column| object[column.name].take()).collect()
    };
    judge(case, &|env| query(env).to_changelog().map(move |change| change.map(values)).boxed());
}

fn judge(case: &str, job: &dyn Fn(&Env) -> Stream<Change<Vec<Value>>>) {
    let case: Case = serde_json::from_str(case).unwrap();
    let expected = || case.rows.iter().map(|row| case.comparable(row));

    let changes = check_job_by(Env::new, job, |changes| case.materialise(changes)).unwrap();
    assert_eq!(difference(expected(), case.materialise(&changes)), None);
    if let Some(exact) = &case.changes {
        let found = changes
            .iter()
            .map(|change| (json!(change.kind.to_string()), case.comparable(&change.row)));
        let exact = exact.iter().map(|change| (change[0].clone(), case.comparable(&change[1..])));
        assert_eq!(found.collect::<Vec<_>>(), exact.collect::<Vec<_>>());
    }

    let batch =
        check_job_by(|| Env::new().batch(), job, |changes| case.materialise(changes)).unwrap();
    assert!(
        batch.iter().all(|change| change.kind == RowKind::Insert),
        "a batch job retracted a row"
    );
    assert_eq!(difference(expected(), case.materialise(&batch)), None, "in a batch job");
}
