//! Debezium's JSON envelope, as a changelog.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use stream_core::Result;
use stream_table::{Change, RowKind};

use super::contract::{Decode, Encode, Frame, Framing, Layout, TextOptions};
use super::flaw::Flaw;
use super::json::{JsonEncoder, Lenient};
use super::lines::frame_line;
use super::value::Spelling;
use super::{ReadFormat, WriteFormat};

/// Debezium's change events, with or without their schema, as [`Change`]s.
///
/// An update is read as its two changes. As in Flink, each change is written on its own, as a
/// create or a delete.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DebeziumJson {
    spelling: Spelling,
    text: TextOptions,
}

text_format!(DebeziumJson);
spelling_options!(DebeziumJson);

impl DebeziumJson {
    /// The format with its defaults.
    pub fn new() -> Self {
        Self::default()
    }
}

impl<T: DeserializeOwned> ReadFormat<Change<T>> for DebeziumJson {
    type Decoder = DebeziumDecoder;

    fn decoder(&self, _: Layout) -> DebeziumDecoder {
        DebeziumDecoder(Spelling { epoch_days: true, ..self.spelling.clone() })
    }
}

pub struct DebeziumDecoder(Spelling);

#[derive(Deserialize)]
struct Envelope<'a> {
    op: Option<String>,
    #[serde(borrow)]
    before: Option<&'a RawValue>,
    #[serde(borrow)]
    after: Option<&'a RawValue>,
    /// The envelope proper, if this one only adds the schema.
    #[serde(borrow)]
    payload: Option<&'a RawValue>,
    #[serde(borrow)]
    schema: Option<&'a RawValue>,
}

impl Framing for DebeziumDecoder {
    fn frame(&self, bytes: &[u8], at_end: bool) -> Option<Frame> {
        frame_line(bytes, at_end)
    }
}

impl DebeziumDecoder {
    /// `None` for a tombstone, which follows a delete and says nothing more.
    fn open<'a>(&'a self, record: &'a str) -> Result<Option<Envelope<'a>>, Flaw> {
        if record.trim().is_empty() {
            return Ok(None);
        }
        match Lenient::parse(record, &self.0)?.parts()? {
            Some(Envelope { payload: Some(inner), .. }) => Lenient::new(inner, &self.0).parts(),
            Some(Envelope { schema: Some(_), op: None, .. }) => Ok(None),
            envelope => Ok(envelope),
        }
    }

    fn change<T: DeserializeOwned>(
        &self,
        event: &Envelope<'_>,
        kind: RowKind,
    ) -> Result<Change<T>, Flaw> {
        let (side, row, advice) = if kind.is_addition() {
            ("after", event.after, "")
        } else {
            ("before", event.before, "; in PostgreSQL, set REPLICA IDENTITY FULL")
        };
        let row = row.ok_or_else(|| Flaw::new(format!("the event has no such row{advice}")));
        let row = row.and_then(|row| Lenient::new(row, &self.0).read());
        Ok(Change { kind, row: row.map_err(|flaw| flaw.in_field(side))? })
    }
}

impl<T: DeserializeOwned> Decode<Change<T>> for DebeziumDecoder {
    fn decode(&mut self, record: &str, mut emit: impl FnMut(Change<T>)) -> Result<(), Flaw> {
        let Some(event) = self.open(record)? else { return Ok(()) };
        match event.op.as_deref().unwrap_or("null") {
            "c" | "r" => emit(self.change(&event, RowKind::Insert)?),
            "d" => emit(self.change(&event, RowKind::Delete)?),
            "u" => {
                let before = self.change(&event, RowKind::UpdateBefore)?;
                let after = self.change(&event, RowKind::UpdateAfter)?;
                emit(before);
                emit(after);
            }
            op => return Err(Flaw::new("it is not c, r, u or d").with_value(op).in_field("op")),
        }
        Ok(())
    }
}

impl<T: Serialize> WriteFormat<Change<T>> for DebeziumJson {
    type Encoder = DebeziumEncoder;
    const EXTENSION: &'static str = ".jsonl";

    fn encoder(&self, layout: Layout) -> DebeziumEncoder {
        DebeziumEncoder(JsonEncoder(layout))
    }
}

pub struct DebeziumEncoder(JsonEncoder);

#[derive(Serialize)]
struct Event<T> {
    before: Option<T>,
    after: Option<T>,
    op: &'static str,
}

impl<T: Serialize> Encode<Change<T>> for DebeziumEncoder {
    fn encode(&mut self, Change { kind, row }: Change<T>, out: &mut Vec<u8>) -> Result<()> {
        let event = if kind.is_addition() {
            Event { before: None, after: Some(row), op: "c" }
        } else {
            Event { before: Some(row), after: None, op: "d" }
        };
        self.0.encode(event, out)
    }
}
