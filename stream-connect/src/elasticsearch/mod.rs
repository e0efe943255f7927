//! Elasticsearch, and whatever else takes its `_bulk` requests.
//!
//! This needs the feature `elasticsearch`.

mod bulk;

use std::time::Duration;

use serde::Serialize;
use serde_json::json;
use stream_core::sink::{Sink, SinkHandle};
use stream_core::stream::Stream;
use stream_core::time::Timestamp;
use stream_core::{Data, Result};
use stream_table::{Change, RowKind};

use self::bulk::{Action, Client, Credentials};
use crate::format::contract::{Encode, Layout};
use crate::format::json::JsonEncoder;
use crate::format::row::{Row, Value};
use crate::secret::Secret;
use crate::upsert::{Latest, as_inserts, key_values, require_key};
use crate::{Destination, Retry, Upsert};

/// Writes records as documents of an index, in bulk.
///
/// Every action is acknowledged before a checkpoint completes. After a restart documents may be
/// written again, which with a [`key`](Self::key) leaves no trace. An action that the server is too
/// busy for is retried, and one that it refuses ends the job.
#[derive(Clone, Debug)]
#[must_use]
pub struct ElasticsearchSink {
    hosts: Secret,
    index: String,
    credentials: Option<Credentials>,
    key: Vec<String>,
    key_delimiter: char,
    max_rows: usize,
    max_bytes: usize,
    interval: Duration,
    timeout: Duration,
    retry: Retry,
}

impl ElasticsearchSink {
    /// Writes to `index` at a URL such as `http://localhost:9200`. Of several URLs with `;` between
    /// them, the next is tried when one fails.
    pub fn new(hosts: impl Into<String>, index: impl Into<String>) -> Self {
        Self {
            hosts: Secret(hosts.into()),
            index: index.into(),
            credentials: None,
            key: Vec::new(),
            key_delimiter: '_',
            max_rows: 1000,
            max_bytes: 2 << 20,
            interval: Duration::from_secs(1),
            timeout: Duration::from_secs(90),
            retry: Retry::default(),
        }
    }

    /// Signs in with a user's name and password.
    pub fn basic_auth(mut self, user: impl Into<String>, password: impl Into<String>) -> Self {
        self.credentials = Some(Credentials::basic(&user.into(), &password.into()));
        self
    }

    /// Signs in with an API key, in the encoded form that the server gave out.
    pub fn api_key(mut self, key: impl Into<String>) -> Self {
        self.credentials = Some(Credentials::api_key(&key.into()));
        self
    }

    /// Makes each document's id from these fields, so that it replaces the one with the same.
    pub fn key(mut self, fields: impl IntoIterator<Item: Into<String>>) -> Self {
        self.key = fields.into_iter().map(Into::into).collect();
        self
    }

    /// Sets what stands between the fields of an id. The default is `_`. Within a field of several,
    /// it and `\` get a `\` before them, so that two keys never share an id.
    pub fn key_delimiter(mut self, delimiter: char) -> Self {
        self.key_delimiter = delimiter;
        self
    }

    /// Sends a request when it writes or deletes this many documents. The default is 1,000.
    pub fn flush_rows(mut self, rows: usize) -> Self {
        self.max_rows = rows;
        self
    }

    /// Sends a request when it has this many bytes. The default is 2 MiB.
    pub fn flush_size(mut self, bytes: usize) -> Self {
        self.max_bytes = bytes;
        self
    }

    /// Sends a request this long after its first action at the latest. The default is a second.
    pub fn flush_interval(mut self, interval: Duration) -> Self {
        self.interval = interval;
        self
    }

    /// Gives up on a request, and retries it, after this long. The default is 90 s.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// Sets how often a request is retried when the server is busy or away.
    pub fn retry(mut self, retry: Retry) -> Self {
        self.retry = retry;
        self
    }

    /// Applies a changelog by this [`key`](Self::key).
    pub fn upsert(self, key: impl IntoIterator<Item: Into<String>>) -> Upsert<Self> {
        Upsert(self.key(key))
    }

    fn write<T: Data + Serialize>(self, changes: Stream<Change<T>>) -> SinkHandle {
        changes.sink("write_elasticsearch", move |_| {
            let (client, options) = (Client::new(&self)?, self.clone());
            Ok(IndexWriter { client, options, row: Row::default(), batch: Latest::new(), bytes: 0 })
        })
    }

    fn id(&self, key: &[Value]) -> Option<String> {
        let delimiter = self.key_delimiter.to_string();
        let mut parts: Vec<_> = key.iter().filter_map(Value::text).collect();
        for part in parts.iter_mut().filter(|_| key.len() > 1) {
            *part =
                part.replace('\\', "\\\\").replace(&delimiter, &format!("\\{delimiter}")).into();
        }
        (!parts.is_empty()).then(|| parts.join(&delimiter))
    }
}

impl<T: Data + Serialize> Destination<T> for ElasticsearchSink {
    fn attach(self, stream: Stream<T>) -> SinkHandle {
        self.write(as_inserts(stream))
    }
}

impl<T: Data + Serialize> Destination<Change<T>> for Upsert<ElasticsearchSink> {
    fn attach(self, stream: Stream<Change<T>>) -> SinkHandle {
        require_key(&self.0.key, stream.env());
        self.0.write(stream)
    }
}

struct IndexWriter {
    options: ElasticsearchSink,
    client: Client,
    row: Row,
    batch: Latest<Action>,
    bytes: usize,
}

impl IndexWriter {
    fn send(&mut self) -> Result<()> {
        self.bytes = 0;
        self.client.send(self.batch.take())
    }
}

impl<T: Serialize> Sink<Change<T>> for IndexWriter {
    fn write(&mut self, Change { kind, row }: Change<T>, _: Timestamp) -> Result<()> {
        if !self.options.key.is_empty() {
            self.row.fill(&row)?;
        }
        let key = key_values(&self.row, &self.options.key)?;
        let mut target = json!({ "_index": self.options.index });
        if let Some(id) = self.options.id(&key) {
            target["_id"] = id.into();
        }
        let delete = !kind.is_addition();
        let (mut lines, mut encoder) = (Vec::new(), JsonEncoder(Layout::Stream));
        encoder.encode(json!({ (if delete { "delete" } else { "index" }): target }), &mut lines)?;
        if !delete {
            encoder.encode(row, &mut lines)?;
        }
        self.bytes += lines.len();
        self.batch.push(key, Action { lines, delete });
        let full =
            self.batch.len() >= self.options.max_rows || self.bytes >= self.options.max_bytes;
        // Between the halves of an update, the document would vanish for a moment.
        if full && kind != RowKind::UpdateBefore { self.send() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.send()
    }

    fn flush_interval(&self) -> Option<Duration> {
        Some(self.options.interval)
    }
}
