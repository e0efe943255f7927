//! JSON Lines.
//!
//! A line is first read as serde_json reads it. Only if that fails is it read again by [`Lenient`],
//! which knows other spellings and can say which field is at fault.

pub(crate) mod bytes;
mod direct;
mod lenient;

use serde::Serialize;
use serde::de::DeserializeOwned;
use stream_core::{Error, ErrorKind, Result};

pub(crate) use self::lenient::Lenient;
use super::contract::{Decode, Encode, Frame, Framing, Layout, TextOptions};
use super::flaw::Flaw;
use super::lines::frame_line;
use super::value::Spelling;
use super::{ReadFormat, WriteFormat};

/// How deep arrays and objects may nest. It is within serde_json's own limit.
const MAX_DEPTH: usize = 100;

/// One JSON value to a line or message.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct JsonLines {
    spelling: Spelling,
    text: TextOptions,
}

text_format!(JsonLines);
spelling_options!(JsonLines);

impl JsonLines {
    /// The format with its defaults.
    pub fn new() -> Self {
        Self::default()
    }
}

impl<T: DeserializeOwned> ReadFormat<T> for JsonLines {
    type Decoder = JsonDecoder;

    fn decoder(&self, _: Layout) -> JsonDecoder {
        JsonDecoder(self.spelling.clone())
    }
}

pub struct JsonDecoder(pub(crate) Spelling);

impl Framing for JsonDecoder {
    #[inline]
    fn frame(&self, bytes: &[u8], at_end: bool) -> Option<Frame> {
        frame_line(bytes, at_end)
    }
}

impl<T: DeserializeOwned> Decode<T> for JsonDecoder {
    #[inline]
    fn decode(&mut self, record: &str, mut emit: impl FnMut(T)) -> Result<(), Flaw> {
        check_depth(record)?;
        // These two options change what text means that serde_json would accept.
        let direct = self.0.epoch_unit.is_none() && self.0.mark.is_none();
        match direct.then(|| direct::read(record, &self.0)).flatten() {
            Some(value) => emit(value),
            None if record.trim().is_empty() => {}
            None => emit(Lenient::parse(record, &self.0)?.read()?),
        }
        Ok(())
    }
}

#[inline]
fn check_depth(json: &str) -> Result<(), Flaw> {
    let bytes = json.as_bytes();
    if bytes.len() <= 2 * MAX_DEPTH
        || memchr::memchr2_iter(b'[', b'{', bytes).nth(MAX_DEPTH).is_none()
    {
        return Ok(());
    }
    let (mut depth, mut in_text, mut bytes) = (0_usize, false, bytes.iter());
    while let Some(byte) = bytes.next() {
        match (byte, in_text) {
            (b'\\', true) => _ = bytes.next(),
            (b'"', _) => in_text = !in_text,
            (b'[' | b'{', false) if depth == MAX_DEPTH => {
                return Err(Flaw::new(format!("the record is nested more than {MAX_DEPTH} deep")));
            }
            (b'[' | b'{', false) => depth += 1,
            (b']' | b'}', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

impl<T: Serialize> WriteFormat<T> for JsonLines {
    type Encoder = JsonEncoder;
    const EXTENSION: &'static str = ".jsonl";

    fn encoder(&self, layout: Layout) -> JsonEncoder {
        JsonEncoder(layout)
    }
}

pub struct JsonEncoder(pub(crate) Layout);

impl<T: Serialize> Encode<T> for JsonEncoder {
    #[inline]
    fn encode(&mut self, record: T, out: &mut Vec<u8>) -> Result<()> {
        serde_json::to_writer(&mut *out, &record).map_err(|cause| {
            Error::new(ErrorKind::Data, format!("cannot write a record as JSON: {cause}"))
        })?;
        if self.0 == Layout::Stream {
            out.push(b'\n');
        }
        Ok(())
    }
}
