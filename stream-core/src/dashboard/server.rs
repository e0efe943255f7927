//! The dashboard's thread. It waits on no client, so none can hold up another, or the job's end.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use mio::net::TcpListener;
use mio::{Events, Interest, Poll, Token, Waker};

use super::connection::Connection;
use super::http::Hosts;
use super::monitor::Monitor;
use super::{Socket, routes};
use crate::runtime::spawn;
use crate::{Error, Result};

/// One more closes the oldest, so that silent clients cannot keep others out.
const MAX_CONNECTIONS: usize = 64;

const STOP: Token = Token(0);
/// Sockets are few, so news of any gives a turn to all.
const SOCKET: Token = Token(1);

/// Dropping it closes the port and every connection.
pub(crate) struct Server {
    stop: Waker,
    thread: Option<JoinHandle<()>>,
}

impl Server {
    pub(super) fn start(Socket { listener, address }: Socket, monitor: Monitor) -> Result<Self> {
        let mut listener = TcpListener::from_std(listener);
        let poll = Poll::new().and_then(|poll| {
            poll.registry().register(&mut listener, SOCKET, Interest::READABLE)?;
            Ok((Waker::new(poll.registry(), STOP)?, poll))
        });
        let (stop, poll) = poll.map_err(|cause| Error::io("cannot start the dashboard", cause))?;
        tracing::info!(url = %format_args!("http://{address}"), "dashboard listening");
        let site = Site { poll, listener, address, connections: VecDeque::new(), monitor };
        let thread = spawn("dashboard", move || {
            if let Err(error) = site.run() {
                tracing::error!(%error, "dashboard failed");
            }
        })?;
        Ok(Self { stop, thread: Some(thread) })
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if self.stop.wake().is_ok() {
            let _ = self.thread.take().map(JoinHandle::join);
        }
    }
}

struct Site {
    poll: Poll,
    listener: TcpListener,
    address: Arc<SocketAddr>,
    /// Oldest first.
    connections: VecDeque<Connection>,
    monitor: Monitor,
}

impl Site {
    fn run(mut self) -> io::Result<()> {
        let (mut events, hosts) = (Events::with_capacity(256), Hosts::served_at(self.address.ip()));
        loop {
            let until_sample = self.monitor.sample();
            let accepted = self.accept();
            let answer = |head: &[u8]| routes::answer(head, hosts, &self.monitor);
            self.connections.retain_mut(|connection| connection.advance(answer));
            let patience = if accepted { Duration::ZERO } else { until_sample };
            match self.poll.poll(&mut events, Some(patience)) {
                Err(error) if error.kind() != io::ErrorKind::Interrupted => return Err(error),
                _ if events.iter().any(|event| event.token() == STOP) => return Ok(()),
                _ => {}
            }
        }
    }

    /// Takes one client a turn. After an error, such as too many open files, the next turn retries.
    fn accept(&mut self) -> bool {
        let Ok((mut stream, _)) = self.listener.accept() else { return false };
        let interest = Interest::READABLE | Interest::WRITABLE;
        if self.poll.registry().register(&mut stream, SOCKET, interest).is_ok() {
            if self.connections.len() == MAX_CONNECTIONS {
                self.connections.pop_front();
            }
            self.connections.push_back(Connection::new(stream));
        }
        true
    }
}
