//! Topics as tables.

use std::fmt::Debug;

use stream_core::stream::Stream;
use stream_core::time::Timestamp;
use stream_core::watermark::Watermarks;
use stream_core::{Data, Error, ErrorKind, Storable};
use stream_table::{Change, RowKind, Table};

use super::EventTime;
use crate::kafka::{Kafka, KafkaSource, Message};

/// The source of the topics in `list`, which has semicolons between them.
pub fn topics<F>(kafka: Kafka, list: &str, format: F) -> KafkaSource<F> {
    let mut names = list.split(';').map(str::trim);
    let first = KafkaSource::new(kafka, names.next().unwrap_or_default(), format);
    names.fold(first, KafkaSource::topic)
}

/// An insertion of what `row` makes of each value and its message. Tombstones are passed over.
pub fn values<T: Data, U: Data>(
    messages: Stream<Message<T>>,
    row: fn(T, &Message<T>) -> U,
) -> Stream<Change<U>> {
    messages
        .filter_map(move |mut message| Some(Change::insert(row(message.value.take()?, &message))))
        .boxed()
}

/// The changes of the table that has the last value of each key. A tombstone removes its key's.
pub fn upserts<T: Storable + Clone + Debug>(messages: Stream<Message<T>>) -> Stream<Change<T>> {
    let keyed = messages.try_map(|Message { topic, partition, offset, key, value, .. }| {
        let key = key.ok_or_else(|| {
            let place = format!("{topic}, partition {partition}, offset {offset}");
            Error::new(ErrorKind::Data, format!("{place}: a message of `upsert-kafka` needs a key"))
        })?;
        let kind = if value.is_some() { RowKind::UpdateAfter } else { RowKind::Delete };
        Ok::<_, Error>(Change::new(kind, (key, value)))
    });
    let changes = Table::from_upserts(keyed, |(key, _)| key.clone()).to_changelog();
    changes.filter_map(|Change { kind, row: (_, row) }| Some(Change::new(kind, row?))).boxed()
}

impl<F: Clone + Send + 'static> EventTime<F> {
    /// A tombstone has only its message's time, which does not move the watermark.
    pub fn of_messages<T: Data>(self, messages: Stream<Message<T>>) -> Stream<Message<T>>
    where
        F: Fn(&T) -> Timestamp,
    {
        let lag = i64::try_from(self.delay_millis).unwrap_or(i64::MAX).saturating_add(1);
        let watermark = move |message: &Message<T>, time: Timestamp| {
            message.value.is_some().then(|| time.add_millis(-lag))
        };
        let time_of = move |message: &Message<T>| {
            message.value.as_ref().map(&self.of).or(message.time).unwrap_or(Timestamp::MIN)
        };
        messages.watermarks_by(time_of, Watermarks::custom(watermark))
    }
}
