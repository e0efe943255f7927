//! Parquet files, by way of Arrow.

use std::io::{BufReader, Read};
use std::marker::PhantomData;
use std::time::Duration;

use bytes::Bytes;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::arrow::{ArrowWriter, ProjectionMask};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::reader::{ChunkReader, Length};
use serde::Serialize;
use serde::de::DeserializeOwned;
use stream_core::source::Source;
use stream_core::stream::Stream;
use stream_core::{Env, Error, Result, WorkerContext};

use super::location::{Entry, Location};
use super::source::{FileSource, Files};
use crate::Input;
use crate::arrow::Columns;
use crate::arrow::read::{BatchReader, Place, wanted_columns};
use crate::arrow::write::BatchBuilder;
use crate::dead_letter::Policy;
use crate::format::WriteFormat;
use crate::format::contract::{Encode, Layout};

/// A row group is held in memory until it is this large.
const ROW_GROUP_SIZE: usize = 16 << 20;

/// Parquet files. Only the columns that fields need are read. It writes with Snappy, and reads
/// gzip, LZ4 and zstd too.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Parquet {
    columns: Columns,
}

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

impl<T: DeserializeOwned + 'static> Input<T> for FileSource<Parquet> {
    fn add_to<P: Policy<T>>(self, env: &Env) -> Stream<P::Item> {
        env.from_source(ParquetFiles::<T, P>(self.files, PhantomData))
    }
}

struct ParquetFiles<T, P>(Files, PhantomData<fn(P) -> T>);

impl<T: DeserializeOwned + 'static, P: Policy<T>> Source for ParquetFiles<T, P> {
    type Item = P::Item;
    type Reader = BatchReader<T, P>;

    fn name(&self) -> &str {
        "read_parquet"
    }

    fn detail(&self) -> String {
        self.0.root.to_string()
    }

    fn splits(&self) -> Result<Vec<String>> {
        self.0.splits()
    }

    fn open(&self, split: &str, at: Option<Place>, worker: &WorkerContext) -> Result<Self::Reader> {
        let (file, _) = self.0.locate(split)?;
        let (name, action) = (file.to_string(), format!("cannot read {file}"));
        let Some(Entry::File { size }) = super::listing::find(&file)? else {
            return Err(Error::io(action, "it is not a file"));
        };
        let builder = ParquetRecordBatchReaderBuilder::try_new(Chunks { file, size });
        let builder = builder.map_err(|cause| Error::io(&action, cause))?;
        let rows = builder.metadata().file_metadata().num_rows().unsigned_abs();
        let place = Place::resume(at, rows, &name)?;
        let wanted =
            wanted_columns::<T>(builder.schema()).map_err(|flaw| flaw.into_error(&name))?;
        let wanted = ProjectionMask::roots(builder.parquet_schema(), wanted);
        let batches = builder.with_projection(wanted).with_offset(place.rows as usize).build();
        let batches = batches.map_err(|cause| Error::io(&action, cause))?;
        let batches = batches.map(move |batch| batch.map_err(|cause| Error::io(&action, cause)));
        Ok(BatchReader::new(name, Box::new(batches), place, worker))
    }

    fn discovery_interval(&self) -> Option<Duration> {
        self.0.watch
    }

    fn max_open_splits(&self) -> usize {
        1
    }
}

/// A file in any store, read at any offset.
struct Chunks {
    file: Location,
    size: u64,
}

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.size
    }
}

impl ChunkReader for Chunks {
    type T = BufReader<Box<dyn Read + Send>>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        Ok(BufReader::new(self.file.store.open(&self.file.path, start)?))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        // A corrupt file may ask for any length, so it is checked before memory is taken for it.
        if start.saturating_add(length as u64) > self.size {
            return Err(ParquetError::EOF(format!("{length} bytes at {start} are past its end")));
        }
        let mut bytes = vec![0; length];
        self.get_read(start)?.read_exact(&mut bytes)?;
        Ok(bytes.into())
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
