//! Names a partition's folder, so that no value can lead out of the output folder.

use std::fmt::Write as _;

use stream_core::{Error, ErrorKind, Result};

use crate::dead_letter::shorten;

/// The longest name that common file systems take.
const MAX_NAME: usize = 255;

/// What Hive, Flink and Spark call the partition of empty values.
const EMPTY: &str = "__HIVE_DEFAULT_PARTITION__";

/// Adds `NAME=VALUE/` to `path`.
pub(super) fn push_folder(path: &mut String, name: &str, value: &str) -> Result<()> {
    let start = path.len();
    push_escaped(path, name);
    path.push('=');
    push_escaped(path, if value.is_empty() { EMPTY } else { value });
    // Found only at the commit, this would fail every restart too.
    if path.len() - start > MAX_NAME {
        let message = format!("the partition `{name}={}` is too long for a folder", shorten(value));
        return Err(Error::new(ErrorKind::Data, message));
    }
    path.push('/');
    Ok(())
}

fn push_escaped(path: &mut String, text: &str) {
    for c in text.chars() {
        if c.is_ascii_control() || "\"#%'*/:=?\\{}[]^<>|".contains(c) {
            // Writing to a string cannot fail.
            _ = write!(path, "%{:02X}", u32::from(c));
        } else {
            path.push(c);
        }
    }
}
