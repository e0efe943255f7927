//! From a run of bytes to records, for files, sockets and standard input.

pub(crate) mod encoding;
pub(crate) mod message;
pub(crate) mod pump;
mod scanner;

use stream_core::source::SourceOutput;
use stream_core::{Result, WorkerContext};

pub(crate) use self::scanner::{Next, Position, Progress, Scanner};
use crate::dead_letter::Policy;
use crate::format::contract::Decode;

/// Emits the records that `scanner` has ready, for as long as `out` has room.
pub(crate) fn read_records<T, P: Policy<T>>(
    scanner: &mut Scanner,
    decoder: &mut impl Decode<T>,
    out: &mut SourceOutput<'_, P::Item>,
    worker: &WorkerContext,
) -> Result<Progress> {
    // Counting turns rather than records bounds the work on input that is all blank.
    for _ in 0..out.room() {
        let flaw = match scanner.next(decoder, P::DIVERTS)? {
            Next::Record => {
                let emit = |record| out.emit(P::accept(record));
                match scanner.text().and_then(|text| decoder.decode(&text, emit)) {
                    Ok(()) => continue,
                    Err(flaw) => flaw,
                }
            }
            Next::Flawed(flaw) => flaw,
            Next::Pause(progress) => return Ok(progress),
        };
        out.emit(P::reject(scanner.dead_letter(flaw)?, worker)?);
    }
    Ok(Progress::More)
}
