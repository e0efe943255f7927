//! Reads Parquet files, by way of Arrow.

use std::io::{BufReader, Read};
use std::marker::PhantomData;
use std::time::Duration;

use bytes::Bytes;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};
use serde::de::DeserializeOwned;
use stream_core::source::Source;
use stream_core::stream::Stream;
use stream_core::{Env, Error, Result, WorkerContext};

use super::location::{Entry, Location};
use super::source::{FileSource, Files};
use crate::Input;
use crate::arrow::read::{BatchReader, Conversion, Place};
use crate::dead_letter::Policy;
use crate::format::Parquet;

impl<T: DeserializeOwned + 'static> Input<T> for FileSource<Parquet> {
    fn add_to<P: Policy<T>>(self, env: &Env) -> Stream<P::Item> {
        let conversion = Conversion::new(self.format.spelling, self.format.allow_missing_columns);
        env.from_source(ParquetFiles::<T, P> {
            files: self.files,
            conversion,
            records: PhantomData,
        })
    }
}

struct ParquetFiles<T, P> {
    files: Files,
    conversion: Conversion,
    records: PhantomData<fn(P) -> T>,
}

impl<T: DeserializeOwned + 'static, P: Policy<T>> Source for ParquetFiles<T, P> {
    type Item = P::Item;
    type Reader = BatchReader<T, P>;

    fn name(&self) -> &str {
        "read_parquet"
    }

    fn detail(&self) -> String {
        self.files.root.to_string()
    }

    fn splits(&self) -> Result<Vec<String>> {
        self.files.splits()
    }

    fn open(&self, split: &str, at: Option<Place>, worker: &WorkerContext) -> Result<Self::Reader> {
        let (file, _) = self.files.locate(split)?;
        let (name, action) = (file.to_string(), format!("cannot read {file}"));
        let Some(Entry::File { size }) = super::listing::find(&file)? else {
            return Err(Error::io(action, "it is not a file"));
        };
        let builder = ParquetRecordBatchReaderBuilder::try_new(Chunks { file, size });
        let builder = builder.map_err(|cause| Error::io(&action, cause))?;
        let rows = builder.metadata().file_metadata().num_rows().unsigned_abs();
        let place = Place::resume(at, rows, &name)?;
        let wanted = self.conversion.wanted_columns::<T>(builder.schema());
        let wanted = wanted.map_err(|flaw| flaw.into_error(&name))?;
        let wanted = ProjectionMask::roots(builder.parquet_schema(), wanted);
        let batches = builder.with_projection(wanted).with_offset(place.rows as usize).build();
        let batches = batches.map_err(|cause| Error::io(&action, cause))?;
        let batches = batches.map(move |batch| batch.map_err(|cause| Error::io(&action, cause)));
        Ok(BatchReader::new(name, Box::new(batches), place, self.conversion.clone(), worker))
    }

    fn discovery_interval(&self) -> Option<Duration> {
        self.files.watch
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
