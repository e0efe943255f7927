//! The relational operators, generic over their rows.
//!
//! Each takes a stream of `Change<(key, rest)>`, which the step before it has put in that shape.
//! An operator that works in event time takes that from the record.

mod calc;
mod clock;
mod dedup;
mod final_rows;
mod group_by;
mod interval_join;
mod join;
mod lookup_join;
mod over;
mod site;
mod sort;
mod sorted_over;
mod temporal_join;
mod top_n;
mod window;

use stream_core::engine::Counter;
use stream_core::time::Timestamp;

pub use calc::{calc, expand};
pub use clock::with_clock;
pub use dedup::{keep_first, keep_last};
pub use final_rows::final_rows_in_batch;
pub use group_by::{group_all, group_by};
pub use interval_join::{interval_join, window_join};
pub use join::{JoinKind, Joined, growing_join, join};
pub use lookup_join::lookup_join;
pub use over::{Frame, over};
pub use site::{Site, by_key};
pub use sort::{Places, sort_by_time};
pub use sorted_over::sorted_over;
pub use temporal_join::temporal_join;
pub use top_n::{sort, top_n};
pub use window::{checked, cumulate, hop, session, session_rows, tumble, window, windows_of};

/// A hash map whose order depends on what was done to it, and not on its seed.
pub(crate) type OrderedMap<K, V> = indexmap::IndexMap<K, V, foldhash::fast::RandomState>;

/// The metric that counts retractions of rows that an operator does not have, perhaps any more.
const IGNORED_RETRACTIONS: &str = "ignored_retractions";

/// Whether a row of this time is ahead of the watermark. If not, it is counted as late.
#[inline]
fn is_on_time(time: Timestamp, watermark: Timestamp, late: &Counter) -> bool {
    if time <= watermark {
        late.add(1);
    }
    time > watermark
}

/// `millis` after `time`, but no later than an alarm can ring.
#[inline]
fn deadline(time: Timestamp, millis: i64) -> Timestamp {
    time.add_millis(millis).min(Timestamp::MAX.add_millis(-1))
}
