//! Moves batches between workers, with backpressure and barriers.
//!
//! Exchanges are numbered from upstream to downstream. A worker that has too many batches
//! unprocessed on one exchange stops feeding it: it reads no source and no earlier exchange. The
//! last exchange is always read, so that cannot deadlock.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;
use std::task::Waker;
use std::time::{Duration, Instant};

use super::credit::Credit;
use super::message::{Item, Message};
use super::outlet::{Inlet, Signal};
use super::post::Post;
use crate::engine::AnyBatch;
use crate::graph::route::{self, Route, Scatter, Wire};
use crate::graph::{Edge, Plan};
use crate::metrics::Probe;
use crate::state::codec::Blob;
use crate::{Error, ErrorKind, Result};

/// One worker's ends of all of a job's exchanges.
pub(super) struct Exchanges {
    post: Post,
    exchanges: Vec<Exchange>,
    /// While draining, how many exchanges this worker has sent its barriers on.
    barriers_sent: usize,
}

struct Exchange {
    /// The receiving node, and the place of the edge among its inputs.
    edge: (usize, usize),
    sending_node: usize,
    sender: Rc<RefCell<Sender>>,
    /// The receiving node's channel for each sending worker. Empty if it does not run here.
    channels: Vec<Box<dyn Inlet>>,
    inbox: VecDeque<(usize, Item)>,
    barriers_received: usize,
}

impl Exchanges {
    pub(super) fn new(plan: &Plan, post: &Post) -> Self {
        let mut exchanges = Vec::new();
        for (node, planned) in plan.nodes.iter().enumerate().filter(|_| post.workers > 1) {
            for (input, Edge { from, route }) in planned.node.spec.inputs.iter().enumerate() {
                let Route::Exchange(route) = route else { continue };
                let sender = Sender::new(exchanges.len(), route, planned.width, post.clone());
                exchanges.push(Exchange {
                    edge: (node, input),
                    sending_node: from.node,
                    sender: Rc::new(RefCell::new(sender)),
                    channels: Vec::new(),
                    inbox: VecDeque::new(),
                    barriers_received: 0,
                });
            }
        }
        Self { post: post.clone(), exchanges, barriers_sent: 0 }
    }

    pub(super) fn waker(&self) -> Waker {
        self.post.waker()
    }

    /// The sending end of an edge, if it is an exchange.
    pub(super) fn sender(&self, edge: (usize, usize)) -> Option<Box<dyn Inlet>> {
        let exchange = self.exchanges.iter().find(|exchange| exchange.edge == edge)?;
        Some(Box::new(Rc::clone(&exchange.sender)))
    }

    /// Says where the batches of each sending worker go.
    pub(super) fn connect(&mut self, edge: (usize, usize), channels: Vec<Box<dyn Inlet>>) {
        if let Some(exchange) = self.exchanges.iter_mut().find(|exchange| exchange.edge == edge) {
            exchange.channels = channels;
        }
    }

    /// Says where to note the time for which a node's exchanges are blocked.
    pub(super) fn report_to(&self, node: usize, probe: &Arc<Probe>) {
        for exchange in self.exchanges.iter().filter(|exchange| exchange.sending_node == node) {
            exchange.sender.borrow_mut().probe = Arc::clone(probe);
        }
    }

    pub(super) fn accept(&mut self, exchange: usize, from: usize, item: Item) -> Result<()> {
        self.exchanges.get_mut(exchange).ok_or_else(stray)?.inbox.push_back((from, item));
        Ok(())
    }

    pub(super) fn credit(&mut self, exchange: usize, from: usize) -> Result<()> {
        let mut sender = self.exchanges.get(exchange).ok_or_else(stray)?.sender.borrow_mut();
        sender.credits.get(from).ok_or_else(stray)?;
        sender.settle(from, Credit::repay);
        Ok(())
    }

    /// Whether sources and timers must wait.
    pub(super) fn is_blocked(&self) -> bool {
        self.is_blocked_from(0)
    }

    fn is_blocked_from(&self, first: usize) -> bool {
        self.exchanges[first..].iter().any(|exchange| exchange.sender.borrow().is_blocked())
    }

    /// Pushes received batches into the dataflow, and says whether there were any.
    pub(super) fn deliver(&mut self) -> Result<bool> {
        let mut delivered = false;
        for number in (0..self.exchanges.len()).rev() {
            while !self.is_blocked_from(number + 1)
                && let Some((from, item)) = self.exchanges[number].inbox.pop_front()
            {
                delivered = true;
                if self.exchanges[number].deliver(from, item)? {
                    self.post
                        .send(from, Message::Credit { exchange: number, from: self.post.index })?;
                }
            }
        }
        Ok(delivered)
    }

    /// Sends the batches that have waited at least `patience` to fill up.
    pub(super) fn flush(&mut self, patience: Duration) -> Result<()> {
        self.exchanges.iter().try_for_each(|exchange| {
            let mut sender = exchange.sender.borrow_mut();
            let overdue = sender.waiting_since.is_some_and(|since| since.elapsed() >= patience);
            if overdue { sender.flush() } else { Ok(()) }
        })
    }

    /// With sources and timers stopped, empties the exchanges in order. Says when all are empty.
    ///
    /// Once every worker's barrier has come through one exchange, all that it can cause here has
    /// happened, so this worker's barrier can go out on the next.
    pub(super) fn drain(&mut self) -> Result<bool> {
        loop {
            let latest = self.barriers_sent.checked_sub(1).map(|number| &self.exchanges[number]);
            if latest.is_some_and(|exchange| exchange.barriers_received < self.post.workers) {
                return Ok(false);
            }
            let Some(next) = self.exchanges.get(self.barriers_sent) else { break };
            next.sender.borrow_mut().announce(self.post.workers, || Item::Barrier)?;
            self.barriers_sent += 1;
        }
        self.barriers_sent = 0;
        self.exchanges.iter_mut().for_each(|exchange| exchange.barriers_received = 0);
        Ok(true)
    }
}

impl Exchange {
    /// Says whether the item was a batch, for which its sender gets credit back.
    fn deliver(&mut self, from: usize, item: Item) -> Result<bool> {
        let channel = self.channels.get_mut(from).ok_or_else(stray);
        let mut batch = match item {
            Item::Barrier => {
                self.barriers_received += 1;
                return Ok(false);
            }
            Item::Signal(signal) => return channel?.signal(signal).map(|()| false),
            Item::Batch(batch) => batch,
            Item::Encoded(bytes) => {
                let wire = self.sender.borrow().wire;
                let mut batch = (wire.new_batch)();
                (wire.decode)(&bytes.0, &mut *batch)?;
                batch
            }
        };
        channel?.push(&mut *batch).map(|()| true)
    }
}

fn stray() -> Error {
    Error::new(ErrorKind::Cluster, "a peer sent a message that does not fit this job")
}

struct Sender {
    exchange: usize,
    post: Post,
    scatter: Box<dyn Scatter>,
    wire: Wire,
    /// The batch that is being filled for each receiver.
    batches: Vec<Box<dyn AnyBatch>>,
    credits: Vec<Credit>,
    waiting_since: Option<Instant>,
    probe: Arc<Probe>,
}

impl Sender {
    fn new(exchange: usize, route: &route::Exchange, receivers: usize, post: Post) -> Self {
        Self {
            exchange,
            post,
            scatter: (route.scatter)(),
            wire: route.wire,
            batches: std::iter::repeat_with(route.wire.new_batch).take(receivers).collect(),
            credits: std::iter::repeat_with(Credit::new).take(receivers).collect(),
            waiting_since: None,
            probe: Arc::default(),
        }
    }

    fn is_blocked(&self) -> bool {
        self.credits.iter().any(Credit::is_used_up)
    }

    /// Spends or repays a receiver's credit, and notes when that starts or ends a wait.
    fn settle(&mut self, receiver: usize, change: fn(&mut Credit, Instant)) {
        let credit = &mut self.credits[receiver];
        let was_used_up = credit.is_used_up();
        change(credit, Instant::now());
        match (was_used_up, credit.is_used_up()) {
            (false, true) => self.probe.block(),
            (true, false) => self.probe.unblock(),
            _ => {}
        }
    }

    fn send(&mut self, to: usize, item: Item) -> Result<()> {
        self.post
            .send(to, Message::Exchange { exchange: self.exchange, from: self.post.index, item })
    }

    fn send_batches(&mut self, is_ready: impl Fn(&dyn AnyBatch) -> bool) -> Result<()> {
        for to in 0..self.batches.len() {
            let batch = &mut self.batches[to];
            if !is_ready(&**batch) {
                continue;
            }
            let item = if self.post.neighbours.contains(&to) {
                Item::Batch(batch.take())
            } else {
                let bytes = (self.wire.encode)(&mut **batch)?;
                batch.clear();
                Item::Encoded(Blob(bytes))
            };
            self.settle(to, Credit::spend);
            self.send(to, item)?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.waiting_since = None;
        self.send_batches(|batch| !batch.is_blank())
    }

    /// Sends an item to the first `workers`, behind all records so far.
    fn announce(&mut self, workers: usize, item: impl Fn() -> Item) -> Result<()> {
        self.flush()?;
        (0..workers).try_for_each(|to| self.send(to, item()))
    }
}

impl Inlet for Rc<RefCell<Sender>> {
    fn push(&mut self, batch: &mut dyn AnyBatch) -> Result<()> {
        let sender = &mut *self.borrow_mut();
        sender.waiting_since.get_or_insert_with(Instant::now);
        sender.scatter.scatter(batch, &mut sender.batches);
        sender.send_batches(|batch| batch.is_full())
    }

    fn signal(&mut self, signal: Signal) -> Result<()> {
        let sender = &mut *self.borrow_mut();
        sender.announce(sender.batches.len(), || Item::Signal(signal))
    }
}
