//! Writes a struct for each table, and a module for each query with its `table_query!` and its test.

use std::fmt::Write;
use std::fs;

use serde_json::{Map, Value};

use crate::{Result, cases};

pub(crate) fn suite() -> Result<String> {
    let tables: Map<String, Value> =
        serde_json::from_str(&fs::read_to_string("cases/tables.json")?)?;
    let mut code = tables.values().map(row_type).collect::<Result<String>>()?;
    for case in cases("sql.jsonl")? {
        let (id, sql) = (text(&case["id"])?, text(&case["sql"])?);
        let words: Vec<&str> = sql.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
        let (mut parameters, mut arguments) = (String::new(), String::new());
        for (name, table) in tables.iter().filter(|(name, _)| words.contains(&name.as_str())) {
            let read = if table.get("time").is_some() { "timed_table" } else { "table" };
            write!(parameters, ", {name}: Stream<{}>", text(&table["row"])?)?;
            write!(arguments, ", {read}(env, {name:?})")?;
        }
        let (returns, as_table) = if case["append"] == true {
            ("Stream", "Table::from_stream")
        } else {
            ("Table", "std::convert::identity")
        };
        write!(
            code,
            "mod {id} {{
                use super::*;
                table_query! {{ fn query(env: &Env{parameters}) -> {returns}<struct Answer> {{ {sql:?} }} }}
                #[test]
                fn agrees_with_flink() {{
                    check({case:?}, Answer::SCHEMA, |env| {as_table}(query(env{arguments})));
                }}
            }}\n",
            case = case.to_string(),
        )?;
    }
    Ok(code)
}

fn row_type(table: &Value) -> Result<String> {
    let columns: Vec<(String, String)> = serde_json::from_value(table["columns"].clone())?;
    let mut fields = String::new();
    for (name, sql_type) in columns {
        let rust = match sql_type.split([' ', '(']).next() {
            Some("BIGINT") => "i64",
            Some("INT") => "i32",
            Some("DOUBLE") => "f64",
            Some("STRING") => "String",
            Some("BOOLEAN") => "bool",
            Some("DECIMAL") => "Decimal",
            Some("TIMESTAMP") => "Timestamp",
            _ => return Err(format!("the column `{name}` has the unknown type {sql_type}").into()),
        };
        let time = if table["time"] == *name { "#[event(time)]" } else { "" };
        let rust = if sql_type.ends_with("NOT NULL") {
            rust.to_owned()
        } else {
            format!("Option<{rust}>")
        };
        write!(fields, "{time} {name}: {rust}, ")?;
    }
    Ok(format!(
        "#[derive(Event, Clone, Debug, Serialize, Deserialize)] struct {} {{ {fields}}}\n",
        text(&table["row"])?
    ))
}

fn text(value: &Value) -> Result<&str> {
    Ok(value.as_str().ok_or_else(|| format!("expected text, found {value}"))?)
}
