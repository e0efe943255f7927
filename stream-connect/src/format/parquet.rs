//! Parquet: its options, and how it is written. `file/parquet.rs` reads it, since that takes a file.

use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use serde::Serialize;
use serde::de::DeserializeOwned;
use stream_core::{Error, Result};

use super::WriteFormat;
use super::contract::{Encode, Layout};
use super::value::Spelling;
use crate::arrow::Columns;
use crate::arrow::write::BatchBuilder;

/// A row group is held in memory until it is this large.
const ROW_GROUP_SIZE: usize = 16 << 20;

/// Parquet files. Only the columns that fields need are read. It writes with Snappy, and reads
/// gzip, LZ4 and zstd too. It needs the feature `parquet`.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Parquet {
    columns: Columns,
    pub(crate) spelling: Spelling,
    pub(crate) allow_missing_columns: bool,
}

spelling_options!(Parquet);
column_options!(Parquet);

impl Parquet {
    /// The format with its defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how fields become columns when it is written.
    pub fn columns(mut self, columns: Columns) -> Self {
        self.columns = columns;
        self
    }
}

impl<T: Serialize + DeserializeOwned> WriteFormat<T> for Parquet {
    type Encoder = ParquetEncoder;
    const EXTENSION: &'static str = ".parquet";

    fn encoder(&self, _: Layout) -> ParquetEncoder {
        ParquetEncoder { columns: self.columns, builder: None, writer: None }
    }
}

pub struct ParquetEncoder {
    columns: Columns,
    builder: Option<BatchBuilder>,
    writer: Option<ArrowWriter<Vec<u8>>>,
}

impl ParquetEncoder {
    fn write_batch(&mut self, last: bool, out: &mut Vec<u8>) -> Result<()> {
        let Some(batch) = self.builder.as_mut().map(BatchBuilder::take).transpose()? else {
            return Ok(());
        };
        let mut write = || {
            let properties = WriterProperties::builder().set_compression(Compression::SNAPPY);
            let start =
                || ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties.build()));
            let mut writer = self.writer.take().map_or_else(start, Ok)?;
            writer.write(&batch)?;
            if last {
                return writer.into_inner();
            }
            if writer.in_progress_size() >= ROW_GROUP_SIZE {
                writer.flush()?;
            }
            // The writer counts its own offsets, so what it has written can be taken from under it.
            Ok(std::mem::take(self.writer.insert(writer).inner_mut()))
        };
        out.extend(write().map_err(|cause| Error::io("cannot write Parquet", cause))?);
        Ok(())
    }
}

impl<T: Serialize + DeserializeOwned> Encode<T> for ParquetEncoder {
    fn encode(&mut self, record: T, out: &mut Vec<u8>) -> Result<()> {
        let builder = match &mut self.builder {
            Some(builder) => builder,
            None => self.builder.insert(self.columns.builder::<T>()?),
        };
        builder.push(&record)?;
        if builder.is_full() { self.write_batch(false, out) } else { Ok(()) }
    }

    fn finish(&mut self, out: &mut Vec<u8>) -> Result<()> {
        self.write_batch(true, out)
    }
}
