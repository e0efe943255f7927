//! Kafka, against a server and against librdkafka's mock cluster, which can be made to go away.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use rdkafka::ClientConfig;
use rdkafka::admin::{AdminClient, AdminOptions, NewPartitions, NewTopic, TopicReplication};
use rdkafka::client::DefaultClientContext;
use rdkafka::mocking::MockCluster;
use stream_dsl::connect::kafka::Message;
use stream_dsl::prelude::*;
use stream_dsl::testing::check_job;

use crate::crash::{self, Crashes};
use crate::support::*;

fn kafka() -> Kafka {
    Kafka::new(setting("KAFKA"))
}

fn admin() -> AdminClient<DefaultClientContext> {
    ClientConfig::new().set("bootstrap.servers", setting("KAFKA")).create().unwrap()
}

fn block_on<T>(request: impl Future<Output = T>) -> T {
    let (mut request, mut answer) = (pin!(request), None);
    wait_until(|| {
        if let Poll::Ready(ready) = request.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            answer = Some(ready);
        }
        answer.is_some()
    });
    answer.unwrap()
}

fn new_topic(partitions: i32) -> String {
    let name = unique_name();
    let topics = [NewTopic::new(&name, partitions, TopicReplication::Fixed(1))];
    block_on(admin().create_topics(&topics, &AdminOptions::new())).unwrap().remove(0).unwrap();
    name
}

fn sink<T>(topic: &str) -> KafkaSink<T, JsonLines> {
    KafkaSink::new(kafka(), topic, JsonLines::new())
}

fn all_of(topic: &str) -> KafkaSource<JsonLines> {
    KafkaSource::new(kafka(), topic, JsonLines::new()).end_at(EndAt::Latest)
}

#[test]
#[ignore = "needs a server"]
fn partitions_are_shared_and_resumed() {
    let (topic, numbers) = (new_topic(4), Vec::from_iter(0..3000));
    write(numbers.clone(), sink(&topic).key_by(|n: &i32| n.to_string())).unwrap();
    assert_eq!(sorted(check_job(|env| env.read::<i32>(all_of(&topic))).unwrap()), numbers);
}

#[test]
#[ignore = "needs a server"]
fn keys_headers_and_times_arrive_and_a_source_starts_and_ends_where_it_is_told() {
    let (env, topic, start) = (Env::new(), new_topic(1), Timestamp::now());
    let at = move |n: i64| start.add_millis(n * 10);
    let numbers = env.from_sequence(0..5).watermarks_by(move |&n| at(n), Watermarks::monotonous());
    numbers.write(sink(&topic).key_by(|n: &i64| format!("k{n}")).header("from", |_| "test"));
    env.execute().unwrap();
    let last = read::<Message<i64>>(all_of(&topic).with_metadata()).unwrap().remove(4);
    assert_eq!((last.offset, last.time, last.value), (4, Some(at(4)), Some(4)));
    assert_eq!(last.key.unwrap(), b"k4");
    assert_eq!(last.headers, [("from".to_owned(), Some(b"test".to_vec()))]);

    let from = |start| all_of(&topic).start_at(start);
    assert_eq!(read::<i64>(from(StartAt::Time(at(1))).end_at(EndAt::Time(at(3)))).unwrap(), [1, 2]);
    assert_eq!(read::<i64>(from(StartAt::Time(at(9)))).unwrap(), [0; 0]);
    assert_eq!(read::<i64>(from(StartAt::Latest)).unwrap(), [0; 0]);
    let committed = from(StartAt::Committed).group(unique_name());
    assert_eq!(read::<i64>(committed.clone().end_at(EndAt::Time(at(2)))).unwrap(), [0, 1]);
    assert_eq!(read::<i64>(committed).unwrap(), [2, 3, 4]);
}

#[test]
#[ignore = "needs a server"]
fn a_new_partition_is_found_and_read_from_its_start() {
    let topic = new_topic(1);
    let source = KafkaSource::new(kafka(), &topic, JsonLines::new()).start_at(StartAt::Latest);
    let source = source.discovery_interval(Duration::from_millis(500));
    let job = Live::<i32>::start(Env::new().parallelism(2), source);
    // What is written before the job has opened its partition is rightly not read.
    wait_until(|| write(vec![-1], sink(&topic)).is_ok() && job.has_had_any());
    let more = [NewPartitions::new(&topic, 3)];
    block_on(admin().create_partitions(&more, &AdminOptions::new())).unwrap().remove(0).unwrap();
    write(Vec::from_iter(0..30), sink(&topic).key_by(|n: &i32| n.to_string())).unwrap();
    let numbers = std::iter::repeat_with(|| job.take(1)[0]).filter(|&n| n >= 0).take(30);
    assert_eq!(sorted(numbers.collect()), Vec::from_iter(0..30));
    job.stop();
}

#[test]
#[ignore = "needs a server"]
fn a_bad_message_is_named_by_its_partition_and_offset() {
    let topic = new_topic(1);
    write(vec!["a,1,1", "b,x,2"], KafkaSink::new(kafka(), &topic, Lines::new())).unwrap();
    let source = KafkaSource::new(kafka(), &topic, Csv::new()).end_at(EndAt::Latest);
    assert_fails(
        read::<Stock>(source.clone()),
        &[&topic, "partition 0, offset 1", "`item`", "`x`"],
    );
    let env = Env::new();
    let (good, bad) = env.read_with_dead_letters::<Stock>(source);
    let (good, bad) = (good.collect(), bad.collect());
    env.execute().unwrap();
    assert_eq!(good.into_vec(), [stock("a", 1, 1)]);
    assert_eq!(bad.into_vec()[0].raw, b"b,x,2");
}

#[test]
#[ignore = "needs a server"]
fn a_changelog_becomes_keyed_messages_and_tombstones() {
    let topic = new_topic(1);
    write(stock_changes().0, sink(&topic).upsert(["shop", "item"])).unwrap();
    let messages = read::<Message<Stock>>(all_of(&topic).with_metadata()).unwrap().into_iter();
    let pairs =
        messages.map(|m| (String::from_utf8(m.key.unwrap()).unwrap(), m.value.map(|v| v.count)));
    let key = |shop, item| format!(r#"{{"shop":"{shop}","item":{item}}}"#);
    let expected = [
        (key("a", 1), Some(1)),
        (key("a", 2), Some(1)),
        (key("b", 1), Some(1)),
        (key("a", 1), Some(5)),
        (key("a", 2), None),
        (key("b", 1), None),
        (key("c", 1), Some(1)),
    ];
    assert_eq!(Vec::from_iter(pairs), expected);
}

#[test]
#[ignore = "needs a server"]
fn kills_keep_each_sinks_guarantee() {
    let crashes = Crashes::of("kafka::kills_keep_each_sinks_guarantee", |numbers, topics| {
        let topics: Vec<_> = topics.split(' ').collect();
        numbers.clone().write(sink(topics[0]).exactly_once(topics[0]));
        numbers.clone().write(sink(topics[1]));
        let changes = numbers.map(|n| Change::new(RowKind::Insert, stock("a", n, n)));
        changes.write(sink(topics[2]).upsert(["item"]));
    });
    let topics = [new_topic(2), new_topic(2), new_topic(2)];
    crashes.run(15, &topics.join(" "));
    let all = Vec::from_iter(0..crash::COUNT);
    assert_eq!(sorted(read::<i64>(all_of(&topics[0])).unwrap()), all);
    let upserted = read::<Stock>(all_of(&topics[2])).unwrap().into_iter().map(|row| row.item);
    for mut numbers in [sorted(read(all_of(&topics[1])).unwrap()), sorted(upserted.collect())] {
        numbers.dedup();
        assert_eq!(numbers, all);
    }
}

#[test]
fn a_short_outage_is_ridden_out_and_a_long_one_fails_the_job() {
    let cluster = MockCluster::new(1).unwrap();
    cluster.create_topic("t", 1, 1).unwrap();
    let kafka = Kafka::new(cluster.bootstrap_servers()).timeout(Duration::from_secs(4));
    let sink = KafkaSink::new(kafka.clone(), "t", JsonLines::new());
    let job = Live::<i32>::start(Env::new(), KafkaSource::new(kafka, "t", JsonLines::new()));
    write(vec![1], sink.clone()).unwrap();
    assert_eq!(job.take(1), [1]);

    cluster.broker_down(1).unwrap();
    let patient = sink.clone();
    let writer = std::thread::spawn(move || write(vec![2], patient));
    std::thread::sleep(Duration::from_millis(300));
    cluster.broker_up(1).unwrap();
    writer.join().unwrap().unwrap();
    assert_eq!(job.take(1), [2]);

    cluster.broker_down(1).unwrap();
    assert_fails(write(vec![3], sink), &["cannot write to the topic `t`"]);
    assert_fails(job.failure(), &["cannot read partition 0 of `t` from offset 2"]);
}

#[test]
fn only_a_source_with_saved_offsets_passes_over_its_start() {
    let (cluster, dir) = (MockCluster::new(1).unwrap(), tempfile::tempdir().unwrap());
    cluster.create_topic("t", 1, 1).unwrap();
    cluster.create_topic("added", 1, 1).unwrap();
    let kafka = Kafka::new(cluster.bootstrap_servers());
    for topic in ["t", "added"] {
        write(vec![1, 2], KafkaSink::new(kafka.clone(), topic, JsonLines::new())).unwrap();
    }
    let latest = KafkaSource::new(kafka, "t", JsonLines::new());
    let latest = latest.start_at(StartAt::Latest).end_at(EndAt::Latest);
    let run = |env: Env, source: &KafkaSource<JsonLines>| {
        let env = env.checkpoints(Checkpoints::in_dir(dir.path()));
        let numbers = env.read::<i32>(source.clone()).uid("numbers").collect();
        env.execute().unwrap();
        numbers.into_vec()
    };
    assert_eq!(run(Env::new(), &latest), [0; 0]);
    // A partition that the checkpoint lacks is new, so none of it may be missed.
    assert_eq!(run(Env::new(), &latest.clone().topic("added")), [1, 2]);
    assert_eq!(run(Env::new().drop_state("numbers"), &latest), [0; 0]);
}

#[test]
fn a_mistake_in_the_options_is_named_and_no_secret_is() {
    let kafka = Kafka::new(closed_address()).property("sasl.pasword", "s3cret");
    let sink = KafkaSink::new(kafka, "t", JsonLines::new());
    let shown = format!("{sink:?} {}", write(vec![1], sink.clone()).unwrap_err());
    assert!(shown.contains("`sasl.pasword`") && !shown.contains("s3cret"), "{shown}");
    assert_fails(write(vec![1], sink.exactly_once("id")), &["`Env::checkpoints`"]);
}
