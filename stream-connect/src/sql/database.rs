//! A database's address, and what the connectors need of its driver.

use std::ops::ControlFlow;

use stream_core::{Error, ErrorKind, Result};

use crate::Retry;
use crate::format::row::Value;
use crate::retry::Failure;
use crate::secret::Secret;

/// A PostgreSQL, MySQL or MariaDB database. Its sessions run in UTC.
#[derive(Clone, Debug)]
#[must_use]
pub struct Database {
    url: Secret,
    pub(super) user: Option<String>,
    pub(super) password: Option<Secret>,
    pub(super) require_tls: bool,
    retry: Retry,
}

impl Database {
    /// The database at `postgres://USER:PASSWORD@HOST:PORT/NAME` or the like with `mysql://`.
    /// `postgresql://`, `mariadb://` and a leading `jdbc:` are understood too.
    pub fn new(url: impl Into<String>) -> Self {
        let (url, retry) = (Secret(url.into()), Retry::default());
        Self { url, user: None, password: None, require_tls: false, retry }
    }

    /// Sets the user, over any in the URL.
    pub fn user(mut self, user: impl Into<String>) -> Self {
        self.user = Some(user.into());
        self
    }

    /// Sets the password, over any in the URL.
    pub fn password(mut self, password: impl Into<String>) -> Self {
        self.password = Some(Secret(password.into()));
        self
    }

    /// Connects only with TLS, to a server whose certificate the system trusts.
    pub fn require_tls(mut self) -> Self {
        self.require_tls = true;
        self
    }

    /// Sets how often a lost connection, a deadlock or the like is retried.
    pub fn retry(mut self, retry: Retry) -> Self {
        self.retry = retry;
        self
    }

    /// Runs one statement now, outside any job, such as a `CREATE TABLE`.
    ///
    /// # Errors
    ///
    /// If the server refuses it or cannot be reached.
    pub fn execute(&self, sql: &str) -> Result<()> {
        let statements = [Statement { sql: sql.to_owned(), values: Vec::new() }];
        self.session()?.run("run a statement in", |connection| connection.execute(&statements))
    }

    /// A session, which connects when it is first used.
    pub(super) fn session(&self) -> Result<Session> {
        let url = self.url.0.strip_prefix("jdbc:").unwrap_or(&self.url.0);
        let driver = match url.split_once("://") {
            #[cfg(feature = "postgres")]
            Some(("postgres" | "postgresql", rest)) => super::postgres::driver(self, rest),
            #[cfg(feature = "mysql")]
            Some(("mysql" | "mariadb", rest)) => super::mysql::driver(self, rest),
            _ => {
                Err("must start with postgres:// or mysql://, with the feature of that name on"
                    .into())
            }
        };
        let invalid =
            |reason| Error::new(ErrorKind::InvalidJob, format!("a database URL {reason}"));
        Ok(Session { driver: driver.map_err(invalid)?, connection: None, retry: self.retry })
    }
}

pub(super) struct Statement {
    pub(super) sql: String,
    pub(super) values: Vec<Value>,
}

pub(super) trait Driver: Send {
    /// The host, port and database, with no secret.
    fn address(&self) -> String;
    fn connect(&self) -> Result<Box<dyn Connection>, Failure>;
    fn quote_mark(&self) -> char;
    /// What stands for bound value `number`, from 1.
    fn placeholder(&self, number: usize) -> String;
    /// What makes an `INSERT` set `others` where a row has its `key`. The names are quoted.
    fn on_conflict(&self, key: &[String], others: &[String]) -> String;

    fn quote(&self, name: &str) -> String {
        let mark = self.quote_mark();
        format!("{mark}{}{mark}", name.replace(mark, &format!("{mark}{mark}")))
    }

    /// Quotes `TABLE` or `SCHEMA.TABLE`.
    fn quote_table(&self, name: &str) -> String {
        name.splitn(2, '.').map(|part| self.quote(part)).collect::<Vec<_>>().join(".")
    }

    /// `a = ? AND b = ?`, with placeholders from `first` on.
    fn key_test(&self, key: &[String], first: usize) -> String {
        let test = |(number, name): (usize, &String)| {
            format!("{} = {}", self.quote(name), self.placeholder(number))
        };
        (first..).zip(key).map(test).collect::<Vec<_>>().join(" AND ")
    }
}

pub(super) trait Connection: Send {
    /// Gives each row to `take` as a JSON object, as it arrives.
    fn query(
        &mut self,
        query: &Statement,
        take: &mut dyn FnMut(String) -> ControlFlow<()>,
    ) -> Result<(), Failure>;

    /// Runs the statements as one transaction.
    fn execute(&mut self, statements: &[Statement]) -> Result<(), Failure>;
}

pub(super) struct Session {
    pub(super) driver: Box<dyn Driver>,
    connection: Option<Box<dyn Connection>>,
    retry: Retry,
}

impl Session {
    /// Does `work`, again on a new connection if need be. `verb` says what, for a message.
    pub(super) fn run<T>(
        &mut self,
        verb: &str,
        mut work: impl FnMut(&mut dyn Connection) -> Result<T, Failure>,
    ) -> Result<T> {
        self.retry.run(&format!("cannot {verb} {}", self.driver.address()), || {
            let mut connection =
                self.connection.take().map_or_else(|| self.driver.connect(), Ok)?;
            let outcome = work(&mut *connection)?;
            self.connection = Some(connection);
            Ok(outcome)
        })
    }
}
