//! Debezium JSON.

use stream_dsl::prelude::*;

use crate::support::*;

#[test]
fn events_become_changes_with_or_without_their_schema() {
    let events = r#"{"before":null,"after":{"shop":"a","item":1,"count":1},"op":"r","ts_ms":1}
{"schema":{},"payload":{"before":{"shop":"a","item":1,"count":1},"after":{"shop":"a","item":1,"count":2},"op":"u"}}
{"before":{"shop":"a","item":1,"count":2},"after":null,"op":"d"}
null
{"schema":{},"payload":null}"#;
    let kinds = [RowKind::Insert, RowKind::UpdateBefore, RowKind::UpdateAfter, RowKind::Delete];
    let changes =
        kinds.into_iter().zip([1, 1, 2, 2]).map(|(kind, n)| Change::new(kind, stock("a", 1, n)));
    assert_eq!(parse(DebeziumJson::new(), events).unwrap(), Vec::from_iter(changes));
}

#[test]
fn an_event_that_cannot_be_applied_says_why() {
    let read = |event| parse::<Change<Stock>>(DebeziumJson::new(), event);
    assert_fails(read(r#"{"after":{},"op":"u"}"#), &["`before`", "REPLICA IDENTITY FULL"]);
    assert_fails(read(r#"{"after":{"item":"x"},"op":"c"}"#), &["line 1", "`after.item`", "`x`"]);
    assert_fails(read(r#"{"op":"t"}"#), &["`op`", "`t`"]);
}

#[test]
fn dates_are_days_and_microseconds_must_be_announced() {
    let event = r#"{"after":[19782,1709251020000000],"op":"c"}"#;
    let read = |format| parse::<Change<(Date, Timestamp)>>(format, event);
    assert_fails(read(DebeziumJson::new()), &["epoch_unit"]);
    let (date, time) = read(DebeziumJson::new().epoch_unit(EpochUnit::Micros)).unwrap()[0].row;
    assert_eq!(format!("{date} {time}"), "2024-02-29 2024-02-29T23:57:00Z");
}

#[test]
fn changes_are_written_as_creates_and_deletes() {
    let (env, out) = (Env::new(), tempfile::tempdir().unwrap());
    let changes = [Change::new(RowKind::UpdateBefore, 1), Change::new(RowKind::UpdateAfter, 2)];
    env.from_iter(changes).write(FileSink::new(out.path(), DebeziumJson::new()));
    env.execute().unwrap();
    assert_eq!(
        read::<String>(FileSource::new(out.path(), Lines::new())).unwrap(),
        [r#"{"before":1,"after":null,"op":"d"}"#, r#"{"before":null,"after":2,"op":"c"}"#]
    );
}
