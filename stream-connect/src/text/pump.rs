//! Moves blocking reads to a thread of their own, so that they do not hold up a worker.

use std::io::{self, Cursor, ErrorKind, Read};
use std::sync::mpsc::{Receiver, TryRecvError, sync_channel};
use std::task::Waker;

const CHUNK: usize = 64 << 10;

/// A reader that fails with `WouldBlock` rather than wait, and wakes the worker when it has more.
pub(crate) struct Pump {
    chunks: Receiver<io::Result<Vec<u8>>>,
    current: Cursor<Vec<u8>>,
}

impl Pump {
    pub(crate) fn start<R: Read>(
        open: impl FnOnce() -> io::Result<R> + Send + 'static,
        waker: &Waker,
    ) -> io::Result<Self> {
        let ((sender, chunks), waker) = (sync_channel(4), waker.clone());
        let pump = move || {
            let pass_on = || {
                let (mut input, mut buffer) = (open()?, vec![0; CHUNK]);
                loop {
                    match input.read(&mut buffer) {
                        Ok(0) => return Ok(()),
                        Ok(len) if sender.send(Ok(buffer[..len].to_vec())).is_ok() => {
                            waker.wake_by_ref();
                        }
                        Ok(_) => return Ok(()),
                        Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                        Err(cause) => return Err(cause),
                    }
                }
            };
            if let Err(cause) = pass_on() {
                // If the reader has left, nobody is there to be told.
                _ = sender.send(Err(cause));
            }
            drop(sender);
            waker.wake();
        };
        std::thread::Builder::new().name("text input".into()).spawn(pump)?;
        Ok(Self { chunks, current: Cursor::default() })
    }
}

impl Read for Pump {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            if let len @ 1.. = self.current.read(out)? {
                return Ok(len);
            }
            match self.chunks.try_recv() {
                Ok(chunk) => self.current = Cursor::new(chunk?),
                Err(TryRecvError::Empty) => return Err(ErrorKind::WouldBlock.into()),
                Err(TryRecvError::Disconnected) => return Ok(0),
            }
        }
    }
}
