//! S3 and HDFS, through OpenDAL. Each gives a [`Location`](crate::file::Location) that file sources
//! and sinks take, and that [`RemoteCheckpoints`] can keep checkpoints in.
//!
//! This needs the feature `s3` or `hdfs`.

mod checkpoints;
#[cfg(feature = "hdfs")]
mod hdfs;
#[cfg(feature = "s3")]
mod s3;
mod store;

pub use checkpoints::RemoteCheckpoints;
#[cfg(feature = "hdfs")]
pub use hdfs::Hdfs;
#[cfg(feature = "s3")]
pub use s3::S3;
