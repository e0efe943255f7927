//! How connectors join a job.

use std::ops::RangeBounds;
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;
use stream_core::sink::SinkHandle;
use stream_core::stream::{Chain, Stream};
use stream_core::{Data, Env};

use crate::dead_letter::{DeadLetter, Divert, Fail, Policy};
use crate::file::{FileSink, FileSource};
use crate::format::{Csv, JsonLines};
use crate::generate::{Collection, Sequence};

/// A connector that gives records of type `T`. To write your own, implement
/// [`Source`](stream_core::source::Source) instead.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot give records of type `{T}`",
    note = "a record type needs `#[derive(Deserialize)]`"
)]
pub trait Input<T> {
    #[doc(hidden)]
    fn add_to<P: Policy<T>>(self, env: &Env) -> Stream<P::Item>;
}

/// A connector that takes records of type `T`. To write your own, implement
/// [`Sink`](stream_core::sink::Sink) instead.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot take records of type `{T}`",
    note = "a record type needs `#[derive(Serialize)]`"
)]
pub trait Destination<T> {
    #[doc(hidden)]
    fn attach(self, stream: Stream<T>) -> SinkHandle;
}

mod sealed {
    pub trait Sealed {}

    impl Sealed for super::Env {}
    impl<T, C> Sealed for super::Stream<T, C> {}
}

/// Adds the connectors' sources to [`Env`].
pub trait ReadExt: sealed::Sealed {
    /// The records of a connector. One that cannot be read ends the job.
    fn read<T: Data>(&self, input: impl Input<T>) -> Stream<T>;

    /// The records of a connector, and apart from them those that cannot be read.
    /// The report counts the latter as `dead_letters`.
    fn read_with_dead_letters<T: Data>(
        &self,
        input: impl Input<T>,
    ) -> (Stream<T>, Stream<DeadLetter>);

    /// The rows of a CSV file, folder or glob, with columns found by the names in the header.
    fn read_csv<T: Data + DeserializeOwned>(&self, path: impl AsRef<Path>) -> Stream<T> {
        self.read(FileSource::new(path, Csv::new()))
    }

    /// The values in a file, folder or glob of JSON Lines.
    fn read_json_lines<T: Data + DeserializeOwned>(&self, path: impl AsRef<Path>) -> Stream<T> {
        self.read(FileSource::new(path, JsonLines::new()))
    }

    /// Clones of some items, in order. Unlike an iterator, they can be read again after a restart.
    #[expect(clippy::wrong_self_convention, reason = "named like `Env::from_iter`")]
    fn from_collection<T: Data + Clone + Sync>(
        &self,
        items: impl IntoIterator<Item = T>,
    ) -> Stream<T> {
        self.read(Collection::new(items))
    }

    /// The numbers of a range, in order. A [`Sequence`] can also share them among workers.
    #[expect(clippy::wrong_self_convention, reason = "named like `Env::from_iter`")]
    fn from_sequence(&self, range: impl RangeBounds<i64>) -> Stream<i64> {
        self.read(Sequence::new(range))
    }
}

impl ReadExt for Env {
    fn read<T: Data>(&self, input: impl Input<T>) -> Stream<T> {
        input.add_to::<Fail>(self)
    }

    fn read_with_dead_letters<T: Data>(
        &self,
        input: impl Input<T>,
    ) -> (Stream<T>, Stream<DeadLetter>) {
        input.add_to::<Divert>(self).split()
    }
}

/// Adds the connectors' sinks to [`Stream`].
pub trait WriteExt<T>: sealed::Sealed + Sized {
    /// Writes the stream to a connector.
    fn write(self, destination: impl Destination<T>) -> SinkHandle;

    /// Writes the stream exactly once to files of JSON Lines in a folder. See [`FileSink`].
    fn write_json_lines(self, folder: impl AsRef<Path>) -> SinkHandle
    where
        T: Data + Serialize,
    {
        self.write(FileSink::new(folder, JsonLines::new()))
    }

    /// Writes the stream exactly once to CSV files in a folder. See [`FileSink`].
    fn write_csv(self, folder: impl AsRef<Path>) -> SinkHandle
    where
        T: Data + Serialize,
    {
        self.write(FileSink::new(folder, Csv::new()))
    }
}

impl<T: Data, C: Chain<T>> WriteExt<T> for Stream<T, C> {
    fn write(self, destination: impl Destination<T>) -> SinkHandle {
        destination.attach(self.boxed())
    }
}
