//! Writes a topic exactly once.
//!
//! librdkafka cannot resume a transaction in a new process, so none is left open across a
//! checkpoint. The checkpoint holds the messages themselves, as a numbered batch. Once it is
//! complete they are sent in one transaction, which also commits the batch's number as the offset
//! of a consumer group. After a crash, that offset says whether the batch got through.

use std::fmt;
use std::time::Duration;

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::{KafkaError, KafkaResult};
use rdkafka::producer::Producer as _;
use rdkafka::util::Timeout;
use rdkafka::{Offset, TopicPartitionList};
use serde::{Deserialize, Serialize};
use stream_core::sink::{Sink, SinkHandle, TwoPhaseSink};
use stream_core::stream::Stream;
use stream_core::time::Timestamp;
use stream_core::{Data, Error, ErrorKind, Result};

use super::cluster::Troubles;
use super::partition::{one_offset, only_offset};
use super::producer::{Outgoing, Producer};
use super::sink::Packer;
use super::{Kafka, KafkaSink};
use crate::Destination;
use crate::format::WriteFormat;
use crate::format::contract::TextFormat;

/// A [`KafkaSink`] whose records a `read_committed` consumer sees exactly once.
///
/// Records wait in memory and in the checkpoint until that is complete, so the job needs
/// checkpoints, unless it is a batch job. The guarantee holds if it restarts within the broker's
/// `offsets.retention.minutes`, seven days by default. Later, the last batch may be repeated.
#[must_use]
pub struct ExactlyOnce<T, F> {
    pub(super) sink: KafkaSink<T, F>,
    pub(super) id: String,
}

impl<T, F: Clone> Clone for ExactlyOnce<T, F> {
    fn clone(&self) -> Self {
        Self { sink: self.sink.clone(), id: self.id.clone() }
    }
}

impl<T, F> fmt::Debug for ExactlyOnce<T, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ExactlyOnce").field("sink", &self.sink).field("id", &self.id).finish()
    }
}

impl<T: Data, F: TextFormat + WriteFormat<T>> Destination<T> for ExactlyOnce<T, F> {
    fn attach(self, stream: Stream<T>) -> SinkHandle {
        let Self { sink, id } = self;
        stream.two_phase_sink("write_kafka_exactly_once", move |worker| {
            if !worker.has_checkpoints() && !worker.is_batch() {
                let message = "Kafka's `exactly_once` needs `Env::checkpoints` or `Env::batch`";
                return Err(Error::new(ErrorKind::InvalidJob, message));
            }
            let lane = Lane::open(&sink.kafka, &sink.topic, &format!("{id}-{}", worker.index()))?;
            Ok(BatchWriter {
                packer: Packer::new(&sink),
                numbered: lane.sent,
                lane,
                messages: Vec::new(),
            })
        })
    }
}

#[derive(Serialize, Deserialize)]
struct Batch {
    /// That of the worker that made it.
    lane: String,
    topic: String,
    number: i64,
    messages: Vec<Outgoing>,
}

struct BatchWriter<T, F: WriteFormat<T>> {
    packer: Packer<T, F>,
    lane: Lane,
    /// The number of the last batch that was prepared.
    numbered: i64,
    messages: Vec<Outgoing>,
}

impl<T: Data, F: WriteFormat<T>> Sink<T> for BatchWriter<T, F> {
    fn write(&mut self, record: T, time: Timestamp) -> Result<()> {
        self.messages.push(self.packer.pack(record, time)?);
        Ok(())
    }
}

impl<T: Data, F: WriteFormat<T>> TwoPhaseSink<T> for BatchWriter<T, F> {
    type Transaction = Batch;

    fn prepare(&mut self) -> Result<Vec<Batch>> {
        if self.messages.is_empty() {
            return Ok(Vec::new());
        }
        self.numbered = self.numbered.max(self.lane.sent) + 1;
        let (lane, topic) = (self.lane.name.clone(), self.lane.topic.clone());
        let messages = std::mem::take(&mut self.messages);
        Ok(vec![Batch { lane, topic, number: self.numbered, messages }])
    }

    fn commit(&mut self, batch: &Batch) -> Result<()> {
        if batch.lane != self.lane.name {
            return Lane::open(&self.lane.kafka, &batch.topic, &batch.lane)?.send(batch);
        }
        if batch.topic != self.lane.topic {
            let message = format!("the checkpoint holds messages for the topic `{}`", batch.topic);
            return Err(Error::new(ErrorKind::Checkpoint, message));
        }
        self.lane.send(batch)
    }
}

/// One worker's line of batches. Its name is both a transactional id and a consumer group.
struct Lane {
    kafka: Kafka,
    topic: String,
    name: String,
    producer: Producer,
    group: BaseConsumer<Troubles>,
    /// The number of the last batch that the cluster has.
    sent: i64,
}

impl Lane {
    fn open(kafka: &Kafka, topic: &str, name: &str) -> Result<Self> {
        let producer = Producer::new(kafka, topic, Some(name))?;
        // This fences off an earlier process and settles its transaction, so the offset is final.
        producer.client.init_transactions(kafka.timeout).map_err(|cause| producer.error(&cause))?;
        let group = kafka.consumer(&[("group.id", name), ("isolation.level", "read_committed")])?;
        let sent =
            kafka.ask(&group, &format!("read the group `{name}`"), |timeout: Duration| {
                only_offset(&group.committed_offsets(marker(topic, Offset::Invalid)?, timeout)?)
            })?;
        let (kafka, topic, name) = (kafka.clone(), topic.to_owned(), name.to_owned());
        Ok(Self { kafka, topic, name, producer, group, sent: sent.unwrap_or(0) })
    }

    fn send(&mut self, batch: &Batch) -> Result<()> {
        if batch.number <= self.sent {
            return Ok(());
        }
        // To librdkafka this means the time that the transaction has left, which it recommends.
        let (producer, timeout) = (&self.producer, Timeout::Never);
        producer.client.begin_transaction().map_err(|cause| producer.error(&cause))?;
        batch.messages.iter().try_for_each(|message| producer.send(message))?;
        producer.flush()?;
        let commit = || {
            let group = self.group.group_metadata().ok_or(KafkaError::Canceled)?;
            let number = marker(&self.topic, Offset::Offset(batch.number))?;
            producer.client.send_offsets_to_transaction(&number, &group, timeout)?;
            producer.client.commit_transaction(timeout)
        };
        commit().map_err(|cause| producer.error(&cause))?;
        self.sent = batch.number;
        Ok(())
    }
}

/// A group can commit only for a partition that exists, and every topic has a first.
fn marker(topic: &str, offset: Offset) -> KafkaResult<TopicPartitionList> {
    one_offset(topic, 0, offset)
}
