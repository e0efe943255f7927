//! Our messages over one timely channel.

use std::io::Write;
use std::ops::Range;

use timely_bytes::arc::Bytes;
use timely_communication::allocator::ProcessBuilder;
use timely_communication::allocator::zero_copy::allocator::TcpBuilder;
use timely_communication::{Allocator, Bytesable, Pull, Push};

use crate::Result;
use crate::runtime::message::Message;
use crate::runtime::post::Transport;
use crate::state::codec;

/// Becomes a [`Timely`] on the thread of its worker.
pub(super) enum Builder {
    Threads(ProcessBuilder),
    Processes(TcpBuilder),
}

pub(super) struct Timely {
    senders: Vec<Box<dyn Push<Parcel>>>,
    receiver: Box<dyn Pull<Parcel>>,
    allocator: Allocator,
    /// The workers of this process.
    neighbours: Range<usize>,
}

/// Timely's conversions cannot fail, so messages are encoded before they reach it.
enum Parcel {
    Moved(Message),
    Encoded(Vec<u8>),
}

impl Parcel {
    fn bytes(&self) -> &[u8] {
        match self {
            Self::Encoded(bytes) => bytes,
            Self::Moved(_) => unreachable!("timely moves what stays within a process"),
        }
    }
}

impl Bytesable for Parcel {
    fn from_bytes(bytes: Bytes) -> Self {
        Self::Encoded(bytes.to_vec())
    }

    fn length_in_bytes(&self) -> usize {
        self.bytes().len()
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        writer.write_all(self.bytes()).expect("timely reserves `length_in_bytes` of memory");
    }
}

impl Timely {
    pub(super) fn new(builder: Builder, threads: usize) -> Self {
        let mut allocator = match builder {
            Builder::Threads(builder) => Allocator::Process(builder.build()),
            Builder::Processes(builder) => Allocator::Tcp(builder.build()),
        };
        let (senders, receiver) = allocator.allocate(0);
        let first = allocator.index() / threads * threads;
        Self { senders, receiver, allocator, neighbours: first..first + threads }
    }
}

impl Transport for Timely {
    fn send(&mut self, to: usize, message: Message) -> Result<()> {
        let parcel = match self.neighbours.contains(&to) {
            true => Parcel::Moved(message),
            false => Parcel::Encoded(codec::encode(&message)?),
        };
        self.senders[to].send(parcel);
        self.allocator.release();
        Ok(())
    }

    fn receive(&mut self) -> Result<Option<Message>> {
        let parcel = self.receiver.recv().or_else(|| {
            self.allocator.receive();
            // They say which channel has news, and there is only one.
            self.allocator.events().borrow_mut().clear();
            self.receiver.recv()
        });
        Ok(match parcel {
            Some(Parcel::Moved(message)) => Some(message),
            Some(Parcel::Encoded(bytes)) => Some(codec::decode(&bytes)?),
            None => None,
        })
    }
}
