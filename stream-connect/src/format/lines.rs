//! Plain text, a record to a line.

use std::fmt::Display;
use std::io::Write as _;

use stream_core::Result;

use super::contract::{Decode, Encode, Frame, Framing, Layout, TextOptions};
use super::flaw::Flaw;
use super::{ReadFormat, WriteFormat};

/// Text lines. It reads `String`s, blank ones too, and writes anything that is `Display`.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Lines {
    delimiter: Option<String>,
    text: TextOptions,
}

text_format!(Lines);

impl Lines {
    /// Lines that end with LF, CRLF or CR.
    pub fn new() -> Self {
        Self::default()
    }

    /// Ends each record with this text instead.
    pub fn delimiter(mut self, delimiter: impl Into<String>) -> Self {
        self.delimiter = Some(delimiter.into()).filter(|text| !text.is_empty() && text != "\n");
        self
    }
}

impl ReadFormat<String> for Lines {
    type Decoder = LineDecoder;

    fn decoder(&self, _: Layout) -> LineDecoder {
        LineDecoder { delimiter: self.delimiter.clone() }
    }
}

pub struct LineDecoder {
    delimiter: Option<String>,
}

impl Framing for LineDecoder {
    #[inline]
    fn frame(&self, bytes: &[u8], at_end: bool) -> Option<Frame> {
        let Some(delimiter) = &self.delimiter else { return frame_line(bytes, at_end) };
        match memchr::memmem::find(bytes, delimiter.as_bytes()) {
            Some(len) => Some(Frame { len, next: len + delimiter.len(), lines: 1 }),
            None => Frame::line(bytes, None, at_end),
        }
    }

    fn ends_at_line_feed(&self, _: &[u8]) -> bool {
        self.delimiter.is_none()
    }
}

#[inline]
pub(crate) fn frame_line(bytes: &[u8], at_end: bool) -> Option<Frame> {
    Frame::line(bytes, memchr::memchr2(b'\n', b'\r', bytes), at_end)
}

impl Decode<String> for LineDecoder {
    fn decode(&mut self, record: &str, mut emit: impl FnMut(String)) -> Result<(), Flaw> {
        emit(record.to_owned());
        Ok(())
    }
}

impl<T: Display> WriteFormat<T> for Lines {
    type Encoder = LineEncoder;
    const EXTENSION: &'static str = ".txt";

    fn encoder(&self, layout: Layout) -> LineEncoder {
        let end = match layout {
            Layout::Stream => self.delimiter.as_deref().unwrap_or("\n"),
            Layout::Message => "",
        };
        LineEncoder { end: end.to_owned() }
    }
}

pub struct LineEncoder {
    end: String,
}

impl<T: Display> Encode<T> for LineEncoder {
    fn encode(&mut self, record: T, out: &mut Vec<u8>) -> Result<()> {
        Ok(write!(out, "{record}{}", self.end)?)
    }
}
