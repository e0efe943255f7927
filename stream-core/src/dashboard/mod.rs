//! A read-only web page and Prometheus metrics for a running job. docs/monitoring.md is the manual.
//!
//! One thread does it all. The [`server`] moves bytes without ever blocking, [`http`] makes sense
//! of them, and [`routes`] answers from the [`monitor`], as [`json`] or [`prometheus`] text.

mod connection;
mod http;
mod json;
mod monitor;
mod prometheus;
mod routes;
mod server;

use std::net::{SocketAddr, TcpListener};
use std::sync::{Arc, Mutex, Weak};

use self::monitor::Monitor;
pub(crate) use self::server::Server;
use crate::graph::Plan;
use crate::runtime::{JobControl, lock};
use crate::{Env, Error, Result};

const DEFAULT_ADDRESS: &str = "127.0.0.1:8081";

impl Env {
    /// Serves a live dashboard at <http://127.0.0.1:8081> while the job runs, and Prometheus
    /// metrics at `/metrics`. If the port is taken, the job does not start.
    #[must_use]
    pub fn dashboard(self) -> Self {
        self.dashboard_at(DEFAULT_ADDRESS)
    }

    /// Like [`dashboard`](Self::dashboard), at `host:port`. Port 0 takes any that is free.
    ///
    /// There is no login: whoever can reach the address sees the job's names, counts and warnings.
    #[must_use]
    pub fn dashboard_at(self, address: impl ToString) -> Self {
        self.definition().settings.dashboard.wanted = Some(address.to_string());
        self
    }

    /// Where the dashboard listens, from the start of the job to its end.
    ///
    /// ```
    /// # use stream_core::prelude::*;
    /// let env = Env::new().dashboard_at("127.0.0.1:0");
    /// env.from_iter(1..=3).print();
    /// let job = env.execute_stepped()?;
    /// assert!(env.dashboard_address().is_some_and(|address| address.port() != 0));
    /// job.finish()?;
    /// assert_eq!(env.dashboard_address(), None);
    /// # Ok::<(), stream_core::Error>(())
    /// ```
    pub fn dashboard_address(&self) -> Option<SocketAddr> {
        self.definition().settings.dashboard.bound.upgrade().map(|address| *address)
    }

    /// Binds before anything runs, so that `execute_async` too can refuse a port that is taken.
    pub(crate) fn bind_dashboard(&self, mut plan: Plan) -> Result<Plan> {
        if let Some(wanted) = &plan.settings.dashboard.wanted {
            let socket = Socket::bind(wanted)?;
            self.definition().settings.dashboard.bound = Arc::downgrade(&socket.address);
            plan.settings.dashboard.socket = Arc::new(Mutex::new(Some(socket)));
        }
        Ok(plan)
    }
}

/// The dashboard's part of the settings.
#[derive(Clone, Default)]
pub(crate) struct Endpoint {
    wanted: Option<String>,
    /// In an `Env`: the address of its latest job's socket, for as long as that is open.
    bound: Weak<SocketAddr>,
    /// In a plan: the socket, until the server takes it.
    socket: Arc<Mutex<Option<Socket>>>,
}

struct Socket {
    listener: TcpListener,
    address: Arc<SocketAddr>,
}

impl Socket {
    fn bind(wanted: &str) -> Result<Self> {
        let socket = TcpListener::bind(wanted).and_then(|listener| {
            listener.set_nonblocking(true)?;
            Ok(Self { address: Arc::new(listener.local_addr()?), listener })
        });
        socket.map_err(|cause| {
            let advice = "give `Env::dashboard_at` another `host:port`";
            Error::io(format_args!("the dashboard cannot listen on {wanted} ({advice})"), cause)
        })
    }
}

/// Starts the job's dashboard, if it has one.
pub(crate) fn serve(plan: &Arc<Plan>, control: &Arc<JobControl>) -> Result<Option<Server>> {
    let socket = lock(&plan.settings.dashboard.socket).take();
    socket.map(|socket| Server::start(socket, Monitor::new(plan, control))).transpose()
}
