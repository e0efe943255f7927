//! Text over TCP, as a client. Nothing is acknowledged, so a broken connection may lose records.

use std::error::Error as _;
use std::io::{self, ErrorKind, Write};
use std::marker::PhantomData;
use std::net::{Shutdown, TcpStream, ToSocketAddrs};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use stream_core::sink::{Sink, SinkHandle};
use stream_core::source::{ReadStatus, Source, SourceOutput, SplitReader};
use stream_core::stream::Stream;
use stream_core::time::Timestamp;
use stream_core::{Data, Env, Error, Result, WorkerContext};

use crate::dead_letter::Policy;
use crate::format::contract::{Encode, Layout, TextFormat};
use crate::format::{ReadFormat, WriteFormat};
use crate::retry::Failure;
use crate::text::pump::Pump;
use crate::text::{Progress, Scanner, read_records};
use crate::{Destination, Input, Retry};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const WRITE_TIMEOUT: Duration = Duration::from_secs(60);

/// A TCP server to read a text format from, or to write one to.
///
/// One worker reads, until the server closes the connection. Each worker that writes has a
/// connection of its own, which it opens again if it breaks.
#[derive(Clone, Debug)]
#[must_use]
pub struct Socket<F> {
    address: String,
    format: F,
    retry: Retry,
    reconnect: bool,
}

impl<F> Socket<F> {
    /// The server at `HOST:PORT`.
    pub fn new(address: impl ToString, format: F) -> Self {
        Self { address: address.to_string(), format, retry: Retry::default(), reconnect: false }
    }

    /// Sets how often connecting is tried.
    pub fn retry(mut self, retry: Retry) -> Self {
        self.retry = retry;
        self
    }

    /// Makes a source connect again when its connection closes or breaks, so that it never ends.
    pub fn reconnect(mut self) -> Self {
        self.reconnect = true;
        self
    }
}

fn connect(address: &str) -> Result<TcpStream, Failure> {
    let failure = |cause: io::Error| Failure::new(cause.kind() != ErrorKind::InvalidInput, cause);
    let mut outcome = Err(io::Error::other("the host has no address"));
    for address in address.to_socket_addrs().map_err(failure)? {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, CONNECT_TIMEOUT));
    }
    let stream = outcome.map_err(failure)?;
    stream.set_nodelay(true).and(stream.set_write_timeout(Some(WRITE_TIMEOUT))).map_err(failure)?;
    Ok(stream)
}

impl<T: 'static, F: ReadFormat<T>> Input<T> for Socket<F> {
    fn add_to<P: Policy<T>>(self, env: &Env) -> Stream<P::Item> {
        env.from_source(SocketSource::<T, F, P>(self, PhantomData))
    }
}

struct SocketSource<T, F, P>(Socket<F>, PhantomData<fn(P) -> T>);

impl<T: 'static, F: ReadFormat<T>, P: Policy<T>> Source for SocketSource<T, F, P> {
    type Item = P::Item;
    type Reader = SocketReader<T, F, P>;

    fn name(&self) -> &str {
        "read_socket"
    }

    fn detail(&self) -> String {
        self.0.address.clone()
    }

    fn is_bounded(&self) -> bool {
        !self.0.reconnect
    }

    fn splits(&self) -> Result<Vec<String>> {
        Ok(vec!["connection".to_owned()])
    }

    fn open(&self, _: &str, _: Option<()>, worker: &WorkerContext) -> Result<Self::Reader> {
        SocketReader::open(self.0.clone(), worker.clone(), Duration::ZERO)
    }
}

struct SocketReader<T, F: ReadFormat<T>, P> {
    socket: Socket<F>,
    worker: WorkerContext,
    scanner: Scanner,
    decoder: F::Decoder,
    /// The connection once it is made, so that its blocked thread can be ended.
    connection: Arc<OnceLock<TcpStream>>,
    policy: PhantomData<fn(P)>,
}

impl<T, F: ReadFormat<T>, P> SocketReader<T, F, P> {
    fn open(socket: Socket<F>, worker: WorkerContext, delay: Duration) -> Result<Self> {
        let connection = Arc::new(OnceLock::new());
        let (address, retry) = (socket.address.clone(), socket.retry);
        let shared = Arc::downgrade(&connection);
        let open = move || {
            std::thread::sleep(delay);
            let attempt = || {
                let shared = shared.upgrade().ok_or(Failure::new(false, "the job has ended"))?;
                let stream = connect(&address)?;
                shared
                    .get_or_init(|| stream)
                    .try_clone()
                    .map_err(|cause| Failure::new(false, cause))
            };
            retry.run("cannot connect", attempt).map_err(io::Error::other)
        };
        let input = Box::new(Pump::start(open, worker.waker())?);
        let scanner = Scanner::new(socket.address.clone(), input, socket.format.text_options())?;
        let decoder = socket.format.decoder(Layout::Stream);
        Ok(Self { socket, worker, scanner, decoder, connection, policy: PhantomData })
    }
}

fn is_broken_connection(error: &Error) -> bool {
    let kind = error.source().and_then(|cause| cause.downcast_ref()).map(io::Error::kind);
    matches!(
        kind,
        Some(ErrorKind::ConnectionReset | ErrorKind::ConnectionAborted | ErrorKind::TimedOut)
    )
}

impl<T: 'static, F: ReadFormat<T>, P: Policy<T>> SplitReader for SocketReader<T, F, P> {
    type Item = P::Item;
    type Position = ();

    fn read(&mut self, out: &mut SourceOutput<'_, P::Item>) -> Result<ReadStatus> {
        match read_records::<T, P>(&mut self.scanner, &mut self.decoder, out, &self.worker) {
            Ok(Progress::Ended) if self.socket.reconnect => {}
            Err(error) if self.socket.reconnect && is_broken_connection(&error) => {
                tracing::warn!("{error}; any unfinished record is dropped");
            }
            progress => return progress.map(Progress::into_status),
        }
        *self =
            Self::open(self.socket.clone(), self.worker.clone(), self.socket.retry.first_delay)?;
        Ok(ReadStatus::More)
    }

    fn position(&self) {}
}

impl<T, F: ReadFormat<T>, P> Drop for SocketReader<T, F, P> {
    fn drop(&mut self) {
        if let Some(connection) = self.connection.get() {
            // It fails only if the connection is closed already.
            _ = connection.shutdown(Shutdown::Both);
        }
    }
}

impl<T: Data, F: TextFormat + WriteFormat<T>> Destination<T> for Socket<F> {
    fn attach(self, stream: Stream<T>) -> SinkHandle {
        stream.sink("write_socket", move |_| {
            Ok(SocketWriter {
                encoder: self.format.encoder(Layout::Stream),
                address: self.address.clone(),
                retry: self.retry,
                connection: None,
                unsent: Vec::new(),
            })
        })
    }
}

struct SocketWriter<E> {
    encoder: E,
    address: String,
    retry: Retry,
    connection: Option<TcpStream>,
    /// Whole records, so that a new connection never starts within one.
    unsent: Vec<u8>,
}

impl<T, E: Encode<T>> Sink<T> for SocketWriter<E> {
    fn write(&mut self, record: T, _: Timestamp) -> Result<()> {
        self.encoder.encode(record, &mut self.unsent)
    }

    fn flush(&mut self) -> Result<()> {
        self.retry.run(&format!("cannot write to {}", self.address), || {
            let mut connection =
                self.connection.take().map_or_else(|| connect(&self.address), Ok)?;
            connection.write_all(&self.unsent).map_err(|cause| Failure::new(true, cause))?;
            self.connection = Some(connection);
            Ok(())
        })?;
        self.unsent.clear();
        Ok(())
    }

    fn flush_interval(&self) -> Option<Duration> {
        Some(Duration::ZERO)
    }
}
