//! Sends messages, and sees that each arrives.

use std::sync::OnceLock;
use std::time::Duration;

use rdkafka::ClientContext;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::message::Header;
use rdkafka::producer::{BaseProducer, BaseRecord, DeliveryResult, Producer as _, ProducerContext};
use serde::{Deserialize, Serialize};
use stream_core::{Error, Result};

use super::cluster::{Kafka, Troubles, bad_config};

/// How long to serve the client's events before looking again at what is awaited.
const POLL_STEP: Duration = Duration::from_millis(2);

/// A message to be sent. The exactly-once sink keeps these in checkpoints.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Outgoing {
    pub(super) key: Option<Vec<u8>>,
    pub(super) value: Option<String>,
    pub(super) headers: Vec<(String, Vec<u8>)>,
    pub(super) millis: Option<i64>,
}

pub(super) struct Producer {
    pub(super) client: BaseProducer<Deliveries>,
    kafka: Kafka,
    topic: String,
}

impl Producer {
    pub(super) fn new(kafka: &Kafka, topic: &str, transactional_id: Option<&str>) -> Result<Self> {
        let timeout = kafka.timeout.as_millis().clamp(1000, 900_000).to_string();
        let mut defaults = vec![
            // As the Java client does, so that both send a key to the same partition.
            ("partitioner", "murmur2_random"),
            ("message.timeout.ms", &timeout),
            ("queue.buffering.max.kbytes", "32768"),
        ];
        let mut fixed = vec![("enable.idempotence", "true")];
        if let Some(id) = transactional_id {
            defaults.push(("transaction.timeout.ms", &timeout));
            fixed.push(("transactional.id", id));
        }
        let client = kafka.config(&defaults, &fixed).create_with_context(Deliveries::default());
        Ok(Self { client: client.map_err(bad_config)?, kafka: kafka.clone(), topic: topic.into() })
    }

    pub(super) fn send(&self, message: &Outgoing) -> Result<()> {
        let mut record = BaseRecord::<[u8], str>::to(&self.topic);
        (record.key, record.payload) = (message.key.as_deref(), message.value.as_deref());
        record.timestamp = message.millis;
        for (key, value) in &message.headers {
            let headers = record.headers.take().unwrap_or_default();
            record.headers = Some(headers.insert(Header { key, value: Some(value) }));
        }
        loop {
            match self.client.send(record) {
                Ok(()) => return self.serve(Duration::ZERO),
                Err((KafkaError::MessageProduction(RDKafkaErrorCode::QueueFull), unsent)) => {
                    record = unsent;
                    self.serve(POLL_STEP)?;
                }
                Err((cause, _)) => return Err(self.error(&cause)),
            }
        }
    }

    /// Waits until the cluster has every message. One that it never gets times out.
    pub(super) fn flush(&self) -> Result<()> {
        while self.client.in_flight_count() > 0 {
            self.serve(POLL_STEP)?;
        }
        self.serve(Duration::ZERO)
    }

    fn serve(&self, time: Duration) -> Result<()> {
        self.client.poll(time);
        self.client.context().failure.get().map_or(Ok(()), |cause| Err(self.error(cause)))
    }

    pub(super) fn error(&self, cause: &KafkaError) -> Error {
        let action = format!("write to the topic `{}`", self.topic);
        self.kafka.error(&action, cause, &self.client.context().troubles)
    }
}

#[derive(Default)]
pub(super) struct Deliveries {
    /// Why the first message that was lost was.
    failure: OnceLock<KafkaError>,
    troubles: Troubles,
}

impl ClientContext for Deliveries {
    fn error(&self, error: KafkaError, reason: &str) {
        self.troubles.error(error, reason);
    }
}

impl ProducerContext for Deliveries {
    type DeliveryOpaque = ();

    fn delivery(&self, outcome: &DeliveryResult<'_>, (): ()) {
        if let Err((cause, _)) = outcome {
            self.failure.get_or_init(|| cause.clone());
        }
    }
}
