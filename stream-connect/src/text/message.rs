//! Reads records that each come in a message of their own.

use encoding_rs::Encoding;
use stream_core::Result;

use super::encoding;
use crate::format::contract::{Decode, Framing, TextOptions};
use crate::format::flaw::Flaw;

pub(crate) struct MessageReader<D> {
    decoder: D,
    encoding: Option<&'static Encoding>,
    max_size: usize,
}

impl<D: Framing> MessageReader<D> {
    pub(crate) fn new(mut decoder: D, options: &TextOptions) -> Result<Self> {
        // A message has no preamble, but this is where a format checks its options.
        decoder.preamble(&[], true).map_err(|flaw| flaw.into_error("the format"))?;
        Ok(Self { decoder, encoding: encoding::named(options)?, max_size: options.max_record_size })
    }

    pub(crate) fn read<T>(&mut self, bytes: &[u8], emit: impl FnMut(T)) -> Result<(), Flaw>
    where
        D: Decode<T>,
    {
        if bytes.len() > self.max_size {
            return Err(Flaw::too_large(self.max_size));
        }
        let (encoding, bytes) = match Encoding::for_bom(bytes) {
            Some((marked, mark)) => (Some(marked), &bytes[mark..]),
            None => (self.encoding, bytes),
        };
        let text = match encoding {
            None => encoding::to_text(bytes, true)?,
            Some(encoding) => (encoding.decode_without_bom_handling_and_without_replacement(bytes))
                .ok_or_else(|| Flaw::new(format!("it is not valid {}", encoding.name())))?,
        };
        // Producers that are fed lines often keep the line's end.
        let line = text.strip_suffix('\n').map(|line| line.strip_suffix('\r').unwrap_or(line));
        self.decoder.decode(line.unwrap_or(&text), emit)
    }

    pub(crate) fn within_limit<'a>(&self, bytes: &'a [u8]) -> &'a [u8] {
        &bytes[..bytes.len().min(self.max_size)]
    }
}
