//! Connects the processes of a cluster, and checks that they run the same job.

use std::hash::{Hash, Hasher};
use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::graph::{Body, Plan};
use crate::runtime::JobControl;
use crate::state::codec;
use crate::state::key_group::StableHasher;
use crate::{Cluster, Error, ErrorKind, Result};

const MAGIC: &[u8; 8] = b"SDSLPEER";
const RETRY_INTERVAL: Duration = Duration::from_millis(20);
/// How long one connection may take to say who it is.
const GREETING_TIMEOUT: Duration = Duration::from_secs(2);

/// A connection to a process that runs the same job.
pub(super) struct Peer {
    pub(super) socket: TcpStream,
    /// "process 1 (host:port)"
    pub(super) name: String,
    /// How long it puts up with silence.
    pub(super) patience: Duration,
}

#[derive(Serialize, Deserialize)]
struct Hello {
    release: String,
    job: String,
    /// A digest of the graph and its splits.
    shape: u64,
    processes: usize,
    threads: usize,
    index: usize,
    patience: Duration,
}

/// Each process dials those before it, and accepts those after it. The result has a gap at this
/// process's own index, and is absent if the job is cancelled.
pub(super) fn meet(
    plan: &Plan,
    cluster: &Cluster,
    control: &JobControl,
) -> Result<Option<Vec<Option<Peer>>>> {
    let (addresses, index) = (&cluster.addresses, cluster.index);
    let listener = TcpListener::bind(&addresses[index]).and_then(|listener| {
        listener.set_nonblocking(true)?;
        Ok(listener)
    });
    let listener =
        listener.map_err(|e| failure(format!("cannot listen on {}: {e}", addresses[index])))?;
    tracing::info!(address = addresses[index], "waiting for peers");
    let own = Hello::new(plan, cluster);
    let mut peers: Vec<Option<Peer>> = addresses.iter().map(|_| None).collect();
    let (started, mut last_error) = (Instant::now(), String::new());
    while let Some(missing) = (0..peers.len()).find(|&i| i != index && peers[i].is_none()) {
        if control.is_cancelled() {
            return Ok(None);
        }
        if started.elapsed() > cluster.connect_timeout {
            let (address, waited) = (&addresses[missing], cluster.connect_timeout);
            return Err(failure(format!(
                "process {missing} ({address}) did not connect within {waited:?}{last_error}"
            )));
        }
        let dials = missing < index;
        let socket =
            if dials { dial(&addresses[missing]) } else { listener.accept().map(|(s, _)| s) };
        // One that is dialled answers only once it has met those before it, which may take a while.
        let patience =
            cluster.connect_timeout.saturating_sub(started.elapsed()).max(RETRY_INTERVAL);
        let patience = if dials { patience } else { patience.min(GREETING_TIMEOUT) };
        match socket.and_then(|socket| greet(socket, &own, patience)) {
            Ok((socket, hello)) => {
                let from = hello.index;
                let address = addresses.get(from).map_or("another address", String::as_str);
                let name = format!("process {from} ({address})");
                own.check(&hello).map_err(|why| Error::invalid_job(format!("{name} {why}")))?;
                let expected = if dials { from == missing } else { from > index };
                let slot = peers.get_mut(from).filter(|_| expected).ok_or_else(|| {
                    Error::invalid_job(format!("a process wrongly takes itself for {name}"))
                })?;
                tracing::info!(peer = name, "peer connected");
                *slot = Some(Peer { socket, name, patience: hello.patience });
            }
            Err(error) => {
                if error.kind() != io::ErrorKind::WouldBlock {
                    last_error = format!(": {error}");
                }
                std::thread::park_timeout(RETRY_INTERVAL);
            }
        }
    }
    Ok(Some(peers))
}

fn failure(message: String) -> Error {
    Error::new(ErrorKind::Cluster, message)
}

fn dial(address: &str) -> io::Result<TcpStream> {
    let mut outcome = Err(io::Error::other("the name has no address"));
    for address in address.to_socket_addrs()? {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, GREETING_TIMEOUT));
    }
    outcome
}

fn greet(mut socket: TcpStream, own: &Hello, patience: Duration) -> io::Result<(TcpStream, Hello)> {
    socket.set_nonblocking(false)?;
    socket.set_nodelay(true)?;
    socket.set_read_timeout(Some(patience))?;
    let hello = codec::encode(own).map_err(io::Error::other)?;
    let length =
        u16::try_from(hello.len()).map_err(|_| io::Error::other("the job's name is too long"))?;
    socket.write_all(&[MAGIC.as_slice(), &length.to_le_bytes(), &hello].concat())?;

    let (mut magic, mut length) = ([0; MAGIC.len()], [0; 2]);
    socket.read_exact(&mut magic)?;
    if magic != *MAGIC {
        return Err(io::Error::other("something that is not a Stream DSL job answered"));
    }
    socket.read_exact(&mut length)?;
    let mut hello = vec![0; u16::from_le_bytes(length).into()];
    socket.read_exact(&mut hello)?;
    Ok((socket, codec::decode(&hello).map_err(io::Error::other)?))
}

impl Hello {
    fn new(plan: &Plan, cluster: &Cluster) -> Self {
        let mut shape = StableHasher::default();
        (plan.settings.batch, plan.settings.checkpoints.is_some()).hash(&mut shape);
        for planned in &plan.nodes {
            let spec = &planned.node.spec;
            (&planned.id, &spec.signature, planned.width).hash(&mut shape);
            spec.inputs.iter().for_each(|edge| (edge.from.node, edge.from.index).hash(&mut shape));
            if matches!(&planned.node.body, Body::Source(source) if !source.discovers()) {
                planned.splits.hash(&mut shape);
            }
        }
        Self {
            release: env!("CARGO_PKG_VERSION").to_owned(),
            job: plan.settings.name.clone(),
            shape: shape.finish(),
            processes: cluster.addresses.len(),
            threads: plan.settings.parallelism,
            index: cluster.index,
            patience: cluster.silence_timeout,
        }
    }

    /// Says how the peer differs, in words that follow its name.
    fn check(&self, peer: &Self) -> Result<(), String> {
        let Self { release, job, processes, threads, .. } = self;
        Err(if peer.job != *job {
            format!("runs the job `{}`, and this process runs `{job}`", peer.job)
        } else if peer.release != *release {
            format!("runs Stream DSL {}, and this process runs {release}", peer.release)
        } else if (peer.processes, peer.threads) != (*processes, *threads) {
            format!(
                "expects {} processes of {} workers, and this one {processes} of {threads}",
                peer.processes, peer.threads
            )
        } else if peer.shape != self.shape {
            format!(
                "runs another job named `{job}`: its operators, settings or input splits differ"
            )
        } else {
            return Ok(());
        })
    }
}
