//! Feedback loops.
//!
//! The tail of a loop queues records for its head on the same worker. The head holds its input's
//! watermark and end back until the coordinator, with all workers paused, has seen how early a
//! record is still queued anywhere.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};

use crate::engine::{Batch, NodeBuilder, Operator, Output, Record};
use crate::graph::route::Route;
use crate::runtime::lock;
use crate::runtime::outlet::Signal;
use crate::runtime::task::{Call, Task};
use crate::stream::{Chain, Stream};
use crate::time::Timestamp;
use crate::{Data, Error, ErrorKind, Result, Storable};

/// The sources wait while a worker has this many records queued in a loop.
const CONGESTION: usize = 1 << 16;

/// The watermark that fires every timer in a loop before it ends.
const LAST_WATERMARK: Timestamp = Timestamp::MAX.add_millis(-1);

impl<T: Storable, C: Chain<T>> Stream<T, C> {
    /// Runs records through `body` until they leave it.
    ///
    /// `body` gets this stream's records and those fed back, and returns the stream to feed back
    /// and the result. The loop ends when its input has ended and nothing is left in it. Watermarks
    /// do not overtake the records that are going round.
    ///
    /// ```
    /// # use stream_core::prelude::*;
    /// let env = Env::new();
    /// let odd_parts = env.from_iter([12, 40]).iterate(|numbers| {
    ///     let halved = numbers.clone().filter(|n| n % 2 == 0).map(|n| n / 2);
    ///     (halved, numbers.filter(|n| n % 2 == 1))
    /// });
    /// let odd_parts = odd_parts.collect();
    /// env.execute()?;
    /// assert_eq!(odd_parts.into_vec(), [3, 5]);
    /// # Ok::<(), stream_core::Error>(())
    /// ```
    pub fn iterate<F: Chain<T>, R>(self, body: impl FnOnce(Stream<T>) -> (Stream<T, F>, R)) -> R {
        let queues = Arc::new(Queues(Mutex::default()));
        let for_head = Arc::clone(&queues);
        // Records may come back on any worker, so every worker needs a head.
        let head = NodeBuilder::new("iterate", self.routed(Route::rebalance::<T>()));
        let (feedback, result) = body(head.build_loop_head(Box::new(move |cx, outlets| {
            let (queue, out) = (for_head.of(cx.worker()), Output::new(outlets));
            Ok(Box::new(Head { queue, out, input: Timestamp::MIN, released: Timestamp::MIN }))
        })));
        let tail = NodeBuilder::new("feedback", feedback.into_input());
        let _ = tail.build(move |cx| Ok(Tail(queues.of(cx.worker()))));
        result
    }
}

/// What one worker's head of one loop has waiting.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct LoopStatus {
    /// The input's watermark, which is `MAX` once it has ended.
    input: Timestamp,
    released: Timestamp,
    /// No queued record is earlier than this.
    earliest_queued: Option<Timestamp>,
    pub(crate) is_congested: bool,
}

impl LoopStatus {
    pub(crate) fn waits(&self) -> bool {
        self.input > self.released
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.earliest_queued.is_none()
    }
}

/// How far each loop may advance, given the status of all heads on all workers at one moment.
/// Loops can nest, so a record queued in any holds them all back.
pub(crate) fn releases(statuses: &[(usize, LoopStatus)]) -> Vec<(usize, Timestamp)> {
    let earliest = statuses.iter().filter_map(|(_, status)| status.earliest_queued).min();
    let ceiling = earliest.map_or(Timestamp::MAX, |time| time.add_millis(-1));
    let mut releases = BTreeMap::new();
    for (head, status) in statuses {
        // What the last watermark fires may go round again, so the end needs another look.
        let step = if status.released < LAST_WATERMARK { LAST_WATERMARK } else { Timestamp::MAX };
        let release = releases.entry(*head).or_insert(ceiling);
        *release = status.input.min(step).min(*release);
    }
    releases.into_iter().collect()
}

type SharedQueue<T> = Arc<Mutex<Queue<T>>>;

/// Each worker's queue, by attempt and worker.
struct Queues<T>(Mutex<BTreeMap<(u32, usize), SharedQueue<T>>>);

impl<T> Queues<T> {
    fn of(&self, worker: &crate::WorkerContext) -> SharedQueue<T> {
        let mut queues = lock(&self.0);
        queues.retain(|&(attempt, _), _| attempt == worker.attempt());
        let empty = || Queue { records: VecDeque::new(), earliest: VecDeque::new(), closed: false };
        let queue = queues.entry((worker.attempt(), worker.index()));
        Arc::clone(queue.or_insert_with(|| Arc::new(Mutex::new(empty()))))
    }
}

struct Queue<T> {
    records: VecDeque<Record<T>>,
    /// The times that no later record undercuts, so the first is the earliest of all.
    earliest: VecDeque<Timestamp>,
    closed: bool,
}

impl<T> Queue<T> {
    fn push(&mut self, value: T, time: Timestamp) {
        while self.earliest.pop_back_if(|last| *last > time).is_some() {}
        self.earliest.push_back(time);
        self.records.push_back(Record { time, value });
    }

    fn pop(&mut self) -> Option<Record<T>> {
        let record = self.records.pop_front()?;
        self.earliest.pop_front_if(|first| *first == record.time);
        Some(record)
    }
}

struct Head<T> {
    queue: SharedQueue<T>,
    out: Output<T>,
    input: Timestamp,
    released: Timestamp,
}

impl<T: Storable> Task for Head<T> {
    fn call(&mut self, call: Call<'_>, _: Timestamp) -> Result<()> {
        match call {
            Call::Batch(batch) => {
                self.input =
                    batch.marks().drain(..).next_back().map_or(self.input, |m| m.watermark);
                self.out.forward(Batch::downcast(batch));
            }
            Call::Watermark(watermark) => self.input = watermark,
            Call::Signal(Signal::End) => self.input = Timestamp::MAX,
            Call::Wakeup => {
                // The lock is gone before the batch goes out and comes back to the tail.
                let mut queue = lock(&self.queue);
                let round = std::iter::from_fn(|| queue.pop()).take(Batch::<T>::CAPACITY);
                self.out.pending().records.extend(round);
            }
            Call::Release(Timestamp::MAX) => {
                lock(&self.queue).closed = true;
                return self.out.signal(Signal::End);
            }
            Call::Release(watermark) => {
                self.released = self.released.max(watermark);
                self.out.watermark(watermark);
            }
            Call::Snapshot(state) => {
                let queue = &mut lock(&self.queue).records;
                let saved: Vec<_> = queue.drain(..).map(|r| (r.time, r.value)).collect();
                let written = state.put_local("queued", &saved);
                queue.extend(saved.into_iter().map(|(time, value)| Record { time, value }));
                written?;
            }
            Call::Restore(state) => {
                let saved =
                    state.own_locals::<Vec<(Timestamp, T)>>("queued")?.into_iter().flatten();
                saved.for_each(|(time, value)| lock(&self.queue).push(value, time));
            }
            Call::Signal(Signal::Idle) | Call::Open | Call::Commit(_) | Call::Close => {}
        }
        self.out.flush(Ok(()))
    }

    fn next_wakeup(&self) -> Option<Timestamp> {
        (!lock(&self.queue).records.is_empty()).then_some(Timestamp::MIN)
    }

    fn loop_status(&self) -> Option<LoopStatus> {
        let queue = lock(&self.queue);
        Some(LoopStatus {
            input: self.input,
            released: self.released,
            earliest_queued: queue.earliest.front().copied(),
            is_congested: queue.records.len() >= CONGESTION,
        })
    }
}

struct Tail<T>(SharedQueue<T>);

impl<T: Data> Operator for Tail<T> {
    type In = T;
    type Out = ();

    fn on_record(&mut self, value: T, time: Timestamp, _: &mut Output<()>) -> Result<()> {
        let mut queue = lock(&self.0);
        if queue.closed {
            let message = "a record was fed back after the loop's input had ended and it was empty";
            return Err(Error::new(ErrorKind::Data, message));
        }
        queue.push(value, time);
        Ok(())
    }
}
