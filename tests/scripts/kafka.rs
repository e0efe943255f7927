//! `kafka` and `upsert-kafka`, against librdkafka's mock cluster and against a server.

use std::path::Path;

use rdkafka::mocking::MockCluster;
use stream_dsl::connect::kafka::Message;
use stream_dsl::prelude::*;

use crate::support::servers::{setting, unique_name};
use crate::support::*;

table_query! {
    fn send(env: &Env, servers: &str, topic: &str) {
        "CREATE TABLE words (word STRING, `at` TIMESTAMP(3)) WITH (
             'connector' = 'kafka', 'topic' = :topic, 'properties.bootstrap.servers' = :servers,
             'key.format' = 'json', 'key.fields' = 'word',
             'value.format' = 'json', 'value.json.timestamp-format.standard' = 'ISO-8601');
         INSERT INTO words VALUES
             ('a', TIMESTAMP '2024-02-29 10:00:00'), ('b', TIMESTAMP '2024-02-29 10:00:01'),
             ('a', TIMESTAMP '2024-02-29 10:00:02'), ('c', TIMESTAMP '2024-02-29 10:00:03'),
             ('c', TIMESTAMP '2024-02-29 10:00:04'), ('c', TIMESTAMP '2024-02-29 10:00:05')"
    }
}

table_query! {
    fn count(env: &Env, servers: &str, from: &str, to: &str) {
        "CREATE TABLE words (word STRING, `at` TIMESTAMP(3), WATERMARK FOR `at` AS `at`) WITH (
             'connector' = 'kafka', 'topic' = :from, 'properties.bootstrap.servers' = :servers,
             'properties.group.id' = :to, 'format' = 'json',
             'scan.startup.mode' = 'timestamp', 'scan.startup.timestamp-millis' = '0',
             'scan.bounded.mode' = 'latest-offset', 'scan.topic-partition-discovery.interval' = '0');
         CREATE TABLE rare (word STRING, n BIGINT, latest TIMESTAMP(3), PRIMARY KEY (word) NOT ENFORCED) WITH (
             'connector' = 'upsert-kafka', 'topic' = :to, 'properties.bootstrap.servers' = :servers,
             'key.format' = 'json', 'value.format' = 'json');
         INSERT INTO rare SELECT word, COUNT(*), MAX(`at`) FROM words GROUP BY word HAVING COUNT(*) < 3"
    }
}

table_query! {
    fn dump(env: &Env, servers: &str, topic: &str, output: &Path) {
        "SET 'execution.runtime-mode' = 'batch';
         CREATE TABLE rare (
             word STRING, n BIGINT, latest TIMESTAMP(3),
             PRIMARY KEY (word) NOT ENFORCED, WATERMARK FOR latest AS latest
         ) WITH (
             'connector' = 'upsert-kafka', 'topic' = :topic, 'properties.bootstrap.servers' = :servers,
             'key.format' = 'json', 'value.format' = 'json', 'scan.bounded.mode' = 'latest-offset');
         CREATE TABLE file (word STRING, n BIGINT)
         WITH ('connector' = 'filesystem', 'path' = :output, 'format' = 'csv');
         INSERT INTO file SELECT word, n FROM rare"
    }
}

fn messages(servers: &str, topic: &str) -> Vec<Message<String>> {
    let env = Env::new();
    let source = KafkaSource::new(Kafka::new(servers), topic, Lines::new()).end_at(EndAt::Latest);
    let messages = env.read(source.with_metadata()).collect();
    env.execute().unwrap();
    messages.into_vec()
}

#[test]
#[ignore = "needs a server"]
fn a_topic_is_counted_into_upserts_that_are_read_back() {
    let (servers, words, rare) = (setting("KAFKA"), unique_name(), unique_name());
    run(|env| send(env, &servers, &words));
    run(|env| count(env, &servers, &words, &rare));
    let (env, files) = (Env::new().batch(), Files::with(""));
    dump(&env, &servers, &rare, &files.output);
    env.execute().unwrap();
    assert_eq!(files.sorted_lines(), ["a,2", "b,1"]);
}

#[test]
fn keys_and_values_are_json() {
    let cluster = MockCluster::new(1).unwrap();
    cluster.create_topic("words", 1, 1).unwrap();
    run(|env| send(env, &cluster.bootstrap_servers(), "words"));
    let first = messages(&cluster.bootstrap_servers(), "words").remove(0);
    assert_eq!(first.key.unwrap(), br#"{"word":"a"}"#);
    assert_eq!(first.value.unwrap(), r#"{"word":"a","at":"2024-02-29T10:00:00"}"#);
}

table_query! {
    fn send_once(env: &Env, servers: &str, topic: &str) {
        "CREATE TABLE numbers (n INT, s STRING) WITH (
             'connector' = 'kafka', 'topic' = :topic, 'properties.bootstrap.servers' = :servers, 'format' = 'csv',
             'sink.delivery-guarantee' = 'exactly-once', 'sink.transactional-id-prefix' = :topic);
         INSERT INTO numbers VALUES (1, 'one')"
    }
}

#[test]
#[ignore = "needs a server"]
fn an_exactly_once_sink_commits_what_it_is_given() {
    let (servers, topic, files) = (setting("KAFKA"), unique_name(), Files::with(""));
    let env = Env::new().checkpoints(Checkpoints::in_dir(&files.output));
    send_once(&env, &servers, &topic);
    env.execute().unwrap();
    let values: Vec<_> =
        messages(&servers, &topic).into_iter().filter_map(|message| message.value).collect();
    assert_eq!(values, ["1,one"]);
}

table_query! {
    fn with_metadata(env: &Env, servers: &str, output: &Path) {
        "CREATE TABLE readings (
             sent TIMESTAMP_LTZ(3) METADATA FROM 'timestamp', `topic` STRING METADATA VIRTUAL,
             `partition` BIGINT METADATA VIRTUAL, `offset` BIGINT METADATA VIRTUAL,
             amount DECIMAL(4, 1), WATERMARK FOR sent AS sent
         ) WITH (
             'connector' = 'kafka', 'topic' = 'a;b', 'properties.bootstrap.servers' = :servers, 'format' = 'csv',
             'scan.startup.mode' = 'earliest-offset', 'scan.bounded.mode' = 'latest-offset');
         CREATE TABLE file (sent TIMESTAMP(3), t STRING, p BIGINT, o BIGINT, amount DECIMAL(4, 2))
         WITH ('connector' = 'filesystem', 'path' = :output, 'format' = 'csv');
         INSERT INTO file SELECT * FROM readings"
    }
}

#[test]
fn metadata_columns_are_read_from_several_topics() {
    let (cluster, files) = (MockCluster::new(1).unwrap(), Files::with(""));
    let servers = cluster.bootstrap_servers();
    for (topic, amounts) in [("a", vec!["1.26", "2"]), ("b", vec!["3"])] {
        cluster.create_topic(topic, 1, 1).unwrap();
        run(|env| {
            env.from_iter(amounts)
                .watermarks_by(|_| Timestamp::from_millis(5000), Watermarks::monotonous())
                .write(KafkaSink::new(Kafka::new(&servers), topic, Lines::new()));
        });
    }
    run(|env| with_metadata(env, &servers, &files.output));
    let expected = ["a,0,0,1.30", "a,0,1,2.00", "b,0,0,3.00"];
    assert_eq!(files.sorted_lines(), expected.map(|row| format!("1970-01-01 00:00:05,{row}")));
}
