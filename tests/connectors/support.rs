//! What many of the tests share.

use std::fs;
use std::path::{Path, PathBuf};

use stream_dsl::connect::Input;
use stream_dsl::connect::format::ReadFormat;
use stream_dsl::prelude::*;
use stream_dsl::{Data, Result};
use tempfile::TempDir;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Order {
    pub placed_at: Timestamp,
    pub name: String,
    pub qty: i64,
    pub unit_price: Decimal,
    pub discount: Option<f64>,
    pub paid: bool,
}

pub fn orders() -> Vec<Order> {
    let order = |at: &str, name: &str, qty, price: &str, discount, paid| Order {
        placed_at: at.parse().unwrap(),
        name: name.to_owned(),
        qty,
        unit_price: price.parse().unwrap(),
        discount,
        paid,
    };
    vec![
        order("2024-02-29T23:57:00Z", "Zoë", 3, "1234.5", Some(0.25), true),
        order("2024-03-14T08:05:00Z", "Conceição", -8, "7", None, false),
    ]
}

pub fn file_of(content: impl AsRef<[u8]>) -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("input.txt");
    fs::write(&path, content).unwrap();
    (folder, path)
}

pub fn read<T: Data>(input: impl Input<T>) -> Result<Vec<T>> {
    let env = Env::new();
    let records = env.read(input).collect();
    env.execute().map(|_| records.into_vec())
}

pub fn parse<T: Data>(format: impl ReadFormat<T>, content: impl AsRef<[u8]>) -> Result<Vec<T>> {
    let (_folder, path) = file_of(content);
    read(FileSource::new(path, format))
}

#[track_caller]
pub fn assert_fails<T: std::fmt::Debug>(result: Result<T>, parts: &[&str]) {
    let message = result.unwrap_err().to_string();
    for part in parts {
        assert!(message.contains(part), "{part:?} is not in: {message}");
    }
}

/// The paths of all files under a folder, from that folder, hidden ones too.
pub fn files_in(folder: &Path) -> Vec<String> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            files.extend(files_in(&entry.path()).iter().map(|inner| format!("{name}/{inner}")));
        } else {
            files.push(name);
        }
    }
    files.sort();
    files
}

pub fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort();
    items
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}
