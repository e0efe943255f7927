//! The socket that timely's network threads see.
//!
//! Those threads panic on any I/O error, and wait for ever for a silent peer. So a link never shows
//! them an error: it fails the job itself, and feigns a clean end of the stream. It also carries
//! heartbeats and the cause of a failure, which do not wait for a busy worker.

use std::io::{self, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use timely_communication::allocator::zero_copy::stream::Stream;
use timely_communication::networking::MessageHeader;

use super::handshake::Peer;
use crate::runtime::doorbell::Doorbell;
use crate::runtime::message::Fault;
use crate::runtime::{JobControl, lock, spawn};
use crate::state::codec;
use crate::{Error, ErrorKind, Result};

/// A frame is one of these bytes, a 32-bit length, and that many bytes. Empty data is a heartbeat.
const DATA: u8 = 0;
const FAILURE: u8 = 1;
const MAX_FRAME: usize = 1 << 20;

/// The header with which timely ends a stream.
const GOODBYE: MessageHeader =
    MessageHeader { channel: 0, source: 0, target_lower: 0, target_upper: 0, length: 0, seqno: 0 };

#[derive(Clone)]
pub(super) struct Link(Arc<Shared>);

struct Shared {
    peer: String,
    silence_timeout: Duration,
    control: Arc<JobControl>,
    socket: TcpStream,
    /// Held while a frame is written. False once nothing more may be.
    writable: Mutex<bool>,
    incoming: Mutex<Incoming>,
}

struct Incoming {
    reader: BufReader<TcpStream>,
    /// The peer's timely stream. Only whole messages are passed on, so that it can be ended anywhere.
    bytes: Vec<u8>,
    passed_on: usize,
    whole: usize,
    ended: bool,
}

impl Link {
    pub(super) fn new(
        peer: Peer,
        silence_timeout: Duration,
        control: &Arc<JobControl>,
    ) -> Result<Self> {
        let Peer { socket, name, patience } = peer;
        let reader =
            socket.set_read_timeout(Some(silence_timeout)).and_then(|()| socket.try_clone());
        let reader = BufReader::new(reader.map_err(|cause| Error::io(&name, cause))?);
        let incoming = Incoming { reader, bytes: Vec::new(), passed_on: 0, whole: 0, ended: false };
        let shared = Arc::new(Shared {
            peer: name,
            silence_timeout,
            control: Arc::clone(control),
            socket,
            writable: Mutex::new(true),
            incoming: Mutex::new(incoming),
        });
        let (link, control) = (Arc::downgrade(&shared), Arc::clone(control));
        spawn("heartbeat", move || {
            control.register(Doorbell::new().into());
            while link.upgrade().is_some_and(|link| link.beat()) {
                std::thread::park_timeout(patience / 4);
            }
        })?;
        Ok(Self(shared))
    }
}

impl Shared {
    /// Says whether to go on beating.
    fn beat(&self) -> bool {
        if self.control.has_failed() {
            self.hang_up();
        }
        self.write_frame(DATA, &[])
    }

    /// An error is left for the reading side to find, which may yet learn the peer's own account.
    fn write_frame(&self, kind: u8, bytes: &[u8]) -> bool {
        let mut writable = lock(&self.writable);
        let frame = [&[kind][..], &(bytes.len() as u32).to_le_bytes(), bytes].concat();
        *writable = *writable && (&self.socket).write_all(&frame).is_ok();
        *writable
    }

    /// Ends the outgoing half, telling the peer why if the job has failed.
    fn hang_up(&self) {
        if let Some(Ok(fault)) = self.control.describe_failure().as_ref().map(codec::encode) {
            self.write_frame(FAILURE, &fault);
        }
        *lock(&self.writable) = false;
        let _ = self.socket.shutdown(Shutdown::Write);
    }

    /// Reads until a whole message is at hand, or the stream has ended one way or another.
    fn receive(&self, incoming: &mut Incoming) {
        incoming.bytes.drain(..incoming.whole);
        (incoming.passed_on, incoming.whole) = (0, 0);
        let mut said_goodbye = false;
        // A failure can follow the goodbye, so the stream is read to its very end.
        let cause = loop {
            if let Err(cause) = incoming.read_frame() {
                break cause;
            }
            while !said_goodbye
                && let Some(header) = MessageHeader::try_read(&incoming.bytes[incoming.whole..])
            {
                said_goodbye = header.length == 0;
                incoming.whole += if said_goodbye { 0 } else { header.required_bytes() };
            }
            if incoming.whole > 0 && !said_goodbye {
                return;
            }
        };
        if let Some(error) = self.explain(cause, said_goodbye) {
            tracing::warn!(peer = self.peer, %error, "peer lost");
            self.control.fail(error);
            // The peer may read nothing more, so a writer that is blocked on it must be set free.
            let _ = self.socket.shutdown(Shutdown::Both);
        }
        incoming.ended = true;
        incoming.bytes.truncate(incoming.whole);
        GOODBYE.write_to(&mut incoming.bytes).expect("writing to memory cannot fail");
        incoming.whole = incoming.bytes.len();
    }

    fn explain(&self, cause: Interruption, said_goodbye: bool) -> Option<Error> {
        let peer = &self.peer;
        let message = match cause {
            Interruption::Failed(fault) => {
                return Some(Error::from(fault).context(format_args!("{peer} failed")));
            }
            Interruption::Io(_) if said_goodbye => return None,
            Interruption::Io(cause) => match cause.kind() {
                io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut => {
                    format!("{peer} has been silent for {:?}", self.silence_timeout)
                }
                io::ErrorKind::UnexpectedEof => format!("{peer} is gone: it closed the connection"),
                _ => format!("{peer} is gone: {cause}"),
            },
        };
        Some(Error::new(ErrorKind::Cluster, message))
    }
}

enum Interruption {
    Io(io::Error),
    Failed(Fault),
}

impl From<io::Error> for Interruption {
    fn from(cause: io::Error) -> Self {
        Self::Io(cause)
    }
}

impl Incoming {
    fn read_frame(&mut self) -> Result<(), Interruption> {
        let mut head = [0; 5];
        self.reader.read_exact(&mut head)?;
        let [kind, length @ ..] = head;
        let (start, length) = (self.bytes.len(), u32::from_le_bytes(length) as usize);
        if kind > FAILURE || length > MAX_FRAME {
            return Err(io::Error::other("it sent a malformed frame").into());
        }
        self.bytes.resize(start + length, 0);
        self.reader.read_exact(&mut self.bytes[start..])?;
        if kind == DATA {
            return Ok(());
        }
        Err(Interruption::Failed(codec::decode(&self.bytes[start..]).map_err(io::Error::other)?))
    }
}

impl Read for Link {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let incoming = &mut *lock(&self.0.incoming);
        if incoming.passed_on == incoming.whole && !incoming.ended {
            self.0.receive(incoming);
        }
        let count = (&incoming.bytes[incoming.passed_on..incoming.whole]).read(buffer)?;
        incoming.passed_on += count;
        Ok(count)
    }
}

impl Write for Link {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(MAX_FRAME)];
        self.0.write_frame(DATA, bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Link {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(self.clone())
    }

    fn set_nonblocking(&self, _: bool) -> io::Result<()> {
        Ok(())
    }

    fn shutdown(&self, _: Shutdown) -> io::Result<()> {
        self.0.hang_up();
        Ok(())
    }
}
