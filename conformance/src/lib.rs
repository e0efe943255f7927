//! Checks patterns and queries against the answers of Apache Flink.
