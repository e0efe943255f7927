//! Reads a file that is still growing.

use std::io::{self, ErrorKind, Read};

use super::location::{Entry, Location};

/// How many first bytes are compared to see that it is still the same file.
const HEAD: u64 = 256;

/// At the end of the file it lets go of it and fails with `WouldBlock`. It never ends.
pub(super) struct Tail {
    file: Location,
    offset: u64,
    open: Option<Box<dyn Read + Send>>,
    head: Vec<u8>,
}

impl Tail {
    pub(super) fn new(file: Location, offset: u64) -> Self {
        Self { file, offset, open: None, head: Vec::new() }
    }

    fn open_if_grown(&mut self) -> io::Result<Option<Box<dyn Read + Send>>> {
        let Location { store, path } = &self.file;
        let Some(Entry::File { size }) = self.file.find()? else { return Ok(None) };
        if size == self.offset {
            return Ok(None);
        }
        let mut head = Vec::new();
        store.open(path, 0)?.take(HEAD).read_to_end(&mut head)?;
        if size < self.offset || !head.starts_with(&self.head) {
            return Err(io::Error::other("it was replaced or cut short while it was watched"));
        }
        self.head = head;
        store.open(path, self.offset).map(Some)
    }
}

impl Read for Tail {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.open.is_none() {
            self.open = self.open_if_grown()?;
        }
        let count = self.open.as_mut().map_or(Ok(0), |file| file.read(out))?;
        self.offset += count as u64;
        if count == 0 {
            self.open = None;
            return Err(ErrorKind::WouldBlock.into());
        }
        Ok(count)
    }
}
