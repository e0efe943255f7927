//! Standard input, output and error.

use std::fmt::Debug;
use std::io::{self, Write};
use std::marker::PhantomData;
use std::time::Duration;

use stream_core::sink::{Sink, SinkHandle};
use stream_core::source::{ReadStatus, Source, SourceOutput, SplitReader};
use stream_core::stream::Stream;
use stream_core::time::Timestamp;
use stream_core::{Data, Env, Error, Result, WorkerContext};

use crate::dead_letter::Policy;
use crate::format::contract::{Decode, Encode, Layout, TextFormat};
use crate::format::{Lines, ReadFormat, WriteFormat};
use crate::text::pump::Pump;
use crate::text::{Progress, Scanner, read_records};
use crate::{Destination, Input};

/// Reads standard input to its end. A job that resumes reads whatever it is then given.
#[derive(Clone, Debug)]
#[must_use]
pub struct Stdin<F> {
    format: F,
}

impl<F> Stdin<F> {
    /// Reads it in this format.
    pub fn new(format: F) -> Self {
        Self { format }
    }
}

impl<T: 'static, F: ReadFormat<T>> Input<T> for Stdin<F> {
    fn add_to<P: Policy<T>>(self, env: &Env) -> Stream<P::Item> {
        env.from_source(StdinSource::<T, F, P>(self.format, PhantomData))
    }
}

struct StdinSource<T, F, P>(F, PhantomData<fn(P) -> T>);

impl<T: 'static, F: ReadFormat<T>, P: Policy<T>> Source for StdinSource<T, F, P> {
    type Item = P::Item;
    type Reader = StdinReader<T, F::Decoder, P>;

    fn name(&self) -> &str {
        "stdin"
    }

    fn splits(&self) -> Result<Vec<String>> {
        Ok(vec!["stdin".to_owned()])
    }

    fn open(&self, _: &str, _: Option<()>, worker: &WorkerContext) -> Result<Self::Reader> {
        let input = Box::new(Pump::start(|| Ok(io::stdin()), worker.waker())?);
        Ok(StdinReader {
            scanner: Scanner::new("standard input".to_owned(), input, self.0.text_options())?,
            decoder: self.0.decoder(Layout::Stream),
            worker: worker.clone(),
            records: PhantomData,
        })
    }

    fn can_reopen(&self) -> bool {
        false
    }
}

struct StdinReader<T, D, P> {
    scanner: Scanner,
    decoder: D,
    worker: WorkerContext,
    records: PhantomData<fn(P) -> T>,
}

impl<T: 'static, D: Decode<T>, P: Policy<T>> SplitReader for StdinReader<T, D, P> {
    type Item = P::Item;
    type Position = ();

    fn read(&mut self, out: &mut SourceOutput<'_, P::Item>) -> Result<ReadStatus> {
        read_records::<T, P>(&mut self.scanner, &mut self.decoder, out, &self.worker)
            .map(Progress::into_status)
    }

    fn position(&self) {}
}

/// Prints a stream, a record to a line. The lines of different workers do not mix.
#[derive(Clone, Debug)]
#[must_use]
pub struct Print<F = DebugLines> {
    format: F,
    prefix: Option<String>,
    to_stderr: bool,
}

/// The format that [`Print`] has by default: each record's `Debug` form.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DebugLines;

impl Default for Print {
    fn default() -> Self {
        Self { format: DebugLines, prefix: None, to_stderr: false }
    }
}

impl Print {
    /// Prints each record's `Debug` form to standard output.
    pub fn new() -> Self {
        Self::default()
    }
}

impl<F> Print<F> {
    /// Prints in a text format instead. [`Lines`] gives each record's `Display` form.
    pub fn format<G: TextFormat>(self, format: G) -> Print<G> {
        Print { format, prefix: self.prefix, to_stderr: self.to_stderr }
    }

    /// Starts each line with `PREFIX> `, or on several workers with `PREFIX:WORKER> `, from 1.
    pub fn prefix(mut self, prefix: impl Into<String>) -> Self {
        self.prefix = Some(prefix.into());
        self
    }

    /// Prints to standard error.
    pub fn stderr(mut self) -> Self {
        self.to_stderr = true;
        self
    }
}

impl<T: Data + Debug> Destination<T> for Print {
    fn attach(self, stream: Stream<T>) -> SinkHandle {
        self.format(Lines::new()).attach(stream.map(|record| format!("{record:?}")).boxed())
    }
}

impl<T: Data, F: TextFormat + WriteFormat<T>> Destination<T> for Print<F> {
    fn attach(self, stream: Stream<T>) -> SinkHandle {
        stream.sink("print", move |worker| {
            let prefix = match (&self.prefix, worker.workers()) {
                (None, _) => String::new(),
                (Some(prefix), 1) => format!("{prefix}> "),
                (Some(prefix), _) => format!("{prefix}:{}> ", worker.index() + 1),
            };
            let encoder = self.format.encoder(Layout::Stream);
            Ok(Printer { encoder, prefix, to_stderr: self.to_stderr, lines: Vec::new() })
        })
    }
}

struct Printer<E> {
    encoder: E,
    prefix: String,
    to_stderr: bool,
    lines: Vec<u8>,
}

impl<T, E: Encode<T>> Sink<T> for Printer<E> {
    fn write(&mut self, record: T, _: Timestamp) -> Result<()> {
        let start = self.lines.len();
        self.encoder.encode(record, &mut self.lines)?;
        if !self.prefix.is_empty() {
            // A record can make several lines, as the first does under a header.
            for line in self.lines.split_off(start).split_inclusive(|&byte| byte == b'\n') {
                self.lines.extend_from_slice(self.prefix.as_bytes());
                self.lines.extend_from_slice(line);
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        let out: &mut dyn Write =
            if self.to_stderr { &mut io::stderr() } else { &mut io::stdout() };
        let written = out.write_all(&self.lines).and_then(|()| out.flush());
        self.lines.clear();
        written.map_err(|cause| Error::io("cannot print", cause))
    }

    fn flush_interval(&self) -> Option<Duration> {
        Some(Duration::ZERO)
    }
}
