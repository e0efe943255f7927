//! A bounded queue from other threads into a source.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::task::Waker;
use std::time::Duration;

use super::{ReadStatus, SourceOutput};
use crate::runtime::lock;
use crate::{Error, Result};

pub(crate) struct Inbox<T> {
    state: Mutex<State<T>>,
    changed: Condvar,
    capacity: usize,
}

struct State<T> {
    queue: VecDeque<T>,
    /// How the writers ended, once they have.
    ending: Option<Result<()>>,
    reader_left: bool,
    /// Who waits for the next record.
    reader: Option<Waker>,
    /// The queue length that a blocked reader waits for, or zero.
    wanted: usize,
    writers_blocked: bool,
}

impl<T> Inbox<T> {
    pub(crate) fn new(capacity: usize) -> Self {
        let state = State {
            queue: VecDeque::new(),
            ending: None,
            reader_left: false,
            reader: None,
            wanted: 0,
            writers_blocked: false,
        };
        Self { state: Mutex::new(state), changed: Condvar::new(), capacity }
    }

    /// Adds a value once there is room. Gives it back if nobody will read it.
    pub(crate) fn push(&self, value: T) -> Result<(), T> {
        let mut state = lock(&self.state);
        while self.must_wait(&state) {
            state.writers_blocked = true;
            state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
        self.add(state, value)
    }

    /// Adds a value if there is room now. Otherwise gives it back.
    pub(crate) fn try_push(&self, value: T) -> Result<(), T> {
        let state = lock(&self.state);
        if self.must_wait(&state) { Err(value) } else { self.add(state, value) }
    }

    pub(crate) fn is_closed(&self) -> bool {
        let state = lock(&self.state);
        state.reader_left || state.ending.is_some()
    }

    fn must_wait(&self, state: &State<T>) -> bool {
        state.queue.len() >= self.capacity && !state.reader_left && state.ending.is_none()
    }

    fn add(&self, mut state: MutexGuard<'_, State<T>>, value: T) -> Result<(), T> {
        if state.reader_left || state.ending.is_some() {
            return Err(value);
        }
        state.queue.push_back(value);
        if state.queue.len() == state.wanted {
            self.changed.notify_all();
        }
        let reader = state.reader.take();
        drop(state);
        reader.into_iter().for_each(Waker::wake);
        Ok(())
    }

    /// Says that no more values come. The reader meets `ending` after those already queued.
    pub(crate) fn end(&self, ending: Result<()>) {
        let mut state = lock(&self.state);
        state.ending.get_or_insert(ending);
        state.reader.take().into_iter().for_each(Waker::wake);
        self.release_writers(&mut state);
    }

    /// Says that nobody reads any more.
    pub(crate) fn abandon(&self) {
        let mut state = lock(&self.state);
        state.reader_left = true;
        self.release_writers(&mut state);
    }

    /// Blocks until `count` values are queued or the writers have ended, and says if it came to that.
    pub(crate) fn wait_for(&self, count: usize, timeout: Duration) -> bool {
        let mut state = lock(&self.state);
        state.wanted = count;
        let short = |state: &mut State<T>| state.queue.len() < count && state.ending.is_none();
        let waited = self.changed.wait_timeout_while(state, timeout, short);
        let (mut state, wait) = waited.unwrap_or_else(PoisonError::into_inner);
        state.wanted = 0;
        !wait.timed_out()
    }

    /// Moves queued values to `out`. If that leaves none, the next one wakes `waker`.
    pub(crate) fn read(
        &self,
        out: &mut SourceOutput<'_, T>,
        waker: &Waker,
    ) -> Result<ReadStatus, Error> {
        let mut state = lock(&self.state);
        let count = out.room().min(state.queue.len());
        out.emit_all(state.queue.drain(..count));
        // Waking writers only at half full spares them a sleep for every batch.
        if state.queue.len() <= self.capacity / 2 && state.writers_blocked {
            self.release_writers(&mut state);
        }
        if !state.queue.is_empty() {
            return Ok(ReadStatus::More);
        }
        match &mut state.ending {
            Some(ending) => std::mem::replace(ending, Ok(())).map(|()| ReadStatus::Finished),
            None => {
                state.reader = Some(waker.clone());
                Ok(ReadStatus::Waiting(Duration::MAX))
            }
        }
    }

    fn release_writers(&self, state: &mut State<T>) {
        state.writers_blocked = false;
        self.changed.notify_all();
    }
}
