//! A query as a source. A thread runs it, so that the worker never waits for the server.

use std::marker::PhantomData;
use std::ops::ControlFlow;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, SyncSender, TryRecvError};
use std::task::Waker;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use stream_core::source::{ReadStatus, Source, SourceOutput, SplitReader};
use stream_core::stream::Stream;
use stream_core::{Env, Error, ErrorKind, Result, WorkerContext};

use super::cursor::{Cursor, Row};
use super::database::{Connection, Database, Driver, Session, Statement};
use super::rows::RowReader;
use crate::Input;
use crate::dead_letter::Policy;
use crate::format::row::{Value, value_of};
use crate::retry::Failure;

/// How many rows the thread may be ahead of the worker.
const READ_AHEAD: usize = 2048;

/// The rows of a query, with columns matched to fields by name. One worker reads them.
///
/// A job that resumes runs the query again and passes over the rows that it has had. It fails if
/// they are not the same, so give the query an `ORDER BY` or a [`rising`](Self::rising) column.
#[derive(Clone, Debug)]
#[must_use]
pub struct SqlSource {
    database: Database,
    query: Query,
    values: Vec<Result<Value, String>>,
    rising: Option<String>,
    poll: Option<Duration>,
}

#[derive(Clone, Debug)]
enum Query {
    Text(String),
    Table(String),
}

impl SqlSource {
    /// Runs a `SELECT` once.
    pub fn query(database: Database, sql: impl Into<String>) -> Self {
        Self::new(database, Query::Text(sql.into()))
    }

    /// Reads all of `TABLE` or `SCHEMA.TABLE` once.
    pub fn table(database: Database, name: impl Into<String>) -> Self {
        Self::new(database, Query::Table(name.into()))
    }

    fn new(database: Database, query: Query) -> Self {
        Self { database, query, values: Vec::new(), rising: None, poll: None }
    }

    /// Binds the query's next placeholder: `$1` and so on in PostgreSQL, `?` in MySQL.
    pub fn bind(mut self, value: impl Serialize) -> Self {
        self.values.push(value_of(&value).map_err(|flaw| flaw.to_string()));
        self
    }

    /// Reads the rows in the order of this column, and resumes from its highest value so far.
    /// Rows may share a value, but one that is committed with a lower value than that is missed.
    pub fn rising(mut self, column: impl Into<String>) -> Self {
        self.rising = Some(column.into());
        self
    }

    /// Never ends, but asks this often for new rows by the [`rising`](Self::rising) column.
    pub fn poll(mut self, interval: Duration) -> Self {
        self.poll = Some(interval);
        self
    }

    /// The query for the first run, and the one that takes the rising column's value as well.
    fn statements(&self, driver: &dyn Driver) -> Result<[Statement; 2]> {
        let values = self.values.iter().cloned().collect::<Result<Vec<_>, _>>();
        let values = values.map_err(|reason| Error::new(ErrorKind::InvalidJob, reason))?;
        let query = match &self.query {
            Query::Text(sql) => sql.trim_end().trim_end_matches(';').to_owned(),
            Query::Table(name) => format!("SELECT * FROM {}", driver.quote_table(name)),
        };
        let texts = match self.rising.as_ref().map(|column| driver.quote(column)) {
            None => [query.clone(), query],
            Some(column) => {
                let test = format!("WHERE {column} >= {}", driver.placeholder(values.len() + 1));
                ["", &test].map(|test| {
                    format!("SELECT * FROM ({query}\n) AS polled {test} ORDER BY {column}")
                })
            }
        };
        Ok(texts.map(|sql| Statement { sql, values: values.clone() }))
    }
}

impl<T: DeserializeOwned + 'static> Input<T> for SqlSource {
    fn add_to<P: Policy<T>>(self, env: &Env) -> Stream<P::Item> {
        if self.poll.is_some() && self.rising.is_none() {
            env.refuse("`SqlSource::poll` needs a `rising` column, to know which rows are new");
        }
        env.from_source(QuerySource::<T, P>(self, PhantomData))
    }
}

struct QuerySource<T, P>(SqlSource, PhantomData<fn(P) -> T>);

impl<T: DeserializeOwned + 'static, P: Policy<T>> Source for QuerySource<T, P> {
    type Item = P::Item;
    type Reader = QueryReader<T, P>;

    fn name(&self) -> &str {
        "read_sql"
    }

    fn detail(&self) -> String {
        self.0.database.session().map(|session| session.driver.address()).unwrap_or_default()
    }

    fn is_bounded(&self) -> bool {
        self.0.poll.is_none()
    }

    fn splits(&self) -> Result<Vec<String>> {
        Ok(vec!["query".to_owned()])
    }

    fn open(&self, _: &str, at: Option<Cursor>, worker: &WorkerContext) -> Result<Self::Reader> {
        let cursor = at.unwrap_or_default();
        let (rows, stay) = Fetcher::start(&self.0, cursor.clone(), worker.waker().clone())?;
        Ok(QueryReader {
            rows,
            _stay: stay,
            cursor,
            reader: RowReader::new::<T>(),
            address: self.detail(),
            worker: worker.clone(),
            records: PhantomData,
        })
    }
}

/// A row, or else how the query ended.
type Fetched = ControlFlow<Result<()>, Row>;

struct Fetcher {
    statements: [Statement; 2],
    rising: Option<String>,
    cursor: Cursor,
    rows: SyncSender<Fetched>,
    waker: Waker,
}

impl Fetcher {
    /// The thread ends when what this returns is dropped.
    fn start(
        source: &SqlSource,
        cursor: Cursor,
        waker: Waker,
    ) -> Result<(Receiver<Fetched>, Sender<()>)> {
        let (session, poll) = (source.database.session()?, source.poll);
        let statements = source.statements(&*session.driver)?;
        let ((rows, fetched), (stay, staying)) = (mpsc::sync_channel(READ_AHEAD), mpsc::channel());
        let mut fetcher = Self { statements, rising: source.rising.clone(), cursor, rows, waker };
        std::thread::Builder::new().name("sql source".into()).spawn(move || {
            let ending = fetcher.run(session, poll, &staying);
            _ = fetcher.send(ControlFlow::Break(ending));
        })?;
        Ok((fetched, stay))
    }

    fn run(
        &mut self,
        mut session: Session,
        poll: Option<Duration>,
        stay: &Receiver<()>,
    ) -> Result<()> {
        loop {
            session.run("query", |connection| self.fetch(connection))?;
            if poll.is_none_or(|pause| stay.recv_timeout(pause) != Err(RecvTimeoutError::Timeout)) {
                return Ok(());
            }
        }
    }

    fn fetch(&mut self, connection: &mut dyn Connection) -> Result<(), Failure> {
        let highest = self.cursor.highest();
        let Statement { sql, values } = &self.statements[usize::from(highest.is_some())];
        let values = values.iter().cloned().chain(highest).collect();
        let (mut replay, mut failure) = (self.cursor.replay(), None);
        connection.query(&Statement { sql: sql.clone(), values }, &mut |json| {
            let row = Row::new(json, self.rising.as_deref());
            match row.and_then(|row| Ok((replay.has_had(&row)?, row))) {
                Ok((true, _)) => ControlFlow::Continue(()),
                Ok((false, row)) => {
                    self.cursor.advance(&row);
                    self.send(ControlFlow::Continue(row))
                }
                Err(cause) => {
                    failure = Some(cause);
                    ControlFlow::Break(())
                }
            }
        })?;
        failure.map_or_else(|| replay.finish(), Err)
    }

    /// Breaks if the reader has left.
    fn send(&self, fetched: Fetched) -> ControlFlow<()> {
        let sent = self.rows.send(fetched);
        self.waker.wake_by_ref();
        sent.map_or(ControlFlow::Break(()), ControlFlow::Continue)
    }
}

struct QueryReader<T, P> {
    rows: Receiver<Fetched>,
    _stay: Sender<()>,
    cursor: Cursor,
    reader: RowReader,
    address: String,
    worker: WorkerContext,
    records: PhantomData<fn(P) -> T>,
}

impl<T: DeserializeOwned + 'static, P: Policy<T>> SplitReader for QueryReader<T, P> {
    type Item = P::Item;
    type Position = Cursor;

    fn read(&mut self, out: &mut SourceOutput<'_, P::Item>) -> Result<ReadStatus> {
        while out.has_room() {
            let row = match self.rows.try_recv() {
                Ok(ControlFlow::Continue(row)) => row,
                Ok(ControlFlow::Break(ending)) => return ending.map(|()| ReadStatus::Finished),
                Err(TryRecvError::Empty) => return Ok(ReadStatus::Waiting(Duration::MAX)),
                Err(TryRecvError::Disconnected) => {
                    return Err(Error::new(ErrorKind::Panic, "the query's thread has panicked"));
                }
            };
            self.cursor.advance(&row);
            out.emit(match self.reader.read(&row.json) {
                Ok(record) => P::accept(record),
                Err(flaw) => {
                    let place = format!("row {}", self.cursor.rows);
                    let letter =
                        flaw.or_fail(&self.address)?.at(&self.address, place, row.json.as_bytes());
                    P::reject(letter, &self.worker)?
                }
            });
        }
        Ok(ReadStatus::More)
    }

    fn position(&self) -> Cursor {
        self.cursor.clone()
    }
}
