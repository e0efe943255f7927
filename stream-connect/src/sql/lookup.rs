//! A table that a lookup join asks for one key at a time.

use std::fmt;
use std::ops::ControlFlow;

use serde::Serialize;
use serde::de::DeserializeOwned;
use stream_core::{BoxError, Error, ErrorKind, Result};
use stream_table::Lookup;

use super::database::{Database, Session, Statement};
use super::rows::RowReader;
use crate::format::row::{Row, Value};

/// Finds a table's rows by the values of some columns. Give it to
/// [`LookupTable::new`](stream_table::LookupTable::new), which can also cache the answers.
///
/// The key is one value, or a tuple in the order of the columns. Each worker has a connection of its
/// own, and waits for each answer.
#[must_use]
pub struct SqlLookup {
    database: Database,
    table: String,
    key: Vec<String>,
    session: Option<Session>,
    reader: Option<RowReader>,
}

impl SqlLookup {
    /// Looks in `TABLE` or `SCHEMA.TABLE` by the `key` columns, which should have an index.
    pub fn new(
        database: Database,
        table: impl Into<String>,
        key: impl IntoIterator<Item: Into<String>>,
    ) -> Self {
        let key = key.into_iter().map(Into::into).collect();
        Self { database, table: table.into(), key, session: None, reader: None }
    }

    fn fetch(&mut self, values: Vec<Value>) -> Result<Vec<String>> {
        if values.len() != self.key.len() {
            let (count, columns) = (values.len(), &self.key);
            let message = format!("a key of {count} values cannot be looked up by {columns:?}");
            return Err(Error::new(ErrorKind::InvalidJob, message));
        }
        let session = match &mut self.session {
            Some(session) => session,
            None => self.session.insert(self.database.session()?),
        };
        let (table, test) =
            (session.driver.quote_table(&self.table), session.driver.key_test(&self.key, 1));
        let query = Statement { sql: format!("SELECT * FROM {table} WHERE {test}"), values };
        session.run(&format!("query `{}` in", self.table), |connection| {
            let mut rows = Vec::new();
            connection.query(&query, &mut |row| {
                rows.push(row);
                ControlFlow::Continue(())
            })?;
            Ok(rows)
        })
    }
}

impl<K: Serialize, R: DeserializeOwned> Lookup<K, R> for SqlLookup {
    fn lookup(&mut self, key: &K) -> Result<Vec<R>, BoxError> {
        let mut columns = Row::default();
        columns.fill(key)?;
        let rows = self.fetch(columns.values)?;
        let reader = self.reader.get_or_insert_with(RowReader::new::<R>);
        let read = |(number, row): (u64, &String)| {
            let place = || format!("row {number} of the answer");
            reader.read(row).map_err(|flaw| flaw.at(&self.table, place(), &[]).into_error().into())
        };
        (1..).zip(&rows).map(read).collect()
    }
}

/// A clone makes its own connection.
impl Clone for SqlLookup {
    fn clone(&self) -> Self {
        Self::new(self.database.clone(), &self.table, &self.key)
    }
}

impl fmt::Debug for SqlLookup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("SqlLookup");
        shown.field("table", &self.table).field("key", &self.key).finish_non_exhaustive()
    }
}
