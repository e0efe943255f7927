//! One client, which gets one answer, within limits of time and size.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::time::{Duration, Instant};

use mio::net::TcpStream;

const LIFETIME: Duration = Duration::from_secs(10);
/// A client that sends more than this in all is cut off.
const MAX_INPUT: usize = 256 << 10;

pub(super) struct Connection {
    stream: TcpStream,
    opened: Instant,
    input: Vec<u8>,
    stage: Stage,
}

enum Stage {
    Reading,
    Writing {
        response: Vec<u8>,
        sent: usize,
    },
    /// Closing with input unread would reset the connection, and the client could lose the answer.
    Lingering,
}

impl Connection {
    pub(super) fn new(stream: TcpStream) -> Self {
        Self { stream, opened: Instant::now(), input: Vec::new(), stage: Stage::Reading }
    }

    /// Does what can be done without waiting, and says whether to keep the connection.
    /// `answer` gives nothing while the request is incomplete.
    pub(super) fn advance(&mut self, answer: impl Fn(&[u8]) -> Option<Vec<u8>>) -> bool {
        while self.opened.elapsed() < LIFETIME {
            match self.step(&answer) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => return true,
                Err(error) if error.kind() != io::ErrorKind::Interrupted => break,
                _ => {}
            }
        }
        false
    }

    /// Every end of a connection is an error here.
    fn step(&mut self, answer: impl Fn(&[u8]) -> Option<Vec<u8>>) -> io::Result<()> {
        match &mut self.stage {
            Stage::Reading => {
                self.receive()?;
                if let Some(response) = answer(&self.input) {
                    self.stage = Stage::Writing { response, sent: 0 };
                }
            }
            Stage::Writing { response, sent } if *sent < response.len() => {
                *sent += self.stream.write(&response[*sent..])?;
            }
            Stage::Writing { .. } => {
                self.stream.shutdown(Shutdown::Write)?;
                self.stage = Stage::Lingering;
            }
            Stage::Lingering => self.receive()?,
        }
        Ok(())
    }

    fn receive(&mut self) -> io::Result<()> {
        let mut chunk = [0; 4096];
        let count = self.stream.read(&mut chunk)?;
        self.input.extend(&chunk[..count]);
        if count == 0 || self.input.len() > MAX_INPUT {
            return Err(io::ErrorKind::ConnectionAborted.into());
        }
        Ok(())
    }
}
