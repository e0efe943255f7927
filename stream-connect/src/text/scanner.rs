//! Cuts input into records, and keeps the place from which to resume.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use stream_core::source::ReadStatus;
use stream_core::{Error, ErrorKind, Result};

use super::encoding::{self, Decoded};
use crate::DeadLetter;
use crate::format::contract::{Frame, Framing, TextOptions};
use crate::format::flaw::Flaw;
use crate::format::lines::frame_line;

const CHUNK: usize = 64 << 10;

/// How many of a file's first bytes identify it.
const HEAD: usize = 1024;

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// Opens the input again at an offset.
type Reopen = Box<dyn Fn(u64) -> io::Result<Box<dyn Read>>>;

/// Where the next record starts.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Position {
    /// In bytes of UTF-8 after gzip is undone.
    offset: u64,
    /// Lines between `lines_from` and `offset`.
    lines: u64,
    /// Not zero in a part of a file, whose earlier lines are counted only for a message.
    lines_from: u64,
    /// The CRC-32 of the first bytes that were read, up to `HEAD`.
    head: u32,
}

pub(crate) enum Next {
    /// [`Scanner::text`] has it.
    Record,
    Flawed(Flaw),
    Pause(Progress),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Progress {
    More,
    /// The input has nothing for now.
    Starved,
    Ended,
}

impl Progress {
    /// For input that wakes the worker when it has more.
    pub(crate) fn into_status(self) -> ReadStatus {
        match self {
            Self::More => ReadStatus::More,
            Self::Starved => ReadStatus::Waiting(Duration::MAX),
            Self::Ended => ReadStatus::Finished,
        }
    }
}

enum Stage {
    Preamble,
    /// Discarding input up to this position.
    Seeking(Position),
    /// Discarding the rest of a line that belongs to the part before.
    Aligning,
    Records,
    /// Discarding the rest of a record that is too large, which starts at this position.
    Oversize(Position),
}

pub(crate) struct Scanner {
    name: String,
    input: Decoded,
    reopen: Option<Reopen>,
    max_record_size: usize,
    guess_encoding: bool,
    stage: Stage,
    buffer: Vec<u8>,
    /// What is in the buffer and not consumed. It starts at `at`.
    unread: Range<usize>,
    at: Position,
    at_end: bool,
    head: Vec<u8>,
    resume: Option<Position>,
    /// The offsets at which a record of this part may start, if the file is read in parts.
    part: Option<Range<u64>>,
    /// The last record in the buffer, and the lines before it.
    record: (Range<usize>, u64),
    oversize: Option<Vec<u8>>,
}

impl Scanner {
    pub(crate) fn new(name: String, input: Box<dyn Read>, options: &TextOptions) -> Result<Self> {
        let encoding = encoding::named(options)?;
        Ok(Self {
            name,
            input: Decoded::new(input, encoding),
            reopen: None,
            max_record_size: options.max_record_size,
            guess_encoding: encoding.is_none(),
            stage: Stage::Preamble,
            buffer: Vec::new(),
            unread: 0..0,
            at: Position::default(),
            at_end: false,
            head: Vec::new(),
            resume: None,
            part: None,
            record: (0..0, 0),
            oversize: None,
        })
    }

    /// Reads only a part of the input, or from a position. Either way the preamble is read first.
    pub(crate) fn within(
        self,
        part: Option<Range<u64>>,
        resume: Option<Position>,
        reopen: Reopen,
    ) -> Self {
        let resume = resume.filter(|position| position.offset > 0);
        Self { part, resume, reopen: Some(reopen), ..self }
    }

    pub(crate) fn position(&self) -> Position {
        let at = match self.stage {
            Stage::Records => self.at,
            Stage::Oversize(start) => start,
            Stage::Preamble | Stage::Seeking(_) | Stage::Aligning => {
                return self.resume.unwrap_or_default();
            }
        };
        Position { head: self.head_checksum(at.offset), ..at }
    }

    fn head_checksum(&self, offset: u64) -> u32 {
        crc32fast::hash(&self.head[..offset.min(self.head.len() as u64) as usize])
    }

    /// The last record.
    #[inline]
    pub(crate) fn text(&self) -> Result<Cow<'_, str>, Flaw> {
        encoding::to_text(&self.buffer[self.record.0.clone()], self.guess_encoding)
    }

    /// Finds the next record. With `skip_oversize`, it can go on after one that is too large.
    pub(crate) fn next(&mut self, framing: &mut dyn Framing, skip_oversize: bool) -> Result<Next> {
        let found = match self.stage {
            Stage::Records => self.scan(framing, skip_oversize)?,
            Stage::Preamble => return self.read_preamble(framing).map(Next::Pause),
            Stage::Seeking(target) => self.discard_until(target)?,
            Stage::Aligning | Stage::Oversize(_) => self.discard_line(),
        };
        found.map_or_else(|| self.fill().map(Next::Pause), Ok)
    }

    /// `None` asks for more input, here and below.
    #[inline]
    fn scan(&mut self, framing: &dyn Framing, skip_oversize: bool) -> Result<Option<Next>> {
        let bytes = &self.buffer[self.unread.clone()];
        if self.part.as_ref().is_some_and(|part| self.at.offset >= part.end) {
            return Ok(Some(Next::Pause(Progress::Ended)));
        }
        if bytes.is_empty() {
            return Ok(self.at_end.then_some(Next::Pause(Progress::Ended)));
        }
        let (start, limit) = (self.unread.start, self.max_record_size);
        let Some(frame) = framing.frame(bytes, self.at_end) else {
            // The slack is for a terminator of which only a part has come.
            if bytes.len() <= limit.saturating_add(HEAD) {
                return Ok(None);
            }
            if !skip_oversize || !framing.ends_at_line_feed(bytes) {
                return Err(self.fail(Flaw::too_large(limit)));
            }
            (self.oversize, self.stage) = (Some(bytes[..limit].to_vec()), Stage::Oversize(self.at));
            return Ok(Some(Next::Pause(Progress::More)));
        };
        if self.part.is_some() && (frame.lines > 1 || bytes[frame.next - 1] == b'\r') {
            let reason = "a record that is not one line ending in LF rules out `split_size`";
            return Err(self.fail(Flaw::new(reason)));
        }
        self.record = (start..start + frame.len.min(limit), self.at.lines);
        self.consume(frame.next, frame.lines);
        Ok(Some(if frame.len > limit {
            Next::Flawed(Flaw::too_large(limit))
        } else {
            Next::Record
        }))
    }

    #[inline]
    fn consume(&mut self, bytes: usize, lines: u64) {
        self.unread.start += bytes;
        self.at.offset += bytes as u64;
        self.at.lines += lines;
    }

    fn read_preamble(&mut self, framing: &mut dyn Framing) -> Result<Progress> {
        // A format may learn from the first rows, so it gets as many whenever the file is opened.
        let (wanted, mut progress) = (CHUNK.max(2 * self.unread.len()), Progress::More);
        while progress == Progress::More && !self.at_end && self.unread.len() < wanted {
            progress = self.fill()?;
        }
        let bytes = &self.buffer[..self.unread.end.min(wanted)];
        let at_end = self.at_end && bytes.len() == self.unread.end;
        if let Some(resume) = self.resume
            && ((self.head.len() as u64) < resume.offset.min(HEAD as u64)
                || self.head_checksum(resume.offset) != resume.head)
        {
            return Err(self.changed());
        }
        if !at_end && BYTE_ORDER_MARK.starts_with(bytes) {
            return Ok(progress);
        }
        let mark = if bytes.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
        match framing.preamble(&bytes[mark..], at_end) {
            Ok(Some(Frame { next, lines, .. })) => self.consume(mark + next, lines),
            Ok(None) if bytes.len() <= self.max_record_size.max(CHUNK) => return Ok(progress),
            Ok(None) => return Err(self.fail(Flaw::too_large(self.max_record_size))),
            Err(flaw) => return Err(flaw.into_error(&self.name)),
        }
        self.leave_preamble(framing)?;
        Ok(Progress::More)
    }

    fn leave_preamble(&mut self, framing: &dyn Framing) -> Result<()> {
        if !self.input.is_verbatim() || !framing.ends_at_line_feed(&[]) {
            // Parts cannot be found in this file, so the first takes it all.
            self.part = self.part.take().filter(|part| part.start > 0).map(|_| 0..0);
        }
        let part_start = self.part.as_ref().map_or(0, |part| part.start);
        let (stage, offset) = match self.resume {
            Some(resume) if resume.offset > self.at.offset => {
                (Stage::Seeking(resume), resume.offset)
            }
            None if part_start > self.at.offset => (Stage::Aligning, part_start),
            _ => (Stage::Records, 0),
        };
        self.stage = stage;
        // Starting a byte early shows whether the file still reaches that far, and a line ends there.
        if let (Some(reopen), Some(offset)) = (&self.reopen, offset.checked_sub(1))
            && self.input.is_verbatim()
        {
            self.input.continue_with(reopen(offset).map_err(|cause| self.unreadable(cause))?);
            (self.unread, self.at.offset, self.at_end) = (0..0, offset, false);
        }
        Ok(())
    }

    fn discard_until(&mut self, target: Position) -> Result<Option<Next>> {
        self.consume((target.offset - self.at.offset).min(self.unread.len() as u64) as usize, 0);
        if self.at.offset < target.offset {
            return if self.at_end { Err(self.changed()) } else { Ok(None) };
        }
        (self.at, self.stage) = (target, Stage::Records);
        Ok(Some(Next::Pause(Progress::More)))
    }

    fn discard_line(&mut self) -> Option<Next> {
        let bytes = &self.buffer[self.unread.clone()];
        let Some(line) = frame_line(bytes, self.at_end) else {
            // A last CR stays, since an LF may follow it.
            self.consume(bytes.len() - usize::from(bytes.ends_with(b"\r")), 0);
            return None;
        };
        self.consume(line.next, line.lines);
        if let Stage::Oversize(start) = std::mem::replace(&mut self.stage, Stage::Records) {
            self.record = (0..0, start.lines);
            return Some(Next::Flawed(Flaw::too_large(self.max_record_size)));
        }
        (self.at.lines, self.at.lines_from) = (0, self.at.offset);
        Some(Next::Pause(Progress::More))
    }

    /// Reads more. A long record doubles what is asked for, so that it is scanned only a few times.
    fn fill(&mut self) -> Result<Progress> {
        let kept = self.unread.len();
        self.buffer.copy_within(self.unread.clone(), 0);
        self.unread = 0..kept;
        let room = kept.min(self.max_record_size.saturating_sub(kept)).max(CHUNK);
        self.buffer.resize(self.buffer.len().max(kept + room), 0);
        while self.unread.len() - kept < room / 2 && !self.at_end {
            match self.input.read(&mut self.buffer[self.unread.end..kept + room]) {
                Ok(count) => self.note_read(count),
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) if cause.kind() != io::ErrorKind::WouldBlock => {
                    return Err(self.unreadable(cause));
                }
                Err(_) if self.unread.len() == kept => return Ok(Progress::Starved),
                Err(_) => break,
            }
        }
        Ok(Progress::More)
    }

    fn note_read(&mut self, count: usize) {
        if self.at.offset + self.unread.len() as u64 == self.head.len() as u64 {
            let new = &self.buffer[self.unread.end..][..count];
            self.head.extend(new.iter().take(HEAD - self.head.len()));
        }
        self.unread.end += count;
        self.at_end = count == 0;
    }

    /// Gives back the buffer's spare room, since thousands of files may be idle at once.
    pub(crate) fn rest(&mut self) {
        self.buffer.truncate(self.unread.end);
        self.buffer.shrink_to_fit();
    }

    /// The last record as a dead letter, or the error if its flaw is one of the whole input.
    pub(crate) fn dead_letter(&mut self, flaw: Flaw) -> Result<DeadLetter> {
        let flaw = flaw.or_fail(&self.name)?;
        let (range, lines) = self.record.clone();
        let line = self.line_after(lines)?;
        let oversize = self.oversize.take();
        Ok(flaw.at(&self.name, line, oversize.as_deref().unwrap_or(&self.buffer[range])))
    }

    /// The error for a flaw in the record that comes next.
    fn fail(&mut self, flaw: Flaw) -> Error {
        match self.line_after(self.at.lines) {
            Ok(line) => flaw.at(&self.name, line, &[]).into_error(),
            Err(error) => error,
        }
    }

    fn line_after(&mut self, lines: u64) -> Result<String> {
        let mut earlier = 0;
        if let (Some(reopen), from @ 1..) = (&self.reopen, self.at.lines_from) {
            let counted = reopen(0).and_then(|input| count_lines(input.take(from)));
            earlier = counted.map_err(|cause| self.unreadable(cause))?;
            (self.at.lines, self.at.lines_from) = (self.at.lines + earlier, 0);
        }
        Ok(format!("line {}", earlier + lines + 1))
    }

    fn unreadable(&self, cause: io::Error) -> Error {
        let pending = memchr::memchr_iter(b'\n', &self.buffer[self.unread.clone()]).count() as u64;
        let place = match (self.at.lines + pending, self.at.lines_from) {
            (lines @ 1.., 0) => format!(" past line {lines}"),
            _ => String::new(),
        };
        Error::io(format!("cannot read {}{place}", self.name), cause)
    }

    fn changed(&self) -> Error {
        let reason = "has been replaced or cut short since the checkpoint that read a part of it";
        Error::new(ErrorKind::Checkpoint, format!("{} {reason}", self.name))
    }
}

fn count_lines(input: impl Read) -> io::Result<u64> {
    let (mut input, mut lines) = (BufReader::with_capacity(CHUNK, input), 0);
    while let bytes @ [_, ..] = input.fill_buf()? {
        let len = bytes.len();
        lines += memchr::memchr_iter(b'\n', bytes).count() as u64;
        input.consume(len);
    }
    Ok(lines)
}
