//! One job on several processes.

use std::time::Duration;

use crate::{Error, Result};

const ADDRESSES_VARIABLE: &str = "STREAM_DSL_ADDRESSES";
const INDEX_VARIABLE: &str = "STREAM_DSL_INDEX";

/// The processes that run a job together. Pass it to [`Env::cluster`](crate::Env::cluster), or set
/// `STREAM_DSL_ADDRESSES` (comma-separated) and `STREAM_DSL_INDEX` in each process's environment.
///
/// Every process runs the same program with the same parallelism, and listens on its own address
/// alone. Traffic is neither authenticated nor encrypted: keep it on a trusted network.
#[derive(Clone, Debug)]
#[must_use]
#[cfg_attr(not(feature = "parallel"), expect(dead_code, reason = "a cluster is then refused"))]
pub struct Cluster {
    pub(crate) addresses: Vec<String>,
    pub(crate) index: usize,
    pub(crate) connect_timeout: Duration,
    pub(crate) silence_timeout: Duration,
}

impl Cluster {
    /// This process is number `index` of those at `addresses`, each `host:port`.
    pub fn new(addresses: impl IntoIterator<Item = impl ToString>, index: usize) -> Self {
        Self {
            addresses: addresses.into_iter().map(|address| address.to_string()).collect(),
            index,
            connect_timeout: Duration::from_secs(30),
            silence_timeout: Duration::from_secs(10),
        }
    }

    /// How long to wait for all peers to connect. The default is 30 seconds.
    pub fn connect_timeout(self, timeout: Duration) -> Self {
        Self { connect_timeout: timeout, ..self }
    }

    /// How long a peer may send nothing before it counts as dead. The default is ten seconds.
    /// A peer sends heartbeats from a thread of their own, so slow user code is not silence.
    pub fn silence_timeout(self, timeout: Duration) -> Self {
        Self { silence_timeout: timeout.max(Duration::from_millis(10)), ..self }
    }

    /// The cluster that the environment variables describe, if they are set.
    pub(crate) fn from_environment() -> Result<Option<Self>> {
        let read = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        match (read(ADDRESSES_VARIABLE), read(INDEX_VARIABLE)) {
            (None, None) => Ok(None),
            (Some(addresses), Some(index)) => match index.trim().parse() {
                Ok(index) => Ok(Some(Self::new(addresses.split(',').map(str::trim), index))),
                Err(_) => {
                    Err(Error::invalid_job(format!("{INDEX_VARIABLE} is {index:?}, not a number")))
                }
            },
            _ => Err(Error::invalid_job(format!(
                "set both {ADDRESSES_VARIABLE} and {INDEX_VARIABLE}, or neither"
            ))),
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let (index, count) = (self.index, self.addresses.len());
        if index >= count {
            return Err(Error::invalid_job(format!(
                "this process has index {index}, but the cluster has {count} addresses, counted from 0"
            )));
        }
        match self.addresses.iter().enumerate().find(|(i, a)| self.addresses[..*i].contains(a)) {
            Some((_, twice)) => Err(Error::invalid_job(format!("the cluster lists {twice} twice"))),
            None => Ok(()),
        }
    }
}
