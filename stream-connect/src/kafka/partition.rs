//! One partition's messages, from a client of its own.

use std::cell::Cell;
use std::time::{Duration, Instant};

use rdkafka::consumer::{BaseConsumer, CommitMode, Consumer};
use rdkafka::error::{KafkaError, KafkaResult};
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset, TopicPartitionList};
use serde::{Deserialize, Serialize};
use stream_core::source::ReadStatus;
use stream_core::time::Timestamp;
use stream_core::{Error, ErrorKind, Result, WorkerContext};

use super::cluster::{Kafka, Troubles, is_passing};
use super::source::{EndAt, StartAt, Topics};

/// The client wakes the worker only when its queue was empty, so it is also looked at this often.
const POLL_INTERVAL: Duration = Duration::from_millis(200);

/// How long the worker waits to learn whether a cluster that was away is back.
const PROBE_TIMEOUT: Duration = Duration::from_millis(200);

/// How often offsets are committed in a job without checkpoints.
const COMMIT_INTERVAL: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Offsets {
    next: i64,
    end: Option<i64>,
}

pub(super) enum Polled<'a> {
    Message(BorrowedMessage<'a>),
    Pause(ReadStatus),
}

pub(super) struct Partition {
    kafka: Kafka,
    consumer: BaseConsumer<Troubles>,
    topic: String,
    number: i32,
    offsets: Cell<Offsets>,
    away_since: Cell<Option<Instant>>,
    /// When offsets were last committed, if no checkpoints say when to.
    committed_at: Option<Instant>,
}

impl Partition {
    pub(super) fn open(
        topics: &Topics,
        split: &str,
        start: StartAt,
        resume: Option<Offsets>,
        worker: &WorkerContext,
    ) -> Result<Self> {
        let (topic, number) = split.rsplit_once('/').unwrap_or_default();
        let (mut consumer, waker) = (topics.kafka.consumer(&[])?, worker.waker().clone());
        consumer.set_nonempty_callback(move || waker.wake_by_ref());
        let partition = Self {
            kafka: topics.kafka.clone(),
            consumer,
            topic: topic.to_owned(),
            number: number.parse().map_err(Error::user)?,
            offsets: Cell::default(),
            away_since: Cell::default(),
            committed_at: (!worker.has_checkpoints()).then(Instant::now),
        };
        let next = resume.map_or_else(|| partition.find(start), |resume| Ok(resume.next))?;
        let end = match (topics.end, resume.and_then(|resume| resume.end)) {
            (None, _) => None,
            (Some(_), Some(end)) => Some(end),
            (Some(EndAt::Latest), None) => Some(partition.find(StartAt::Latest)?),
            (Some(EndAt::Time(time)), None) => Some(partition.find(StartAt::Time(time))?),
        };
        partition.offsets.set(Offsets { next, end });
        partition.ask(|_| partition.consumer.assign(&partition.at(Offset::Offset(next))?))?;
        Ok(partition)
    }

    /// A real offset, so that a checkpoint taken before any message holds one too.
    fn find(&self, place: StartAt) -> Result<i64> {
        let Self { consumer, topic, number, .. } = self;
        // Asked first, so that a message that comes in between is not passed over.
        let (low, high) = self.ask(|timeout| consumer.fetch_watermarks(topic, *number, timeout))?;
        Ok(match place {
            StartAt::Earliest => low,
            StartAt::Latest => high,
            StartAt::Time(time) => {
                let millis = Offset::Offset(time.max(Timestamp::default()).as_millis());
                let found = self.ask(|timeout| {
                    only_offset(&consumer.offsets_for_times(self.at(millis)?, timeout)?)
                });
                found?.unwrap_or(high)
            }
            StartAt::Committed => {
                let committed = self.ask(|timeout| {
                    only_offset(&consumer.committed_offsets(self.at(Offset::Invalid)?, timeout)?)
                });
                match (committed?, self.kafka.get("auto.offset.reset")) {
                    (Some(offset), _) => offset,
                    (None, Some("latest" | "largest" | "end")) => high,
                    (None, Some("error")) => {
                        let message = format!("cannot {}: the group has no offset", self.action());
                        return Err(Error::new(ErrorKind::InvalidJob, message));
                    }
                    (None, _) => low,
                }
            }
        })
    }

    fn at(&self, offset: Offset) -> KafkaResult<TopicPartitionList> {
        one_offset(&self.topic, self.number, offset)
    }

    fn action(&self) -> String {
        format!("read partition {} of `{}`", self.number, self.topic)
    }

    fn ask<T>(&self, request: impl FnMut(Duration) -> KafkaResult<T>) -> Result<T> {
        self.kafka.ask(&self.consumer, &self.action(), request)
    }

    pub(super) fn offsets(&self) -> Offsets {
        self.offsets.get()
    }

    pub(super) fn poll(&self) -> Result<Polled<'_>> {
        let Offsets { next, end } = self.offsets.get();
        let is_past_end = |offset| end.is_some_and(|end| offset >= end);
        if is_past_end(next) {
            return self.finish();
        }
        match self.consumer.poll(Duration::ZERO) {
            Some(Ok(message)) if is_past_end(message.offset()) => self.finish(),
            Some(Ok(message)) => {
                self.offsets.set(Offsets { next: message.offset() + 1, end });
                self.away_since.set(None);
                Ok(Polled::Message(message))
            }
            // The last offsets before the end may be those of transactions' markers.
            Some(Err(KafkaError::PartitionEOF(_))) if end.is_some() => self.finish(),
            Some(Err(KafkaError::PartitionEOF(_))) => Ok(Polled::Pause(ReadStatus::More)),
            Some(Err(cause)) if is_passing(&cause) => {
                self.away_since.set(self.away_since.get().or(Some(Instant::now())));
                self.probe().map(|()| Polled::Pause(ReadStatus::More))
            }
            Some(Err(cause)) => Err(self.error(&cause)),
            None => self.probe().map(|()| Polled::Pause(ReadStatus::Waiting(POLL_INTERVAL))),
        }
    }

    /// The client says when the cluster goes, but not when it is back.
    fn probe(&self) -> Result<()> {
        let Some(since) = self.away_since.get() else { return Ok(()) };
        let overdue = since.elapsed() >= self.kafka.timeout;
        // A distant cluster may never answer in a short time, so the last try is given longer.
        let timeout = PROBE_TIMEOUT * if overdue { 10 } else { 1 };
        match self.consumer.fetch_watermarks(&self.topic, self.number, timeout) {
            Ok(_) => self.away_since.set(None),
            Err(cause) if overdue => return Err(self.error(&cause)),
            Err(_) => {}
        }
        Ok(())
    }

    fn error(&self, cause: &KafkaError) -> Error {
        let action = format!("{} from offset {}", self.action(), self.offsets.get().next);
        self.kafka.error(&action, cause, self.consumer.context())
    }

    fn finish(&self) -> Result<Polled<'_>> {
        if self.committed_at.is_some() {
            self.commit_as(self.offsets.get(), CommitMode::Sync)?;
        }
        Ok(Polled::Pause(ReadStatus::Finished))
    }

    pub(super) fn commit_if_due(&mut self) -> Result<()> {
        if self.committed_at.is_some_and(|at| at.elapsed() >= COMMIT_INTERVAL) {
            self.committed_at = Some(Instant::now());
            return self.commit(self.offsets.get());
        }
        Ok(())
    }

    pub(super) fn commit(&self, offsets: Offsets) -> Result<()> {
        self.commit_as(offsets, CommitMode::Async)
    }

    fn commit_as(&self, offsets: Offsets, mode: CommitMode) -> Result<()> {
        if self.kafka.get("group.id").is_none() {
            return Ok(());
        }
        self.ask(|_| self.consumer.commit(&self.at(Offset::Offset(offsets.next))?, mode))
    }
}

/// A request about one partition.
pub(super) fn one_offset(
    topic: &str,
    partition: i32,
    offset: Offset,
) -> KafkaResult<TopicPartitionList> {
    let mut list = TopicPartitionList::new();
    list.add_partition_offset(topic, partition, offset).map(|()| list)
}

/// The offset in an answer about one partition, if it has one.
pub(super) fn only_offset(answer: &TopicPartitionList) -> KafkaResult<Option<i64>> {
    let Some(element) = answer.elements().pop() else { return Ok(None) };
    element.error()?;
    Ok(element.offset().to_raw().filter(|&offset| offset >= 0))
}
