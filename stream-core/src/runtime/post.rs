//! One worker's way to reach every worker, itself included.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;
use std::task::Waker;

use super::doorbell::Doorbell;
use super::message::{Command, Message, Notice};
use crate::Result;
use crate::settings::Settings;

/// Carries messages between different workers, and unparks the thread of the receiver.
pub(super) trait Transport {
    fn send(&mut self, to: usize, message: Message) -> Result<()>;
    fn receive(&mut self) -> Result<Option<Message>>;
}

#[derive(Clone)]
pub(super) struct Post {
    pub(super) index: usize,
    pub(super) workers: usize,
    /// The workers of this process.
    pub(super) neighbours: Range<usize>,
    routes: Rc<RefCell<Routes>>,
    doorbell: Arc<Doorbell>,
}

struct Routes {
    own: VecDeque<Message>,
    /// Absent when there is only one worker.
    transport: Option<Box<dyn Transport>>,
}

impl Post {
    pub(super) fn new(
        settings: &Settings,
        thread: usize,
        transport: Option<Box<dyn Transport>>,
    ) -> Self {
        let first = settings.process() * settings.parallelism;
        Self {
            index: first + thread,
            workers: settings.workers(),
            neighbours: first..first + settings.parallelism,
            routes: Rc::new(RefCell::new(Routes { own: VecDeque::new(), transport })),
            doorbell: Doorbell::new(),
        }
    }

    /// This worker's number within its process.
    pub(super) fn thread(&self) -> usize {
        self.index - self.neighbours.start
    }

    pub(super) fn send(&self, to: usize, message: Message) -> Result<()> {
        let Routes { own, transport } = &mut *self.routes.borrow_mut();
        match transport {
            Some(transport) if to != self.index => transport.send(to, message)?,
            _ => own.push_back(message),
        }
        Ok(())
    }

    pub(super) fn notify(&self, notice: Notice) -> Result<()> {
        self.send(0, Message::Notice { from: self.index, notice })
    }

    pub(super) fn command_all(&self, command: &Command) -> Result<()> {
        (0..self.workers).try_for_each(|to| self.send(to, Message::Command(command.clone())))
    }

    pub(super) fn receive(&self) -> Result<Option<Message>> {
        let Routes { own, transport } = &mut *self.routes.borrow_mut();
        match (own.pop_front(), transport) {
            (None, Some(transport)) => transport.receive(),
            (message, _) => Ok(message),
        }
    }

    /// Wakes this worker from any thread.
    pub(super) fn waker(&self) -> Waker {
        Arc::clone(&self.doorbell).into()
    }

    /// Whether a message waits or the worker has been woken. If not, it may park, provided that it
    /// runs no user code first.
    pub(super) fn has_news(&self) -> Result<bool> {
        let Some(message) = self.receive()? else { return Ok(self.doorbell.has_rung()) };
        self.routes.borrow_mut().own.push_front(message);
        Ok(true)
    }
}
