//! Topics as a source: its options, and how messages become records.

use std::collections::HashSet;
use std::marker::PhantomData;
use std::sync::OnceLock;
use std::time::Duration;

use rdkafka::Message as _;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::KafkaError;
use rdkafka::message::{BorrowedMessage, Headers};
use serde::{Deserialize, Serialize};
use stream_core::source::{ReadStatus, Source, SourceOutput, SplitReader};
use stream_core::stream::Stream;
use stream_core::time::Timestamp;
use stream_core::{Env, Result, WorkerContext};

use super::cluster::{Kafka, Troubles};
use super::partition::{Offsets, Partition, Polled};
use crate::Input;
use crate::dead_letter::Policy;
use crate::format::ReadFormat;
use crate::format::contract::Layout;
use crate::text::message::MessageReader;

/// Reads topics. Each partition is a split with its own watermark and its offset in checkpoints.
///
/// Only committed transactions are read. A message with no value is passed over, and counted in the
/// report as `tombstones`; [`with_metadata`](Self::with_metadata) gives those too.
#[derive(Clone, Debug)]
#[must_use]
pub struct KafkaSource<F> {
    topics: Topics,
    format: F,
}

#[derive(Clone, Debug)]
pub(super) struct Topics {
    pub(super) kafka: Kafka,
    names: Vec<String>,
    start: StartAt,
    pub(super) end: Option<EndAt>,
    discovery: Option<Duration>,
}

/// Where to start in a partition when the source has no saved state to resume from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StartAt {
    /// At its oldest message.
    Earliest,
    /// After its newest message.
    Latest,
    /// At the offset that the [`group`](KafkaSource::group) has committed. If there is none, at the
    /// oldest message, or as the property `auto.offset.reset` says.
    Committed,
    /// At the first message whose time is this or later.
    Time(Timestamp),
}

/// Where to end in a partition. It is fixed when the partition is first opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EndAt {
    /// After its newest message.
    Latest,
    /// Before the first message whose time is this or later, or else after the newest.
    Time(Timestamp),
}

/// A record with all that Kafka keeps beside it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Message<T> {
    /// Its topic.
    pub topic: String,
    /// Its partition.
    pub partition: i32,
    /// Its place in the partition.
    pub offset: i64,
    /// The time that its producer or the broker gave it.
    pub time: Option<Timestamp>,
    /// Its key.
    pub key: Option<Vec<u8>>,
    /// Its headers' names and values, in order.
    pub headers: Vec<(String, Option<Vec<u8>>)>,
    /// The record, or `None` for a tombstone.
    pub value: Option<T>,
}

/// A [`KafkaSource`] that gives [`Message`]s.
#[derive(Clone, Debug)]
#[must_use]
pub struct WithMetadata<F>(KafkaSource<F>);

impl<F> KafkaSource<F> {
    /// Reads a topic from its oldest message on, without end. Each value is one record of `format`.
    pub fn new(kafka: Kafka, topic: impl Into<String>, format: F) -> Self {
        let (names, discovery) = (vec![topic.into()], Some(Duration::from_secs(300)));
        Self {
            topics: Topics { kafka, names, start: StartAt::Earliest, end: None, discovery },
            format,
        }
    }

    /// Reads this topic as well.
    pub fn topic(mut self, topic: impl Into<String>) -> Self {
        self.topics.names.push(topic.into());
        self
    }

    /// Commits offsets to this consumer group at each checkpoint, or with none every few seconds.
    /// They are for [`StartAt::Committed`] and for monitoring: a job resumes from its checkpoint.
    pub fn group(mut self, group: impl Into<String>) -> Self {
        self.topics.kafka = self.topics.kafka.property("group.id", group);
        self
    }

    /// Sets where to start. A partition that appears later is read from its oldest message.
    pub fn start_at(mut self, start: StartAt) -> Self {
        self.topics.start = start;
        self
    }

    /// Makes the source end, and look for no new partitions.
    pub fn end_at(mut self, end: EndAt) -> Self {
        self.topics.end = Some(end);
        self
    }

    /// Looks this often for new partitions, or with `None` never. The default is five minutes.
    pub fn discovery_interval(mut self, interval: impl Into<Option<Duration>>) -> Self {
        self.topics.discovery = interval.into();
        self
    }

    /// Gives each record in a [`Message`], with its key, headers, time and place.
    pub fn with_metadata(self) -> WithMetadata<F> {
        WithMetadata(self)
    }

    fn add<T: 'static, R: 'static, P: Policy<R>>(
        self,
        env: &Env,
        wrap: Wrap<T, R>,
    ) -> Stream<P::Item>
    where
        F: ReadFormat<T>,
    {
        let Self { topics, format } = self;
        if topics.start == StartAt::Committed && topics.kafka.get("group.id").is_none() {
            env.refuse("`StartAt::Committed` needs a `group`");
        }
        let lister = Lister { topics, client: OnceLock::new(), first: OnceLock::new() };
        env.from_source(TopicSource::<T, R, F, P> { lister, format, wrap, policy: PhantomData })
    }
}

/// Makes what the source gives of a message and its value, if it gives anything.
type Wrap<T, R> = fn(&BorrowedMessage<'_>, Option<T>) -> Option<R>;

impl<T: 'static, F: ReadFormat<T>> Input<T> for KafkaSource<F> {
    fn add_to<P: Policy<T>>(self, env: &Env) -> Stream<P::Item> {
        self.add::<T, T, P>(env, |_, value| value)
    }
}

impl<T: 'static, F: ReadFormat<T>> Input<Message<T>> for WithMetadata<F> {
    fn add_to<P: Policy<Message<T>>>(self, env: &Env) -> Stream<P::Item> {
        self.0.add::<T, Message<T>, P>(env, |message, value| {
            let headers = message.headers().into_iter().flat_map(|headers| headers.iter());
            Some(Message {
                topic: message.topic().to_owned(),
                partition: message.partition(),
                offset: message.offset(),
                time: message.timestamp().to_millis().map(Timestamp::from_millis),
                key: message.key().map(Vec::from),
                headers: headers.map(|h| (h.key.to_owned(), h.value.map(Vec::from))).collect(),
                value,
            })
        })
    }
}

struct Lister {
    topics: Topics,
    client: OnceLock<BaseConsumer<Troubles>>,
    /// The splits that there were at the start.
    first: OnceLock<HashSet<String>>,
}

impl Lister {
    /// A split is named `TOPIC/PARTITION`.
    fn splits(&self) -> Result<Vec<String>> {
        let Topics { kafka, names, .. } = &self.topics;
        let client = match self.client.get() {
            Some(client) => client,
            None => kafka.consumer(&[]).map(|client| self.client.get_or_init(|| client))?,
        };
        let mut splits = Vec::new();
        for name in names {
            let count = kafka.ask(client, &format!("read the topic `{name}`"), |timeout| {
                let metadata = client.fetch_metadata(Some(name), timeout)?;
                let topic = metadata.topics().first();
                match topic.and_then(|topic| topic.error()) {
                    Some(code) => Err(KafkaError::MetadataFetch(code.into())),
                    None => Ok(topic.map_or(0, |topic| topic.partitions().len())),
                }
            })?;
            splits.extend((0..count).map(|partition| format!("{name}/{partition}")));
        }
        self.first.get_or_init(|| splits.iter().cloned().collect());
        Ok(splits)
    }

    fn start(&self, split: &str, worker: &WorkerContext) -> StartAt {
        let is_new =
            worker.is_restored() || self.first.get().is_some_and(|first| !first.contains(split));
        if is_new { StartAt::Earliest } else { self.topics.start }
    }
}

struct TopicSource<T, R, F, P> {
    lister: Lister,
    format: F,
    wrap: Wrap<T, R>,
    policy: PhantomData<fn(P)>,
}

impl<T: 'static, R: 'static, F: ReadFormat<T>, P: Policy<R>> Source for TopicSource<T, R, F, P> {
    type Item = P::Item;
    type Reader = PartitionReader<T, R, F, P>;

    fn name(&self) -> &str {
        "read_kafka"
    }

    fn detail(&self) -> String {
        let Topics { kafka, names, .. } = &self.lister.topics;
        format!("{} at {}", names.join(", "), kafka.servers)
    }

    fn splits(&self) -> Result<Vec<String>> {
        self.lister.splits()
    }

    fn discovery_interval(&self) -> Option<Duration> {
        self.lister.topics.discovery.filter(|_| !self.is_bounded())
    }

    fn is_bounded(&self) -> bool {
        self.lister.topics.end.is_some()
    }

    fn open(
        &self,
        split: &str,
        at: Option<Offsets>,
        worker: &WorkerContext,
    ) -> Result<Self::Reader> {
        let start = self.lister.start(split, worker);
        Ok(PartitionReader {
            values: MessageReader::new(
                self.format.decoder(Layout::Message),
                self.format.text_options(),
            )?,
            partition: Partition::open(&self.lister.topics, split, start, at, worker)?,
            wrap: self.wrap,
            worker: worker.clone(),
            policy: PhantomData,
        })
    }
}

struct PartitionReader<T, R, F: ReadFormat<T>, P> {
    partition: Partition,
    values: MessageReader<F::Decoder>,
    wrap: Wrap<T, R>,
    worker: WorkerContext,
    policy: PhantomData<fn(P)>,
}

impl<T: 'static, R: 'static, F: ReadFormat<T>, P: Policy<R>> SplitReader
    for PartitionReader<T, R, F, P>
{
    type Item = P::Item;
    type Position = Offsets;

    fn read(&mut self, out: &mut SourceOutput<'_, P::Item>) -> Result<ReadStatus> {
        self.partition.commit_if_due()?;
        for _ in 0..out.room() {
            let message = match self.partition.poll()? {
                Polled::Message(message) => message,
                Polled::Pause(status) => return Ok(status),
            };
            let Some(bytes) = message.payload() else {
                self.worker.counter("tombstones").add(1);
                out.emit_all((self.wrap)(&message, None).map(P::accept));
                continue;
            };
            let emit = |value| out.emit_all((self.wrap)(&message, Some(value)).map(P::accept));
            if let Err(flaw) = self.values.read(bytes, emit) {
                let source = format!("topic `{}`", message.topic());
                let place =
                    format!("partition {}, offset {}", message.partition(), message.offset());
                let letter =
                    flaw.or_fail(&source)?.at(&source, place, self.values.within_limit(bytes));
                out.emit(P::reject(letter, &self.worker)?);
            }
        }
        Ok(ReadStatus::More)
    }

    fn position(&self) -> Offsets {
        self.partition.offsets()
    }

    fn commit(&mut self, offsets: Offsets) -> Result<()> {
        self.partition.commit(offsets)
    }
}
