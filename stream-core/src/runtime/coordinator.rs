//! Starts the workers, takes checkpoints, and ends the job.
//!
//! For a checkpoint, all workers stop their sources, process what is under way and encode their
//! state. They go on as soon as the last has done so, while the file is written. So a snapshot holds
//! no record in flight, and no operator has to align its inputs.

use std::collections::VecDeque;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::JobControl;
use super::history::CheckpointTimer;
use super::message::{Command, Drained, Message, Notice, Request, Summary};
use super::persist::{Write, Written};
use super::post::Post;
use super::task::Turn;
use crate::accumulator::Totals;
use crate::checkpoint::format::Checkpoint;
use crate::checkpoint::recovery::Recovery;
use crate::graph::Plan;
use crate::state::OperatorSnapshot;
use crate::{Result, iterate};

pub(super) struct Coordinator {
    plan: Arc<Plan>,
    control: Arc<JobControl>,
    post: Post,
    stage: Stage,
    /// Snapshots asked for and not yet begun.
    orders: VecDeque<Order>,
    last_number: u64,
    origin: Option<u64>,
    last_checkpoint: Instant,
    accumulators: Totals,
    loop_waits: bool,
    must_close: bool,
    halted: usize,
    ended: usize,
}

enum Stage {
    Running,
    /// Without an order, the pause is on behalf of a loop.
    Pausing {
        order: Option<(Order, CheckpointTimer)>,
        drained: Vec<(usize, Drained)>,
    },
    Writing {
        order: Order,
        timer: CheckpointTimer,
        write: Write,
    },
    Closing {
        summary: Summary,
        closed: usize,
    },
}

#[derive(Default)]
struct Order {
    request: Request,
    /// The worker that waits for an answer.
    asker: Option<usize>,
}

impl Coordinator {
    pub(super) fn start(plan: &Arc<Plan>, control: &Arc<JobControl>, post: &Post) -> Result<Self> {
        let Recovery { checkpoint, last_number } = Recovery::load(plan, control)?;
        let splits = plan.current_splits()?;
        for worker in 0..post.workers {
            let share = |saved: &OperatorSnapshot| saved.share_of(worker, post.workers);
            let saved =
                checkpoint.as_ref().map(|c| (c.number, c.operators.iter().map(share).collect()));
            post.send(worker, Message::Command(Command::Start { splits: splits.clone(), saved }))?;
        }
        let (origin, accumulators) =
            checkpoint.map(|c| (c.origin, c.accumulators)).unwrap_or_default();
        Ok(Self {
            plan: Arc::clone(plan),
            control: Arc::clone(control),
            post: post.clone(),
            stage: Stage::Running,
            orders: VecDeque::new(),
            last_number,
            origin,
            last_checkpoint: Instant::now(),
            accumulators,
            loop_waits: false,
            must_close: false,
            halted: 0,
            ended: 0,
        })
    }

    pub(super) fn handle(&mut self, from: usize, notice: Notice) -> Result<()> {
        let workers = self.post.workers;
        match (notice, &mut self.stage) {
            (Notice::Request(request), _) => {
                self.orders.push_back(Order { request, asker: Some(from) })
            }
            (Notice::Cancel, _) => self.must_close = true,
            (Notice::LoopWaits, _) => self.loop_waits = true,
            (Notice::Halted, _) => {
                self.halted += 1;
                if self.halted == workers && self.plan.settings.halt_after.is_some() {
                    self.stop();
                }
            }
            (Notice::Ended, _) => {
                self.ended += 1;
                if self.ended == workers {
                    self.stop();
                }
            }
            (Notice::Drained(part), Stage::Pausing { order, drained }) => {
                drained.push((from, part));
                if drained.len() == workers {
                    let (order, drained) = (order.take(), std::mem::take(drained));
                    self.conclude_pause(order, drained)?;
                }
            }
            (Notice::Closed(part), Stage::Closing { summary, closed }) => {
                self.plan.accumulators.merge(&mut summary.accumulators, part.accumulators)?;
                let mut reports = part.operators.into_iter();
                summary
                    .operators
                    .iter_mut()
                    .zip(&mut reports)
                    .for_each(|(sum, part)| sum.absorb(part));
                summary.operators.extend(reports);
                *closed += 1;
                if *closed == workers {
                    self.post.command_all(&Command::Exit(std::mem::take(summary)))?;
                }
            }
            (Notice::Drained(_) | Notice::Closed(_), _) => {}
        }
        Ok(())
    }

    /// Ends the job, after a last checkpoint if it takes any.
    fn stop(&mut self) {
        if self.plan.settings.checkpoints.is_some() {
            let request = Request { savepoint: None, then_stop: true };
            self.orders.push_back(Order { request, asker: None });
        } else {
            self.must_close = true;
        }
    }

    /// Begins whatever is due.
    pub(super) fn advance(&mut self) -> Result<Turn> {
        if let Stage::Writing { write, .. } = &self.stage
            && let Some(outcome) = write.outcome()
            && let Stage::Writing { order, mut timer, .. } =
                std::mem::replace(&mut self.stage, Stage::Running)
        {
            let written = outcome.inspect_err(|error| timer.fail(error))?;
            self.conclude_write(&order, timer, written)?;
        }
        if !matches!(self.stage, Stage::Running) {
            return Ok(Turn::Finished);
        }
        let period = self.plan.settings.checkpoints.as_ref().and_then(|c| c.period);
        let wait = period.map(|period| period.saturating_sub(self.last_checkpoint.elapsed()));
        if self.must_close {
            let accumulators = std::mem::take(&mut self.accumulators);
            let summary = Summary { operators: Vec::new(), accumulators };
            self.stage = Stage::Closing { summary, closed: 0 };
            self.post.command_all(&Command::Close)?;
        } else if let Some(order) = self.orders.pop_front() {
            self.begin_pause(Some(order))?;
        } else if wait == Some(Duration::ZERO) {
            self.begin_pause(Some(Order::default()))?;
        } else if self.loop_waits {
            self.begin_pause(None)?;
        }
        Ok(wait.map_or(Turn::Finished, Turn::Waiting))
    }

    fn begin_pause(&mut self, order: Option<Order>) -> Result<()> {
        self.last_number += u64::from(order.is_some());
        let checkpoint = order.is_some().then_some(self.last_number);
        let timer = || CheckpointTimer::start(self.last_number, &self.plan, &self.control);
        let order = order.map(|order| (order, timer()));
        self.stage = Stage::Pausing { order, drained: Vec::new() };
        self.post.command_all(&Command::Pause { checkpoint })
    }

    fn conclude_pause(
        &mut self,
        order: Option<(Order, CheckpointTimer)>,
        mut drained: Vec<(usize, Drained)>,
    ) -> Result<()> {
        drained.sort_by_key(|&(worker, _)| worker);
        (self.stage, self.loop_waits) = (Stage::Running, false);
        if !order.as_ref().is_some_and(|(order, _)| order.request.then_stop) {
            let statuses: Vec<_> =
                drained.iter().flat_map(|(_, part)| part.loops.clone()).collect();
            self.post.command_all(&Command::Resume { loops: iterate::releases(&statuses) })?;
        }
        let Some((order, mut timer)) = order else { return Ok(()) };
        timer.end_pause();
        let commits_output = drained.iter().any(|(_, part)| part.commits_output);
        let checkpoint = self.assemble(drained.into_iter().map(|(_, part)| part))?;
        let (store, savepoint) =
            (self.plan.settings.checkpoints.clone(), order.request.savepoint.clone());
        let write = Write::start(checkpoint, commits_output, store, savepoint, self.post.waker())?;
        self.stage = Stage::Writing { order, timer, write };
        Ok(())
    }

    fn assemble(&mut self, parts: impl Iterator<Item = Drained>) -> Result<Checkpoint> {
        let mut operators: Vec<OperatorSnapshot> = Vec::new();
        for part in parts {
            self.plan.accumulators.merge(&mut self.accumulators, part.accumulators)?;
            for snapshot in part.operators {
                match operators.iter_mut().find(|known| known.id == snapshot.id) {
                    Some(known) => known.sections.extend(snapshot.sections),
                    None => operators.push(snapshot),
                }
            }
        }
        Ok(Checkpoint {
            job: self.plan.settings.name.clone(),
            number: self.last_number,
            id: RandomState::new().hash_one(self.last_number),
            origin: self.origin,
            dropped: self.plan.settings.drop_state.clone(),
            operators,
            accumulators: self.accumulators.clone(),
        })
    }

    /// A savepoint that could not be written is the asker's to deal with, and the job goes on.
    fn conclude_write(
        &mut self,
        order: &Order,
        mut timer: CheckpointTimer,
        written: Written,
    ) -> Result<()> {
        let Written { savepoint, bytes, state_bytes } = written;
        self.last_checkpoint = Instant::now();
        let savepoint = savepoint.inspect_err(|error| timer.fail(error));
        if savepoint.is_ok() || self.plan.settings.checkpoints.is_some() {
            for (id, bytes) in state_bytes {
                let planned = self.plan.nodes.iter().find(|planned| planned.id == id);
                planned.inspect(|planned| planned.metrics.set_state_bytes(bytes));
            }
            self.post.command_all(&Command::Commit(timer.complete(bytes)))?;
        }
        match (order.request.then_stop, &savepoint) {
            (true, Ok(())) => self.must_close = true,
            (true, Err(_)) => self.post.command_all(&Command::Resume { loops: Vec::new() })?,
            (false, _) => {}
        }
        let answer = savepoint.map(|()| self.last_number).map_err(|error| (&error).into());
        let answer = Message::Command(Command::Answer(answer));
        order.asker.map_or(Ok(()), |asker| self.post.send(asker, answer))
    }
}
