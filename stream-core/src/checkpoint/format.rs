//! The bytes and names of checkpoint files. docs/checkpoint-format.md defines them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::state::OperatorSnapshot;
use crate::state::codec::{self, Blob};
use crate::{Error, Result};

const MAGIC: &[u8; 8] = b"SDSLCKPT";
const VERSION: u32 = 1;

/// A snapshot of a whole job. A savepoint is the same, at a path of the user's choice.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    pub(crate) job: String,
    pub(crate) number: u64,
    /// A random number that tells it from every other.
    pub(crate) id: u64,
    /// The id of the savepoint that its line of checkpoints began from.
    pub(crate) origin: Option<u64>,
    /// Operators whose state the user had already had dropped.
    pub(crate) dropped: Vec<String>,
    pub(crate) operators: Vec<OperatorSnapshot>,
    pub(crate) accumulators: BTreeMap<String, Blob>,
}

/// Why a file gave no checkpoint.
pub(crate) enum Unreadable {
    /// It is not as it was written.
    Corrupt(&'static str),
    /// It is intact, so an older checkpoint is no substitute.
    Unsupported(String),
}

impl Unreadable {
    pub(crate) fn describe(&self, file: &str) -> String {
        match self {
            Self::Corrupt(how) => format!("the checkpoint {file} is corrupt: {how}"),
            Self::Unsupported(why) => format!("the checkpoint {file} cannot be read: {why}"),
        }
    }
}

impl Checkpoint {
    pub(crate) fn to_bytes(&self) -> Result<Vec<u8>> {
        let body = codec::encode(self).map_err(|cause| Error::checkpoint(cause.to_string()))?;
        let mut bytes = [MAGIC.as_slice(), &VERSION.to_le_bytes(), &body].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        Ok(bytes)
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self, Unreadable> {
        let too_short = || Unreadable::Corrupt("it is too short");
        let (checked, checksum) = bytes.split_last_chunk().ok_or_else(too_short)?;
        let rest = checked.strip_prefix(MAGIC).ok_or(Unreadable::Corrupt("it has no header"))?;
        let (version, body) = rest.split_first_chunk().ok_or_else(too_short)?;
        if crc32fast::hash(checked) != u32::from_le_bytes(*checksum) {
            return Err(Unreadable::Corrupt("its checksum does not match"));
        }
        match u32::from_le_bytes(*version) {
            VERSION => {
                codec::decode(body).map_err(|cause| Unreadable::Unsupported(cause.to_string()))
            }
            other => Err(Unreadable::Unsupported(format!(
                "it has format version {other}, and this release reads up to {VERSION}"
            ))),
        }
    }
}

/// What a checkpoint's file name says. It stays legible when the contents do not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FileName {
    pub(crate) number: u64,
    /// Whether a sink made output visible on the strength of it.
    pub(crate) commits_output: bool,
}

impl FileName {
    pub(crate) fn parse(name: &str) -> Option<Self> {
        let stem = name.strip_suffix(".checkpoint")?;
        let committing = stem.strip_suffix("-commits");
        let number = committing.unwrap_or(stem).parse().ok()?;
        let parsed = Self { number, commits_output: committing.is_some() };
        (parsed.to_string() == name).then_some(parsed)
    }
}

impl std::fmt::Display for FileName {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let commits = if self.commits_output { "-commits" } else { "" };
        write!(f, "{:010}{commits}.checkpoint", self.number)
    }
}
