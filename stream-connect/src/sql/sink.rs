//! Writes rows to a table, a batch to a transaction.

use std::time::Duration;

use serde::Serialize;
use stream_core::sink::{Sink, SinkHandle};
use stream_core::stream::Stream;
use stream_core::time::Timestamp;
use stream_core::{Data, Error, ErrorKind, Result};
use stream_table::{Change, RowKind};

use super::database::{Database, Driver, Session, Statement};
use crate::format::row::{Row, Value};
use crate::upsert::{Latest, as_inserts, key_values};
use crate::{Destination, Upsert};

/// Both servers count a statement's values in 16 bits, and some drivers take that as signed.
const MAX_VALUES: usize = 32_000;

/// A long chain of `OR`s is slow to plan.
const MAX_DELETES: usize = 200;

/// Writes records to an existing table, each field to the column of its name.
///
/// Every batch is a transaction, and all are committed before a checkpoint completes. After a
/// restart rows may be written again, which with a [`key`](Self::key) leaves no trace.
#[derive(Clone, Debug)]
#[must_use]
pub struct SqlSink {
    database: Database,
    table: String,
    key: Vec<String>,
    max_rows: usize,
    max_bytes: usize,
    interval: Duration,
}

impl SqlSink {
    /// Inserts into `TABLE` or `SCHEMA.TABLE`. Names are quoted, so their case counts.
    pub fn new(database: Database, table: impl Into<String>) -> Self {
        let (max_rows, max_bytes, interval) = (1000, 2 << 20, Duration::from_secs(1));
        Self { database, table: table.into(), key: Vec::new(), max_rows, max_bytes, interval }
    }

    /// Replaces the row that has the same values in these columns, which must be a unique key.
    pub fn key(mut self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.key = columns.into_iter().map(Into::into).collect();
        self
    }

    /// Writes a batch when it has this many rows. The default is 1,000.
    pub fn flush_rows(mut self, rows: usize) -> Self {
        self.max_rows = rows;
        self
    }

    /// Writes a batch when its values have about this many bytes. The default is 2 MiB, which is
    /// well under the smallest default of MySQL's `max_allowed_packet`.
    pub fn flush_size(mut self, bytes: usize) -> Self {
        self.max_bytes = bytes;
        self
    }

    /// Writes a batch this long after its first row at the latest. The default is a second.
    pub fn flush_interval(mut self, interval: Duration) -> Self {
        self.interval = interval;
        self
    }

    /// Applies a changelog by this [`key`](Self::key).
    pub fn upsert(self, key: impl IntoIterator<Item: Into<String>>) -> Upsert<Self> {
        Upsert(self.key(key))
    }

    fn write<T: Data + Serialize>(self, changes: Stream<Change<T>>) -> SinkHandle {
        changes.sink("write_sql", move |_| {
            Ok(TableWriter {
                session: self.database.session()?,
                options: self.clone(),
                row: Row::default(),
                columns: Vec::new(),
                batch: Latest::new(),
                bytes: 0,
            })
        })
    }
}

impl<T: Data + Serialize> Destination<T> for SqlSink {
    fn attach(self, stream: Stream<T>) -> SinkHandle {
        self.write(as_inserts(stream))
    }
}

impl<T: Data + Serialize> Destination<Change<T>> for Upsert<SqlSink> {
    fn attach(self, stream: Stream<Change<T>>) -> SinkHandle {
        crate::upsert::require_key(&self.0.key, stream.env());
        self.0.write(stream)
    }
}

struct TableWriter {
    options: SqlSink,
    session: Session,
    row: Row,
    columns: Vec<String>,
    batch: Latest<Write>,
    bytes: usize,
}

enum Write {
    Put(Vec<Value>),
    /// Holds the key alone.
    Delete(Vec<Value>),
}

impl<T: Serialize> Sink<Change<T>> for TableWriter {
    fn write(&mut self, change: Change<T>, _: Timestamp) -> Result<()> {
        self.row.fill(&change.row)?;
        self.add_row(change.kind)
    }

    fn flush(&mut self) -> Result<()> {
        self.write_batch()
    }

    fn flush_interval(&self) -> Option<Duration> {
        Some(self.options.interval)
    }
}

impl TableWriter {
    fn add_row(&mut self, kind: RowKind) -> Result<()> {
        if self.row.names.is_empty() {
            return Err(Error::new(ErrorKind::Data, "a record with no fields makes no row"));
        }
        if self.columns != self.row.names {
            self.write_batch()?;
            self.columns = self.row.names.iter().map(ToString::to_string).collect();
        }
        let key = key_values(&self.row, &self.options.key)?;
        let size = |value: &Value| if let Value::Text(text) = value { text.len() } else { 16 };
        self.bytes += self.row.values.iter().map(size).sum::<usize>();
        let write = if kind.is_addition() {
            Write::Put(std::mem::take(&mut self.row.values))
        } else {
            Write::Delete(key.clone())
        };
        self.batch.push(key, write);
        let full =
            self.batch.len() >= self.options.max_rows || self.bytes >= self.options.max_bytes;
        // Between the halves of an update, the row would vanish for a moment.
        if full && kind != RowKind::UpdateBefore { self.write_batch() } else { Ok(()) }
    }

    fn write_batch(&mut self) -> Result<()> {
        let (mut puts, mut deletes) = (Vec::new(), Vec::new());
        for write in self.batch.take() {
            match write {
                Write::Put(row) => puts.push(row),
                Write::Delete(key) => deletes.push(key),
            }
        }
        self.bytes = 0;
        let driver = &*self.session.driver;
        let deletes = deletes.chunks(MAX_DELETES).map(|keys| self.delete(driver, keys));
        let puts = puts.chunks(MAX_VALUES / self.columns.len().clamp(1, MAX_VALUES));
        let statements: Vec<_> =
            deletes.chain(puts.map(|rows| self.insert(driver, rows))).collect();
        if statements.is_empty() {
            return Ok(());
        }
        let verb = format!("write to `{}` in", self.options.table);
        self.session.run(&verb, |connection| connection.execute(&statements))
    }

    fn delete(&self, driver: &dyn Driver, keys: &[Vec<Value>]) -> Statement {
        let SqlSink { table, key, .. } = &self.options;
        let tests = (0..keys.len()).map(|row| driver.key_test(key, row * key.len() + 1));
        let tests = tests.collect::<Vec<_>>().join(" OR ");
        let sql = format!("DELETE FROM {} WHERE {tests}", driver.quote_table(table));
        Statement { sql, values: keys.concat() }
    }

    fn insert(&self, driver: &dyn Driver, rows: &[Vec<Value>]) -> Statement {
        let (SqlSink { table, key, .. }, width) = (&self.options, self.columns.len());
        let quoted =
            |names: &[String]| -> Vec<_> { names.iter().map(|n| driver.quote(n)).collect() };
        let (mut columns, key) = (quoted(&self.columns), quoted(key));
        let tuple = |row| {
            let places = (1..=width).map(|column| driver.placeholder(row * width + column));
            format!("({})", places.collect::<Vec<_>>().join(", "))
        };
        let tuples = (0..rows.len()).map(tuple).collect::<Vec<_>>().join(", ");
        let table = driver.quote_table(table);
        let mut sql = format!("INSERT INTO {table} ({}) VALUES {tuples} ", columns.join(", "));
        if !key.is_empty() {
            columns.retain(|column| !key.contains(column));
            sql += &driver.on_conflict(&key, &columns);
        }
        Statement { sql, values: rows.concat() }
    }
}
