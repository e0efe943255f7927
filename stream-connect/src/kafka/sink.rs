//! Writes a topic at least once, as records or as a keyed changelog.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use serde_json::value::RawValue;
use stream_core::sink::{Sink, SinkHandle};
use stream_core::stream::Stream;
use stream_core::time::Timestamp;
use stream_core::{Data, Error, ErrorKind, Result};
use stream_table::{Change, RowKind};

use super::producer::{Outgoing, Producer};
use super::{ExactlyOnce, Kafka};
use crate::format::WriteFormat;
use crate::format::contract::{Encode, Layout, TextFormat};
use crate::upsert::{require_key, unknown_key};
use crate::{Destination, Upsert};

type Bytes<T> = Arc<dyn Fn(&T) -> Result<Vec<u8>> + Send + Sync>;

/// Writes each record as a message, at least once: all are acknowledged before a checkpoint
/// completes. A message has its record's event time, if the stream has one.
#[must_use]
pub struct KafkaSink<T, F> {
    pub(super) kafka: Kafka,
    pub(super) topic: String,
    format: F,
    key: Option<Bytes<T>>,
    key_fields: Vec<String>,
    headers: Vec<(String, Bytes<T>)>,
}

impl<T, F> KafkaSink<T, F> {
    /// Writes to a topic, with values in `format` and no keys.
    pub fn new(kafka: Kafka, topic: impl Into<String>, format: F) -> Self {
        let (key_fields, headers) = (Vec::new(), Vec::new());
        Self { kafka, topic: topic.into(), format, key: None, key_fields, headers }
    }

    /// Gives each message a key, which picks its partition as in the Java client.
    pub fn key_by<K: Into<Vec<u8>>>(
        mut self,
        key: impl Fn(&T) -> K + Send + Sync + 'static,
    ) -> Self {
        self.key = Some(Arc::new(move |record| Ok(key(record).into())));
        self
    }

    /// Gives each message a key that is a JSON object of these fields.
    pub fn key(mut self, fields: impl IntoIterator<Item: Into<String>>) -> Self
    where
        T: Serialize,
    {
        self.key_fields = fields.into_iter().map(Into::into).collect();
        let fields = self.key_fields.clone();
        self.key = Some(Arc::new(move |record| pick(serde_json::to_string(record), &fields)));
        self
    }

    /// Adds a header to each message.
    pub fn header<V: Into<Vec<u8>>>(
        mut self,
        name: impl Into<String>,
        value: impl Fn(&T) -> V + Send + Sync + 'static,
    ) -> Self {
        self.headers.push((name.into(), Arc::new(move |record| Ok(value(record).into()))));
        self
    }

    /// Writes a changelog by this [`key`](Self::key): a delete is a message with no value.
    pub fn upsert(self, key: impl IntoIterator<Item: Into<String>>) -> Upsert<Self>
    where
        T: Serialize,
    {
        Upsert(self.key(key))
    }

    /// Writes each record exactly once. `id` starts the names of the transactions and consumer
    /// groups that this takes: keep it across restarts, and give it to no other sink.
    pub fn exactly_once(self, id: impl Into<String>) -> ExactlyOnce<T, F> {
        ExactlyOnce { sink: self, id: id.into() }
    }
}

/// The JSON object that has only `fields` of `object`, in their order.
fn pick(object: serde_json::Result<String>, fields: &[String]) -> Result<Vec<u8>> {
    let unfit = |cause| Error::new(ErrorKind::Data, format!("cannot make a record's key: {cause}"));
    let object = object.map_err(unfit)?;
    let values: HashMap<String, &RawValue> = serde_json::from_str(&object).map_err(unfit)?;
    let entry = |field: &String| match values.get(field) {
        Some(value) => Ok(format!("{}:{value}", serde_json::Value::from(&**field))),
        None => Err(unknown_key(field)),
    };
    Ok(format!("{{{}}}", fields.iter().map(entry).collect::<Result<Vec<_>>>()?.join(",")).into())
}

impl<T, F: Clone> Clone for KafkaSink<T, F> {
    fn clone(&self) -> Self {
        Self {
            key: self.key.clone(),
            key_fields: self.key_fields.clone(),
            headers: self.headers.clone(),
            ..Self::new(self.kafka.clone(), &self.topic, self.format.clone())
        }
    }
}

impl<T, F> fmt::Debug for KafkaSink<T, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KafkaSink").field("topic", &self.topic).finish_non_exhaustive()
    }
}

/// Makes messages of records.
pub(super) struct Packer<T, F: WriteFormat<T>> {
    sink: KafkaSink<T, F>,
    encoder: F::Encoder,
}

impl<T, F: WriteFormat<T>> Packer<T, F> {
    pub(super) fn new(sink: &KafkaSink<T, F>) -> Self {
        Self { sink: sink.clone(), encoder: sink.format.encoder(Layout::Message) }
    }

    fn tombstone(&self, record: &T, time: Timestamp) -> Result<Outgoing> {
        let header = |(name, value): &(String, Bytes<T>)| Ok((name.clone(), value(record)?));
        Ok(Outgoing {
            key: self.sink.key.as_ref().map(|key| key(record)).transpose()?,
            value: None,
            headers: self.sink.headers.iter().map(header).collect::<Result<_>>()?,
            // Kafka has no times before 1970, and a stream without event time has only those.
            millis: Some(time.as_millis()).filter(|&millis| millis > 0 && time < Timestamp::MAX),
        })
    }

    pub(super) fn pack(&mut self, record: T, time: Timestamp) -> Result<Outgoing> {
        let (message, mut value) = (self.tombstone(&record, time)?, Vec::new());
        self.encoder.encode(record, &mut value)?;
        Ok(Outgoing { value: Some(String::from_utf8(value).map_err(Error::user)?), ..message })
    }
}

impl<T: Data, F: TextFormat + WriteFormat<T>> KafkaSink<T, F> {
    fn write(self, changes: Stream<Change<T>>) -> SinkHandle {
        changes.sink("write_kafka", move |_| {
            let producer = Producer::new(&self.kafka, &self.topic, None)?;
            Ok(TopicWriter { packer: Packer::new(&self), producer, replaced: None })
        })
    }
}

impl<T: Data, F: TextFormat + WriteFormat<T>> Destination<T> for KafkaSink<T, F> {
    fn attach(self, stream: Stream<T>) -> SinkHandle {
        self.write(crate::upsert::as_inserts(stream))
    }
}

impl<T: Data, F: TextFormat + WriteFormat<T>> Destination<Change<T>> for Upsert<KafkaSink<T, F>> {
    fn attach(self, stream: Stream<Change<T>>) -> SinkHandle {
        require_key(&self.0.key_fields, stream.env());
        self.0.write(stream)
    }
}

struct TopicWriter<T, F: WriteFormat<T>> {
    packer: Packer<T, F>,
    producer: Producer,
    /// The tombstone for the old half of an update. It is sent unless the new half has its key.
    replaced: Option<Outgoing>,
}

impl<T: Data, F: WriteFormat<T>> Sink<Change<T>> for TopicWriter<T, F> {
    fn write(&mut self, Change { kind, row }: Change<T>, time: Timestamp) -> Result<()> {
        let message = if kind.is_addition() {
            self.packer.pack(row, time)?
        } else {
            self.packer.tombstone(&row, time)?
        };
        if let Some(replaced) = self.replaced.take().filter(|old| old.key != message.key) {
            self.producer.send(&replaced)?;
        }
        if kind == RowKind::UpdateBefore {
            self.replaced = Some(message);
            return Ok(());
        }
        self.producer.send(&message)
    }

    fn flush(&mut self) -> Result<()> {
        self.replaced.take().iter().try_for_each(|replaced| self.producer.send(replaced))?;
        self.producer.flush()
    }

    /// The client sends by itself. This is how soon a message that was lost is noticed.
    fn flush_interval(&self) -> Option<Duration> {
        Some(Duration::from_secs(1))
    }
}
