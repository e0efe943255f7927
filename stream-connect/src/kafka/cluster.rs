//! How to reach a cluster.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use rdkafka::consumer::{BaseConsumer, ConsumerContext};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode};
use rdkafka::{ClientConfig, ClientContext};
use stream_core::{Error, ErrorKind, Result};

use crate::secret::Secret;

/// A Kafka cluster, and the properties of the clients that connect to it.
#[derive(Clone, Debug)]
#[must_use]
pub struct Kafka {
    pub(super) servers: String,
    properties: BTreeMap<String, Secret>,
    pub(super) timeout: Duration,
}

impl Kafka {
    /// The cluster at `HOST:PORT`, or at several of those with commas between them.
    pub fn new(bootstrap_servers: impl Into<String>) -> Self {
        let servers = bootstrap_servers.into();
        Self { servers, properties: BTreeMap::new(), timeout: Duration::from_secs(60) }
    }

    /// Sets a property of librdkafka, such as `security.protocol` or `sasl.password`.
    /// The few that a connector's guarantee rests on cannot be changed.
    pub fn property(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.properties.insert(name.into(), Secret(value.into()));
        self
    }

    /// Fails the job when the cluster has been away for this long. The default is a minute.
    /// Until then the client retries, with back-off.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.properties.get(name).map(|value| &*value.0)
    }

    /// The user's properties, over `defaults` and under `fixed`.
    pub(super) fn config(&self, defaults: &[(&str, &str)], fixed: &[(&str, &str)]) -> ClientConfig {
        let mut config = ClientConfig::new();
        let chosen = self.properties.iter().map(|(name, value)| (&**name, &*value.0));
        config.set("bootstrap.servers", &self.servers);
        for (name, value) in defaults.iter().copied().chain(chosen).chain(fixed.iter().copied()) {
            config.set(name, value);
        }
        config
    }

    pub(super) fn consumer(&self, fixed: &[(&str, &str)]) -> Result<BaseConsumer<Troubles>> {
        let defaults = [
            // librdkafka wants a group even to read an assigned partition. It is never joined.
            ("group.id", "stream-dsl"),
            ("isolation.level", "read_committed"),
            ("auto.offset.reset", "error"),
            // There is a client for each partition.
            ("queued.max.messages.kbytes", "8192"),
            ("fetch.queue.backoff.ms", "10"),
        ];
        let mut config = self.config(&defaults, fixed);
        config.set("enable.auto.commit", "false").set("enable.partition.eof", "true");
        config.create_with_context(Troubles::default()).map_err(bad_config)
    }

    /// Asks the cluster something, until it answers or has been away for too long.
    pub(super) fn ask<T>(
        &self,
        consumer: &BaseConsumer<Troubles>,
        action: &str,
        mut request: impl FnMut(Duration) -> KafkaResult<T>,
    ) -> Result<T> {
        let (started, mut pause) = (Instant::now(), Duration::from_millis(50));
        loop {
            let cause = match request(self.timeout.saturating_sub(started.elapsed())) {
                Ok(answer) => return Ok(answer),
                Err(cause) => cause,
            };
            if !is_passing(&cause) || started.elapsed() + pause >= self.timeout {
                // Polling lets the client report why it could not connect.
                consumer.poll(Duration::from_millis(50));
                return Err(self.error(
                    action,
                    &cause,
                    rdkafka::consumer::Consumer::context(consumer),
                ));
            }
            std::thread::sleep(pause);
            pause = (pause * 2).min(Duration::from_secs(5));
        }
    }

    pub(super) fn error(&self, action: &str, cause: &KafkaError, troubles: &Troubles) -> Error {
        let last = troubles.0.lock().ok().and_then(|last| last.clone());
        let last = last.map(|reason| format!("; the client reports: {reason}")).unwrap_or_default();
        Error::io(format!("cannot {action} at {}", self.servers), format!("{cause}{last}"))
    }
}

/// The error's own message holds the property's value, which may be a secret.
pub(super) fn bad_config(error: KafkaError) -> Error {
    let reason = match error {
        KafkaError::ClientConfig(_, reason, name, value) if !value.is_empty() => {
            format!("`{name}`: {}", reason.replace(&format!("\"{value}\""), "(hidden)"))
        }
        other => other.to_string(),
    };
    Error::new(ErrorKind::InvalidJob, format!("a Kafka property is not valid: {reason}"))
}

/// Whether an error is one of a cluster that is restarting or out of reach.
pub(super) fn is_passing(error: &KafkaError) -> bool {
    use RDKafkaErrorCode as Code;
    error.rdkafka_error_code().is_some_and(|code| {
        matches!(
            code,
            Code::BrokerTransportFailure
                | Code::AllBrokersDown
                | Code::Resolve
                | Code::OperationTimedOut
                | Code::RequestTimedOut
                | Code::LeaderNotAvailable
                | Code::NotLeaderForPartition
                | Code::CoordinatorLoadInProgress
                | Code::CoordinatorNotAvailable
                | Code::NotCoordinator
                | Code::WaitingForCoordinator
        )
    })
}

/// Keeps the client's last word on what is wrong, which says more than an error's code.
#[derive(Default)]
pub(super) struct Troubles(Mutex<Option<String>>);

impl ClientContext for Troubles {
    fn error(&self, error: KafkaError, reason: &str) {
        let summary = matches!(error, KafkaError::PartitionEOF(_))
            || matches!(
                error.rdkafka_error_code(),
                Some(RDKafkaErrorCode::AllBrokersDown | RDKafkaErrorCode::PartitionEOF)
            );
        if let (false, Ok(mut last)) = (summary, self.0.lock()) {
            tracing::warn!("Kafka: {reason}");
            *last = Some(reason.to_owned());
        }
    }
}

impl ConsumerContext for Troubles {}
