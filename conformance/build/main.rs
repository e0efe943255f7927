//! Writes each case as the Rust that a user would write for it. Each suite's test includes its file.

mod cep;
mod sql;

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

use serde_json::Value;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    println!("cargo::rerun-if-changed=cases");
    println!("cargo::rerun-if-env-changed=CASES");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("cep.rs"), cep::suite()?)?;
    fs::write(out.join("sql.rs"), sql::suite()?)?;
    Ok(())
}

/// The cases in a file of `cases/` that are wanted.
fn cases(file: &str) -> Result<Vec<Value>> {
    let text = fs::read_to_string(format!("cases/{file}"))?;
    let all: Vec<Value> =
        text.lines().map(serde_json::from_str).collect::<serde_json::Result<_>>()?;
    Ok(all.into_iter().filter(is_wanted).collect())
}

/// Whether `CASES` is unset, or has a word that starts the case's id or is one of its tags.
fn is_wanted(case: &Value) -> bool {
    let Ok(words) = env::var("CASES") else { return true };
    words.split_whitespace().any(|word| {
        case["id"].as_str().is_some_and(|id| id.starts_with(word))
            || case["tags"].as_array().is_some_and(|tags| tags.iter().any(|tag| tag == word))
    })
}
