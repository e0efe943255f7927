//! Windows: finite pieces of an endless stream.
//!
//! [`KeyedStream::window`](crate::stream::KeyedStream::window) takes one of [`Tumbling`],
//! [`Sliding`], [`Session`], [`CountWindows`] and [`Global`], and gives a [`WindowedStream`], whose
//! methods say when a window fires and what it emits.

mod closed_slices;
mod count;
mod fold;
mod grid;
mod join;
mod kinds;
mod open_slices;
mod pace;
mod panes;
mod plan;
mod slice_queue;
mod sliced;
mod trigger;
mod triggers;
mod windowed_stream;

use serde::{Deserialize, Serialize};

pub use count::CountWindows;
pub use fold::Fold;
pub use kinds::{Cumulating, Global, Session, Sliding, Tumbling};
pub use plan::{OnClose, TimeWindows, Triggered, Windows};
pub use trigger::{Trigger, TriggerContext, TriggerResult};
pub use triggers::{ContinuousTrigger, CountTrigger, EndTrigger, Purging};
pub use windowed_stream::WindowedStream;

use crate::time::Timestamp;

/// The stretch of time that one window covers.
///
/// Count and global windows cover all time, from [`Timestamp::MIN`] to [`Timestamp::MAX`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Window {
    /// Its first instant.
    pub start: Timestamp,
    /// The first instant after it.
    pub end: Timestamp,
}

impl Window {
    const ALL_TIME: Self = Self { start: Timestamp::MIN, end: Timestamp::MAX };

    /// Its last instant, which is the event time of its results.
    #[inline]
    pub fn last(self) -> Timestamp {
        self.end.add_millis(-1)
    }

    #[inline]
    fn with<K: Clone, V>(self, key: &K, value: V) -> Windowed<K, V> {
        Windowed { key: key.clone(), start: self.start, end: self.end, value }
    }
}

/// The result of one window of one key.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Windowed<K, V> {
    /// The key.
    pub key: K,
    /// The window's first instant.
    pub start: Timestamp,
    /// The first instant after the window.
    pub end: Timestamp,
    /// The result.
    pub value: V,
}

/// The names that the prelude exports.
pub(crate) mod prelude {
    pub use super::{
        ContinuousTrigger, CountTrigger, CountWindows, Global, Purging, Session, Sliding, Tumbling,
        Windowed,
    };
}
