//! The serde format of checkpoints and of traffic between processes.
//!
//! It describes itself, so `flatten`, untagged enums and skipped fields survive, and a changed type
//! is noticed. Unlike MessagePack and CBOR it keeps `Some(None)` apart from `None`.
//! docs/checkpoint-format.md defines it.

mod decode;
mod encode;
#[cfg(test)]
mod tests;

use std::fmt;

pub(crate) use decode::Decoder;
pub(crate) use encode::Encoder;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

/// The byte that starts each value.
mod tag {
    pub(super) const UNIT: u8 = 0;
    pub(super) const FALSE: u8 = 1;
    pub(super) const TRUE: u8 = 2;
    pub(super) const UNSIGNED: u8 = 3;
    pub(super) const NEGATIVE: u8 = 4;
    pub(super) const F32: u8 = 5;
    pub(super) const F64: u8 = 6;
    pub(super) const TEXT: u8 = 7;
    pub(super) const BYTES: u8 = 8;
    pub(super) const NONE: u8 = 9;
    pub(super) const SOME: u8 = 10;
    pub(super) const SEQUENCE: u8 = 11;
    pub(super) const MAP: u8 = 12;
    pub(super) const END: u8 = 13;
    pub(super) const NEW_NAME: u8 = 14;
    pub(super) const KNOWN_NAME: u8 = 15;
    pub(super) const VARIANT: u8 = 16;
}

/// Values nested deeper than this are refused, before they can overflow the stack.
const MAX_DEPTH: usize = 256;

pub(crate) fn encode(value: &impl Serialize) -> Result<Vec<u8>, CodecError> {
    let mut encoder = Encoder::default();
    encoder.append(value)?;
    Ok(encoder.into_bytes())
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, CodecError> {
    let mut decoder = Decoder::new(bytes);
    let value = decoder.next()?;
    if decoder.is_done() { Ok(value) } else { Err(CodecError::new("bytes follow the value")) }
}

/// Why a value could not be written or read.
#[derive(Debug)]
pub(crate) struct CodecError(Box<str>);

impl CodecError {
    #[cold]
    fn new(message: impl fmt::Display) -> Self {
        Self(message.to_string().into())
    }

    fn too_deep() -> Self {
        Self::new(format_args!("a value is nested more than {MAX_DEPTH} levels deep"))
    }
}

impl fmt::Display for CodecError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for CodecError {}

impl From<CodecError> for crate::Error {
    fn from(cause: CodecError) -> Self {
        Self::checkpoint(format!("a value does not survive being stored or sent: {cause}"))
    }
}

impl ser::Error for CodecError {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::new(message)
    }
}

impl de::Error for CodecError {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::new(message)
    }
}

/// Bytes that are written as one block rather than as a sequence of numbers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Blob(pub(crate) Vec<u8>);

impl Serialize for Blob {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Blob {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <&[u8]>::deserialize(deserializer).map(|bytes| Self(bytes.to_vec()))
    }
}
