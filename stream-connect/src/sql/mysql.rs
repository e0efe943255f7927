//! The driver for MySQL and MariaDB.

use std::ops::ControlFlow;
use std::time::Duration;

use mysql::consts::ColumnType;
use mysql::prelude::Queryable;
use mysql::{Column, Conn, DriverError, Opts, OptsBuilder, Params, SslOpts, TxOpts};
use serde_json::Value as Json;

use super::database::{Connection, Database, Driver, Statement};
use crate::format::json::bytes;
use crate::format::row::Value;
use crate::retry::Failure;

/// Strict mode refuses a value that would otherwise be cut to fit. The timeout lets a slow job hold
/// back a query's rows.
const SESSION: &str = "SET time_zone = '+00:00', net_write_timeout = 86400, \
                       sql_mode = CONCAT(@@sql_mode, ',STRICT_ALL_TABLES')";

/// Too many connections, shutdown, lock wait timeout, deadlock, query or connection killed.
const PASSING_CODES: [u16; 6] = [1040, 1053, 1205, 1213, 1317, 1927];

struct MySql(Opts);

pub(super) fn driver(database: &Database, url: &str) -> Result<Box<dyn Driver>, String> {
    // The parser's message may quote a part of the password.
    let given = Opts::from_url(&format!("mysql://{url}"))
        .map_err(|_| "is not valid for MySQL: check its port, options and percent-escapes")?;
    let password = database.password.as_ref().map(|password| &*password.0);
    let tls = given.get_ssl_opts().cloned().or(database.require_tls.then(SslOpts::default));
    let options = OptsBuilder::from_opts(given.clone())
        .user(database.user.as_deref().or(given.get_user()))
        .pass(password.or(given.get_pass()))
        .ssl_opts(tls)
        .prefer_socket(false)
        .tcp_connect_timeout(given.get_tcp_connect_timeout().or(Some(Duration::from_secs(10))))
        .tcp_keepalive_time_ms(given.get_tcp_keepalive_time_ms().or(Some(30_000)))
        .write_timeout(Some(Duration::from_secs(60)))
        .init(vec![SESSION]);
    Ok(Box::new(MySql(options.into())))
}

impl Driver for MySql {
    fn address(&self) -> String {
        let (host, port) = (self.0.get_ip_or_hostname(), self.0.get_tcp_port());
        format!("mysql://{host}:{port}/{}", self.0.get_db_name().unwrap_or_default())
    }

    fn connect(&self) -> Result<Box<dyn Connection>, Failure> {
        Ok(Box::new(Conn::new(self.0.clone()).map_err(failure)?))
    }

    fn quote_mark(&self) -> char {
        '`'
    }

    fn placeholder(&self, _: usize) -> String {
        "?".to_owned()
    }

    fn on_conflict(&self, key: &[String], others: &[String]) -> String {
        let names = if others.is_empty() { key } else { others };
        let sets: Vec<_> = names.iter().map(|name| format!("{name} = VALUES({name})")).collect();
        format!("ON DUPLICATE KEY UPDATE {}", sets.join(", "))
    }
}

impl Connection for Conn {
    fn query(
        &mut self,
        query: &Statement,
        take: &mut dyn FnMut(String) -> ControlFlow<()>,
    ) -> Result<(), Failure> {
        for row in self.exec_iter(&query.sql, params(query)).map_err(failure)? {
            let row = row.map_err(failure)?;
            let columns = row.columns();
            let entries = columns.iter().zip(row.unwrap()).map(|(column, value)| {
                let json = to_json(column, value);
                let json =
                    if json.is_array() { bytes::mark(&json.to_string()) } else { json.to_string() };
                format!("{}:{json}", Json::from(column.name_str()))
            });
            if take(format!("{{{}}}", entries.collect::<Vec<_>>().join(","))).is_break() {
                break;
            }
        }
        Ok(())
    }

    fn execute(&mut self, statements: &[Statement]) -> Result<(), Failure> {
        let mut transaction = self.start_transaction(TxOpts::default()).map_err(failure)?;
        for statement in statements {
            transaction.exec_drop(&statement.sql, params(statement)).map_err(failure)?;
        }
        transaction.commit().map_err(failure)
    }
}

fn params(statement: &Statement) -> Params {
    let convert = |value: &Value| match value {
        Value::Null => mysql::Value::NULL,
        Value::Bool(truth) => (*truth).into(),
        Value::Number(text) if let Ok(number) = text.parse::<i64>() => number.into(),
        Value::Number(text) if let Ok(number) = text.parse::<u64>() => number.into(),
        Value::Time(time) => time.to_string().replace('T', " ").trim_end_matches('Z').into(),
        Value::Number(text) | Value::Text(text) => text.into(),
    };
    statement.values.iter().map(convert).collect::<Vec<mysql::Value>>().into()
}

fn to_json(column: &Column, value: mysql::Value) -> Json {
    use mysql::Value::{Bytes, Date, Double, Float, Int, NULL, Time, UInt};
    match value {
        NULL => Json::Null,
        Int(number) => number.into(),
        UInt(number) => number.into(),
        Float(number) => number.to_string().into(),
        Double(number) => number.into(),
        Bytes(bits) if column.column_type() == ColumnType::MYSQL_TYPE_BIT => {
            bits.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)).into()
        }
        Bytes(bytes) => String::from_utf8(bytes).map_or_else(|e| e.into_bytes().into(), Json::from),
        // These are digits and punctuation, which need no escapes.
        time @ (Date(..) | Time(..)) => time.as_sql(true).trim_matches('\'').into(),
    }
}

fn failure(error: mysql::Error) -> Failure {
    match error {
        mysql::Error::MySqlError(refusal) => {
            Failure::new(PASSING_CODES.contains(&refusal.code), refusal)
        }
        mysql::Error::IoError(cause) => Failure::new(true, cause),
        mysql::Error::CodecError(cause) => Failure::new(true, cause),
        mysql::Error::DriverError(
            cause @ (DriverError::CouldNotConnect(_) | DriverError::ConnectTimeout),
        ) => Failure::new(true, cause),
        other => Failure::new(false, other),
    }
}
