//! Undoes gzip, and brings text to UTF-8.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;
use stream_core::{Error, Result};

use crate::format::contract::TextOptions;
use crate::format::flaw::Flaw;

const NOT_TEXT: [(&[u8], &str); 5] = [
    (b"PK\x03\x04", "a zip archive or an Excel workbook"),
    (b"PAR1\x15", "Parquet"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"\xff\xfe\0\0", "UTF-32"),
];

/// The encoding that the user has named.
pub(super) fn named(options: &TextOptions) -> Result<Option<&'static Encoding>> {
    let by_label = |label: &String| {
        let message = format!("`{label}` is not the label of an encoding, as `windows-1251` is");
        Encoding::for_label_no_replacement(label.as_bytes())
            .ok_or_else(|| Error::new(stream_core::ErrorKind::InvalidJob, message))
    };
    options.encoding.as_ref().map(by_label).transpose()
}

/// One record as text. With `guess`, one that is not UTF-8 may be Windows-1252.
#[inline]
pub(crate) fn to_text(bytes: &[u8], guess: bool) -> Result<Cow<'_, str>, Flaw> {
    std::str::from_utf8(bytes).map(Cow::Borrowed).or_else(|_| not_utf8(bytes, guess))
}

#[cold]
fn not_utf8(bytes: &[u8], guess: bool) -> Result<Cow<'_, str>, Flaw> {
    if guess && looks_western(bytes) {
        return Ok(WINDOWS_1252.decode_without_bom_handling(bytes).0);
    }
    let reason = "it is not UTF-8; name the encoding, as in `encoding(\"windows-1251\")`";
    Err(Flaw::new(reason).with_value(&String::from_utf8_lossy(bytes)))
}

/// Any bytes are valid Windows-1252, so what tells it from other code pages is that Western text
/// has its accents one or two at a time, among plain letters, and no symbols inside words.
fn looks_western(bytes: &[u8]) -> bool {
    if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) {
        return false;
    }
    let mut start = 0;
    bytes.chunk_by(|a, b| a.is_ascii() == b.is_ascii()).all(|run| {
        let (before, after) = (bytes[..start].last(), bytes.get(start + run.len()));
        start += run.len();
        let letters = [before, after].into_iter().flatten().filter(|b| b.is_ascii_alphabetic());
        let letters = letters.count();
        let misplaced = |byte: &u8| match byte {
            0x81 | 0x8d | 0x8f | 0x90 | 0x9d => true,
            0xa1..=0xac | 0xaf..=0xb3 | 0xb6 | 0xb8..=0xbf => letters == 2,
            _ => false,
        };
        let short = match run {
            // The first half of a UTF-8 character, cut off by the end of the input.
            [0xc2 | 0xc3] if after.is_none() => false,
            [_] | [0xa0, _] | [_, 0xa0] => true,
            // Quotation marks and dashes beside other signs, as in “€5” or 20°–25°.
            [_, _] | [_, _, _]
                if run.iter().any(|&b| b < 0xa0) && run.iter().all(|&b| b < 0xc0) =>
            {
                true
            }
            [_, _] => letters > 0,
            [_, _, _] => letters > 0 && run.iter().any(|&byte| byte < 0xc0),
            _ => false,
        };
        run.is_ascii() || short && !run.iter().any(misplaced)
    })
}

/// Reads input as it is, or through whatever its first bytes call for.
pub(super) struct Decoded {
    inner: Box<dyn Read>,
    /// The first bytes, until there are enough to judge.
    head: Option<Vec<u8>>,
    encoding: Option<&'static Encoding>,
    unzipped: bool,
    transcoded: bool,
}

impl Decoded {
    pub(super) fn new(inner: Box<dyn Read>, encoding: Option<&'static Encoding>) -> Self {
        Self { inner, head: Some(Vec::new()), encoding, unzipped: false, transcoded: false }
    }

    /// Whether its bytes are the input's own, so that an offset in one is an offset in the other.
    pub(super) fn is_verbatim(&self) -> bool {
        !self.unzipped && !self.transcoded
    }

    /// Goes on with the same verbatim input, opened at another offset.
    pub(super) fn continue_with(&mut self, inner: Box<dyn Read>) {
        self.inner = inner;
    }

    fn sniff(&mut self) -> io::Result<()> {
        while let Some(head) = &mut self.head {
            let mut bytes = [0; 8];
            let count = self.inner.read(&mut bytes)?;
            head.extend_from_slice(&bytes[..count]);
            if count > 0 && head.len() < 2 {
                continue;
            }
            if let Some((_, what)) = NOT_TEXT.iter().find(|(magic, _)| head.starts_with(magic)) {
                let message = format!("it is {what}, and not text that can be read");
                return Err(io::Error::new(ErrorKind::InvalidData, message));
            }
            let gzip = !self.unzipped && head.starts_with(b"\x1f\x8b");
            let encoding = match head[..] {
                _ if self.encoding.is_some() => self.encoding,
                [0xff, 0xfe, ..] | [1..=255, 0, ..] => Some(UTF_16LE),
                [0xfe, 0xff, ..] | [0, 1..=255, ..] => Some(UTF_16BE),
                _ => None,
            };
            let rest = std::mem::replace(&mut self.inner, Box::new(io::empty()));
            let whole = Cursor::new(std::mem::take(head)).chain(rest);
            if gzip {
                (self.inner, self.unzipped) = (Box::new(MultiGzDecoder::new(whole)), true);
                continue;
            }
            self.head = None;
            self.inner = match encoding.filter(|&encoding| encoding != UTF_8) {
                None => Box::new(whole),
                Some(encoding) => {
                    self.transcoded = true;
                    let decoder = Some(encoding.new_decoder());
                    Box::new(Transcoder { inner: BufReader::new(whole), decoder, malformed: false })
                }
            };
        }
        Ok(())
    }
}

impl Read for Decoded {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.sniff()?;
        self.inner.read(out)
    }
}

/// It must be given room for a whole character.
struct Transcoder<R> {
    inner: R,
    /// `None` after the end.
    decoder: Option<Decoder>,
    malformed: bool,
}

impl<R: BufRead> Read for Transcoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder {
            if self.malformed {
                let message = format!("it is not valid {}", decoder.encoding().name());
                return Err(io::Error::new(ErrorKind::InvalidData, message));
            }
            let bytes = self.inner.fill_buf()?;
            let last = bytes.is_empty();
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(bytes, out, last);
            self.inner.consume(read);
            // What came before the fault is handed over first, so that its line can be named.
            self.malformed = matches!(result, DecoderResult::Malformed(..));
            if last && result == DecoderResult::InputEmpty {
                self.decoder = None;
            }
            if written > 0 {
                return Ok(written);
            }
        }
        Ok(0)
    }
}
