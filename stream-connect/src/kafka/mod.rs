//! Apache Kafka, through librdkafka.
//!
//! This needs the feature `kafka`.

mod cluster;
mod exactly_once;
mod partition;
mod producer;
mod sink;
mod source;

pub use cluster::Kafka;
pub use exactly_once::ExactlyOnce;
pub use sink::KafkaSink;
pub use source::{EndAt, KafkaSource, Message, StartAt, WithMetadata};
