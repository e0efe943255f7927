//! The PostgreSQL driver. Values travel as text and rows as JSON, so the server converts any type.

use std::error::Error as _;
use std::ops::ControlFlow;
use std::time::Duration;

use bytes::BytesMut;
use native_tls::TlsConnector;
use postgres::config::{Host, SslMode};
use postgres::fallible_iterator::FallibleIterator;
use postgres::types::{Format, IsNull, ToSql, Type, to_sql_checked};
use postgres::{Client, Config};
use postgres_native_tls::MakeTlsConnector;
use stream_core::BoxError;

use super::database::{Connection, Database, Driver, Statement};
use crate::format::row::Value;
use crate::retry::Failure;

struct Postgres(Config);

pub(super) fn driver(database: &Database, url: &str) -> Result<Box<dyn Driver>, String> {
    // The parser's message may quote a part of the password.
    let mut config: Config = (format!("postgres://{url}").parse())
        .map_err(|_| "is not valid for PostgreSQL: check its port, options and percent-escapes")?;
    if let Some(user) = &database.user {
        config.user(user);
    }
    if let Some(password) = &database.password {
        config.password(&password.0);
    }
    if database.require_tls {
        config.ssl_mode(SslMode::Require);
    }
    if config.get_connect_timeout().is_none() {
        config.connect_timeout(Duration::from_secs(10));
    }
    config.keepalives_idle(Duration::from_secs(30)).tcp_user_timeout(Duration::from_secs(60));
    Ok(Box::new(Postgres(config)))
}

impl Driver for Postgres {
    fn address(&self) -> String {
        let host = match self.0.get_hosts().first() {
            Some(Host::Tcp(host)) => host,
            _ => "(local socket)",
        };
        let port = self.0.get_ports().first().unwrap_or(&5432);
        format!("postgres://{host}:{port}/{}", self.0.get_dbname().unwrap_or_default())
    }

    fn connect(&self) -> Result<Box<dyn Connection>, Failure> {
        // Where plain text would be accepted too, an unverified certificate is no worse.
        let unverified = self.0.get_ssl_mode() == SslMode::Prefer;
        let tls = TlsConnector::builder().danger_accept_invalid_certs(unverified).build();
        let tls = MakeTlsConnector::new(tls.map_err(|cause| Failure::new(false, cause))?);
        let mut client = self.0.connect(tls).map_err(failure)?;
        client.batch_execute("SET TIME ZONE 'UTC'").map_err(failure)?;
        Ok(Box::new(client))
    }

    fn quote_mark(&self) -> char {
        '"'
    }

    fn placeholder(&self, number: usize) -> String {
        format!("${number}")
    }

    fn on_conflict(&self, key: &[String], others: &[String]) -> String {
        let sets: Vec<_> = others.iter().map(|name| format!("{name} = EXCLUDED.{name}")).collect();
        let action = if sets.is_empty() { "NOTHING" } else { "UPDATE SET " };
        format!("ON CONFLICT ({}) DO {action}{}", key.join(", "), sets.join(", "))
    }
}

impl Connection for Client {
    fn query(
        &mut self,
        query: &Statement,
        take: &mut dyn FnMut(String) -> ControlFlow<()>,
    ) -> Result<(), Failure> {
        let sql =
            format!("SELECT to_json(result_row.*)::text FROM ({}\n) AS result_row", query.sql);
        let mut rows = self.query_raw(&sql, &query.values).map_err(failure)?;
        while let Some(row) = rows.next().map_err(failure)?
            && take(row.try_get(0).map_err(failure)?).is_continue()
        {}
        Ok(())
    }

    fn execute(&mut self, statements: &[Statement]) -> Result<(), Failure> {
        let mut transaction = self.transaction().map_err(failure)?;
        for Statement { sql, values } in statements {
            let values: Vec<_> = values.iter().map(|value| value as &(dyn ToSql + Sync)).collect();
            transaction.execute(sql, &values).map_err(failure)?;
        }
        transaction.commit().map_err(failure)
    }
}

impl ToSql for Value {
    fn to_sql(&self, _: &Type, out: &mut BytesMut) -> Result<IsNull, BoxError> {
        let Some(text) = self.text() else { return Ok(IsNull::Yes) };
        out.extend_from_slice(text.as_bytes());
        Ok(IsNull::No)
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    fn encode_format(&self, _: &Type) -> Format {
        Format::Text
    }

    to_sql_checked!();
}

fn failure(error: postgres::Error) -> Failure {
    if let Some(refusal) = error.as_db_error() {
        // Connection faults, rolled-back transactions, too many clients, and shutdowns.
        let code = refusal.code().code();
        let passing = ["080", "40", "53300", "57P"].iter().any(|class| code.starts_with(class));
        return Failure::new(passing && code != "08P01", refusal);
    }
    let passing =
        error.is_closed() || error.source().is_some_and(|cause| cause.is::<std::io::Error>());
    let cause = error.source().map(|cause| format!(": {cause}")).unwrap_or_default();
    Failure::new(passing, format!("{error}{cause}"))
}
