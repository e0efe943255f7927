//! How far a query has been read, and which rows to pass over when it is run again.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::format::row::Value;
use crate::retry::Failure;

const CHANGED: &str = "its first rows are not those that were read before; \
                       to resume, a query needs an ORDER BY and rows that stay, or a `rising` column";

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Cursor {
    pub(super) rows: u64,
    /// Of all those rows, in order.
    digest: u64,
    /// The rising column's highest value, as JSON.
    highest: Option<String>,
    /// The digests of the rows with that value. More may come, so it is asked for again.
    tied: Vec<u64>,
}

pub(super) struct Row {
    pub(super) json: String,
    digest: u64,
    rising: Option<String>,
}

impl Row {
    pub(super) fn new(json: String, rising: Option<&str>) -> Result<Self, Failure> {
        let value = |column: &str| {
            let columns = serde_json::from_str::<HashMap<String, Option<&RawValue>>>(&json).ok();
            let value = columns.and_then(|mut columns| columns.remove(column)?);
            let reason = || Failure::new(false, format!("a row has no value in `{column}`"));
            value.map(|value| value.get().to_owned()).ok_or_else(reason)
        };
        let rising = rising.map(value).transpose()?;
        Ok(Self { digest: digest(FNV_START, json.as_bytes()), json, rising })
    }
}

const FNV_START: u64 = 0xcbf2_9ce4_8422_2325;

/// FNV-1a. It is stored in checkpoints, so it cannot be a hasher that may change.
fn digest(start: u64, bytes: &[u8]) -> u64 {
    bytes.iter().fold(start, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}

impl Cursor {
    pub(super) fn advance(&mut self, row: &Row) {
        self.rows += 1;
        self.digest = digest(self.digest, &row.digest.to_le_bytes());
        if row.rising != self.highest {
            self.highest.clone_from(&row.rising);
            self.tied.clear();
        }
        self.tied.extend(row.rising.is_some().then_some(row.digest));
    }

    /// The value of the rising column from which to ask.
    pub(super) fn highest(&self) -> Option<Value> {
        let json = self.highest.as_ref()?;
        Some(serde_json::from_str(json).map_or_else(|_| Value::Number(json.clone()), Value::Text))
    }

    pub(super) fn replay(&self) -> Replay {
        let mut tied = HashMap::new();
        self.tied.iter().for_each(|&digest| *tied.entry(digest).or_default() += 1);
        let goal = self.highest.is_none().then_some((self.rows, self.digest));
        Replay { goal: goal.unwrap_or_default(), passed: Self::default(), tied }
    }
}

/// Recognises the rows that a cursor has had, in a new run of its query.
pub(super) struct Replay {
    /// With no rising column: how many rows to pass over, and their digest.
    goal: (u64, u64),
    passed: Cursor,
    /// With one: how many rows of each digest.
    tied: HashMap<u64, usize>,
}

impl Replay {
    pub(super) fn has_had(&mut self, row: &Row) -> Result<bool, Failure> {
        if self.passed.rows < self.goal.0 {
            self.passed.advance(row);
            return if self.passed.rows == self.goal.0 {
                self.finish().map(|()| true)
            } else {
                Ok(true)
            };
        }
        let left = self.tied.get_mut(&row.digest).filter(|left| **left > 0);
        Ok(left.map(|left| *left -= 1).is_some())
    }

    pub(super) fn finish(&self) -> Result<(), Failure> {
        let reached = (self.passed.rows, self.passed.digest) == self.goal;
        if reached { Ok(()) } else { Err(Failure::new(false, CHANGED)) }
    }
}
