//! What connectors ask of a format.

use stream_core::Result;

use super::flaw::Flaw;

pub(crate) const DEFAULT_MAX_RECORD_SIZE: usize = 16 << 20;

/// A text format from which records of type `T` can be read.
#[diagnostic::on_unimplemented(
    message = "`{T}` cannot be read as `{Self}`",
    note = "a record type needs `#[derive(Deserialize)]`"
)]
pub trait ReadFormat<T>: TextFormat {
    #[doc(hidden)]
    type Decoder: Decode<T>;

    #[doc(hidden)]
    fn decoder(&self, layout: Layout) -> Self::Decoder;
}

/// A format in which records of type `T` can be written.
#[diagnostic::on_unimplemented(
    message = "`{T}` cannot be written as `{Self}`",
    note = "a record type needs `#[derive(Serialize)]`"
)]
pub trait WriteFormat<T>: Clone + Send + Sync + 'static {
    #[doc(hidden)]
    type Encoder: Encode<T>;

    #[doc(hidden)]
    const EXTENSION: &'static str;

    #[doc(hidden)]
    fn encoder(&self, layout: Layout) -> Self::Encoder;
}

/// Whether records follow each other in one run of bytes, or each has a message to itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Stream,
    /// No header and no line end.
    Message,
}

/// A format whose records are text, as sockets, messages and the console need: all but Parquet.
pub trait TextFormat: Clone + Send + Sync + 'static {
    #[doc(hidden)]
    fn text_options(&self) -> &TextOptions;
}

#[derive(Clone, Debug)]
pub struct TextOptions {
    pub(crate) encoding: Option<String>,
    pub(crate) max_record_size: usize,
}

impl Default for TextOptions {
    fn default() -> Self {
        Self { encoding: None, max_record_size: DEFAULT_MAX_RECORD_SIZE }
    }
}

/// The extent of the first record in some bytes.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    /// Its length without its terminator.
    pub(crate) len: usize,
    /// Where the next starts.
    pub(crate) next: usize,
    pub(crate) lines: u64,
}

impl Frame {
    /// A line that ends at `end`, or else with the input.
    #[inline]
    pub(crate) fn line(bytes: &[u8], end: Option<usize>, at_end: bool) -> Option<Self> {
        let Some(len) = end else {
            return at_end.then_some(Self { len: bytes.len(), next: bytes.len(), lines: 1 });
        };
        let next = match (bytes[len], bytes.get(len + 1)) {
            (b'\r', Some(b'\n')) => len + 2,
            (b'\r', None) if !at_end => return None,
            _ => len + 1,
        };
        Some(Self { len, next, lines: 1 })
    }
}

/// Finds where records begin and end. `at_end` says that no more bytes will come.
pub trait Framing: 'static {
    /// Reads what comes before the first record, and gives its extent once that is known.
    fn preamble(&mut self, _bytes: &[u8], _at_end: bool) -> Result<Option<Frame>, Flaw> {
        Ok(Some(Frame { len: 0, next: 0, lines: 0 }))
    }

    /// The first record of `bytes`, which is not empty, if all of it is there.
    fn frame(&self, bytes: &[u8], at_end: bool) -> Option<Frame>;

    /// Whether, from anywhere in a record that starts with `bytes`, a line feed leads to the next.
    fn ends_at_line_feed(&self, _bytes: &[u8]) -> bool {
        true
    }
}

pub trait Decode<T>: Framing {
    /// Emits what one record holds: nothing if it is blank or flawed.
    fn decode(&mut self, record: &str, emit: impl FnMut(T)) -> Result<(), Flaw>;
}

/// Writes one file or connection, or any number of messages.
pub trait Encode<T>: 'static {
    fn encode(&mut self, record: T, out: &mut Vec<u8>) -> Result<()>;

    /// Writes what it has held back, and any footer.
    fn finish(&mut self, _out: &mut Vec<u8>) -> Result<()> {
        Ok(())
    }
}
