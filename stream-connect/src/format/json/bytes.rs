//! A binary value on its way through JSON.
//!
//! Only the field knows whether it wants bytes or text, which older writers store as plain binary.
//! So the value is an array of numbers, with whitespace at its start to tell it from a list.

use crate::format::flaw::Flaw;

const START: &str = "[\t";

pub(crate) fn write(out: &mut Vec<u8>, bytes: &[u8]) -> Result<(), Flaw> {
    let list = serde_json::to_string(bytes).map_err(|cause| Flaw::new(cause.to_string()))?;
    out.extend_from_slice(mark(&list).as_bytes());
    Ok(())
}

/// Makes a JSON array of numbers a binary value.
pub(crate) fn mark(list: &str) -> String {
    list.replacen('[', START, 1)
}

/// The text in `json`, if that is a binary value.
pub(crate) fn as_text(json: &str) -> Option<Result<String, Flaw>> {
    json.starts_with(START).then(|| {
        let text = serde_json::from_str(json).ok().and_then(|bytes| String::from_utf8(bytes).ok());
        text.ok_or_else(|| Flaw::new("it is binary and not UTF-8: read it as a `Vec<u8>`"))
    })
}
