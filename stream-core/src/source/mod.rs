//! Where records come from.
//!
//! A [`Source`] is divided into named splits, such as files or partitions. The runtime shares them
//! among the workers, tracks a watermark for each, and keeps each reader's position in checkpoints.
//!
//! ```
//! use stream_core::source::{ReadStatus, Source, SourceOutput, SplitReader};
//! use stream_core::{Env, Result, WorkerContext};
//!
//! /// Counts down from each of its splits' names.
//! struct Countdowns;
//! struct Countdown(u32);
//!
//! impl Source for Countdowns {
//!     type Item = u32;
//!     type Reader = Countdown;
//!
//!     fn splits(&self) -> Result<Vec<String>> {
//!         Ok(vec!["2".into(), "3".into()])
//!     }
//!
//!     fn open(&self, split: &str, position: Option<u32>, _: &WorkerContext) -> Result<Countdown> {
//!         let start = split.parse().map_err(stream_core::Error::user)?;
//!         Ok(Countdown(position.unwrap_or(start)))
//!     }
//! }
//!
//! impl SplitReader for Countdown {
//!     type Item = u32;
//!     type Position = u32;
//!
//!     fn read(&mut self, out: &mut SourceOutput<'_, u32>) -> Result<ReadStatus> {
//!         while self.0 > 0 && out.has_room() {
//!             out.emit(self.0);
//!             self.0 -= 1;
//!         }
//!         Ok(if self.0 == 0 { ReadStatus::Finished } else { ReadStatus::More })
//!     }
//!
//!     fn position(&self) -> u32 {
//!         self.0
//!     }
//! }
//!
//! let env = Env::new();
//! let numbers = env.from_source(Countdowns).collect();
//! env.execute()?;
//! assert_eq!(numbers.into_vec(), [2, 1, 3, 2, 1]);
//! # Ok::<(), stream_core::Error>(())
//! ```

mod channel;
#[cfg(feature = "futures")]
mod futures;
mod inbox;
mod iter;
mod pace;
pub(crate) mod roster;
mod task;

use std::fmt;
use std::time::Duration;

pub use channel::{PushError, Pusher};
pub(crate) use task::AnySource;

use crate::engine::{Batch, Record};
use crate::time::Timestamp;
use crate::{Data, Result, Storable, WorkerContext};

/// An input that can be read in splits. Add one to a job with [`Env::from_source`](crate::Env::from_source).
pub trait Source: Send + Sync + 'static {
    /// The records it yields.
    type Item: Data;
    /// Reads one split.
    type Reader: SplitReader<Item = Self::Item>;

    /// The names of its splits. Checkpoints refer to them, and all processes must list the same.
    fn splits(&self) -> Result<Vec<String>>;

    /// Starts reading a split, at `position` if the job resumes from a checkpoint. A split that had
    /// finished is opened again too, so that it can yield whatever has been added since.
    fn open(
        &self,
        split: &str,
        position: Option<<Self::Reader as SplitReader>::Position>,
        worker: &WorkerContext,
    ) -> Result<Self::Reader>;

    /// Its kind, which is also its default id in checkpoints and reports.
    fn name(&self) -> &str {
        "source"
    }

    /// What the plan says of it, such as a path or topic. Leave secrets out.
    fn detail(&self) -> String {
        String::new()
    }

    /// How often to list the splits again for new ones. With `Some`, the source never ends.
    fn discovery_interval(&self) -> Option<Duration> {
        None
    }

    /// Whether it ends by itself, as a batch job requires.
    fn is_bounded(&self) -> bool {
        self.discovery_interval().is_none()
    }

    /// How many splits a worker may have open. The others wait for one of those to finish.
    fn max_open_splits(&self) -> usize {
        usize::MAX
    }

    /// Whether a split can be opened again in this process, as a restart after a failure requires.
    fn can_reopen(&self) -> bool {
        true
    }

    /// Learns that the job is over in this process, whether it succeeded or not.
    fn close(&self) {}
}

/// Reads one split of a [`Source`].
pub trait SplitReader: 'static {
    /// The records it yields.
    type Item: Data;
    /// How far it has read.
    type Position: Storable;

    /// Emits the records that are ready, for as long as `out` has room. It shares its thread with
    /// the rest of the worker, so rather than block it should return [`ReadStatus::Waiting`].
    fn read(&mut self, out: &mut SourceOutput<'_, Self::Item>) -> Result<ReadStatus>;

    /// The position from which a new reader would emit exactly what this one has not.
    fn position(&self) -> Self::Position;

    /// Learns that a checkpoint with this position is complete, so the job will not go back past it.
    fn commit(&mut self, _position: Self::Position) -> Result<()> {
        Ok(())
    }
}

/// What a [`SplitReader`] has left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReadStatus {
    /// More may be ready at once.
    More,
    /// Nothing is ready. Ask again after this long at the latest, or when the
    /// [`waker`](WorkerContext::waker) is woken. It may be asked sooner.
    Waiting(Duration),
    /// The split has ended.
    Finished,
}

/// Takes the records of one call to [`SplitReader::read`].
pub struct SourceOutput<'a, T> {
    batch: &'a mut Batch<T>,
    limit: usize,
}

impl<T> SourceOutput<'_, T> {
    /// Emits a record, even if there is no room left.
    #[inline]
    pub fn emit(&mut self, value: T) {
        self.batch.records.push(Record { time: Timestamp::MIN, value });
    }

    /// Emits all of `values`.
    #[inline]
    pub fn emit_all(&mut self, values: impl IntoIterator<Item = T>) {
        let records = values.into_iter().map(|value| Record { time: Timestamp::MIN, value });
        self.batch.records.extend(records);
    }

    /// How many more records this call should emit at most.
    #[inline]
    pub fn room(&self) -> usize {
        self.limit.saturating_sub(self.emitted())
    }

    /// Whether this call may emit another record.
    #[inline]
    pub fn has_room(&self) -> bool {
        self.room() > 0
    }

    #[inline]
    pub(crate) fn emitted(&self) -> usize {
        self.batch.records.len()
    }
}

impl<T> fmt::Debug for SourceOutput<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SourceOutput").field("room", &self.room()).finish_non_exhaustive()
    }
}
