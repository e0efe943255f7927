//! Other ways to run a job than [`Env::execute`](crate::Env::execute): in the background, as an
//! iterator, or a step at a time.

mod handle;
mod results;
mod stepped;

pub use handle::JobHandle;
#[cfg(feature = "futures")]
pub use results::AsyncResults;
pub use results::Results;
pub use stepped::{Progress, SteppedJob};
