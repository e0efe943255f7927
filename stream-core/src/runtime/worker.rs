//! One thread's share of a job, advanced a step at a time.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::control::{Answer, JobControl};
use super::coordinator::Coordinator;
use super::dataflow::Dataflow;
use super::exchange::Exchanges;
use super::lifespan::Lifespan;
use super::message::{Command, Drained, Message, Notice, Summary};
use super::post::Post;
use super::task::Turn;
use crate::Result;
use crate::graph::Plan;

/// The least time between two pauses of the whole job on behalf of a loop.
const LOOP_CHECK_INTERVAL: Duration = Duration::from_millis(10);

pub(crate) struct Worker {
    plan: Arc<Plan>,
    control: Arc<JobControl>,
    post: Post,
    attempt: u32,
    phase: Phase,
    dataflow: Dataflow,
    exchanges: Exchanges,
    /// Only the first worker has one.
    coordinator: Option<Coordinator>,
    /// Who waits for the requests that this worker has passed on, oldest first.
    askers: VecDeque<Answer>,
    told: Told,
    last_resumed: Instant,
    /// Held by a worker that has no supervisor to hold it.
    lifespan: Option<Lifespan>,
}

enum Phase {
    Starting,
    Running,
    Draining { checkpoint: Option<u64> },
    Paused,
    Closed,
    Exited(Summary),
}

/// What the coordinator has been told already.
#[derive(Default)]
struct Told {
    cancel: bool,
    loop_waits: bool,
    halted: bool,
    ended: bool,
}

impl Worker {
    /// The only worker of a job that has no supervisor. The job ends when it is dropped.
    pub(crate) fn alone(plan: &Arc<Plan>, control: &Arc<JobControl>, attempt: u32) -> Result<Self> {
        let mut lifespan = Lifespan::begin(plan, control)?;
        let worker = Self::new(plan, control, Post::new(&plan.settings, 0, None), attempt);
        let worker = worker.inspect_err(|error| lifespan.fail(error))?;
        Ok(Self { lifespan: Some(lifespan), ..worker })
    }

    pub(super) fn new(
        plan: &Arc<Plan>,
        control: &Arc<JobControl>,
        post: Post,
        attempt: u32,
    ) -> Result<Self> {
        control.register(post.waker());
        crate::accumulator::use_shard(post.thread());
        let coordinator = (post.index == 0).then(|| Coordinator::start(plan, control, &post));
        Ok(Self {
            plan: Arc::clone(plan),
            control: Arc::clone(control),
            attempt,
            phase: Phase::Starting,
            dataflow: Dataflow::default(),
            exchanges: Exchanges::new(plan, &post),
            coordinator: coordinator.transpose()?,
            post,
            askers: VecDeque::new(),
            told: Told::default(),
            last_resumed: Instant::now(),
            lifespan: None,
        })
    }

    /// Runs until the job is over. Gives nothing if it has failed on another thread.
    pub(super) fn run(mut self) -> Result<Option<Summary>> {
        while !self.control.has_failed() {
            match self.step()? {
                Turn::Busy => {}
                Turn::Waiting(pause) => std::thread::park_timeout(pause),
                Turn::Halted | Turn::Finished => break,
            }
        }
        Ok(self.into_summary())
    }

    pub(crate) fn into_summary(self) -> Option<Summary> {
        if let Phase::Exited(summary) = self.phase { Some(summary) } else { None }
    }

    /// Whether it waits for the coordinator, which may wait for a checkpoint to be written.
    pub(crate) fn is_winding_up(&self) -> bool {
        self.told.ended || !matches!(self.phase, Phase::Running)
    }

    /// Does a bounded amount of work, without blocking.
    pub(crate) fn step(&mut self) -> Result<Turn> {
        let turn = self.take_turn();
        if let (Err(error), Some(lifespan)) = (&turn, &mut self.lifespan) {
            lifespan.fail(error);
        }
        turn
    }

    fn take_turn(&mut self) -> Result<Turn> {
        self.pass_on_requests()?;
        while let Some(message) = self.post.receive()? {
            self.handle(message)?;
        }
        let mut turn = Turn::Waiting(Duration::MAX);
        match self.phase {
            Phase::Exited(_) => return Ok(Turn::Finished),
            Phase::Starting | Phase::Closed => {}
            Phase::Running | Phase::Draining { .. } | Phase::Paused => {
                turn = turn.and(self.work()?)
            }
        }
        if let Some(coordinator) = &mut self.coordinator {
            turn = turn.and(coordinator.advance()?);
        }
        Ok(if turn == Turn::Busy || self.post.has_news()? { Turn::Busy } else { turn })
    }

    fn work(&mut self) -> Result<Turn> {
        let mut turn = if self.exchanges.deliver()? { Turn::Busy } else { Turn::Finished };
        match self.phase {
            Phase::Running if !self.exchanges.is_blocked() => turn = turn.and(self.produce()?),
            Phase::Draining { checkpoint } if self.exchanges.drain()? => self.pause(checkpoint)?,
            _ => {}
        }
        // A batch waits to fill up only while there is work that may fill it.
        let busy = turn == Turn::Busy;
        self.exchanges.flush(if busy {
            self.plan.settings.buffer_timeout
        } else {
            Duration::ZERO
        })?;
        if !self.told.ended && self.dataflow.has_ended() {
            self.told.ended = true;
            self.post.notify(Notice::Ended)?;
        }
        Ok(turn)
    }

    /// Runs sources, timers and loops: all that makes records other than in answer to a record.
    fn produce(&mut self) -> Result<Turn> {
        let congested = self.dataflow.loops().iter().any(|(_, status)| status.is_congested);
        let sources = if congested { Turn::Busy } else { self.dataflow.read_sources()? };
        if sources >= Turn::Halted && !std::mem::replace(&mut self.told.halted, true) {
            self.post.notify(Notice::Halted)?;
        }
        Ok(sources.and(self.dataflow.wake_operators()?).and(self.watch_loops()?))
    }

    fn watch_loops(&mut self) -> Result<Turn> {
        let loops = self.dataflow.loops();
        if self.told.loop_waits || !loops.iter().any(|(_, status)| status.waits()) {
            return Ok(Turn::Finished);
        }
        let is_free = self.post.workers == 1 && loops.iter().all(|(_, status)| status.is_empty());
        let wait = LOOP_CHECK_INTERVAL.saturating_sub(self.last_resumed.elapsed());
        if is_free || wait.is_zero() {
            self.told.loop_waits = true;
            self.post.notify(Notice::LoopWaits)?;
        }
        Ok(Turn::Waiting(wait))
    }

    fn pause(&mut self, checkpoint: Option<u64>) -> Result<()> {
        let mut drained = Drained { loops: self.dataflow.loops(), ..Drained::default() };
        if let Some(checkpoint) = checkpoint {
            self.dataflow.snapshot(&self.plan, checkpoint, &mut drained)?;
            drained.accumulators = self.plan.accumulators.take(self.post.thread())?;
        }
        self.phase = Phase::Paused;
        self.post.notify(Notice::Drained(drained))
    }

    fn pass_on_requests(&mut self) -> Result<()> {
        if self.post.thread() > 0 {
            return Ok(());
        }
        for (request, asker) in self.control.take_requests() {
            self.askers.push_back(asker);
            self.post.notify(Notice::Request(request))?;
        }
        if self.control.is_cancelled() && !std::mem::replace(&mut self.told.cancel, true) {
            self.post.notify(Notice::Cancel)?;
        }
        Ok(())
    }

    fn handle(&mut self, message: Message) -> Result<()> {
        match message {
            Message::Exchange { exchange, from, item } => {
                self.exchanges.accept(exchange, from, item)
            }
            Message::Credit { exchange, from } => self.exchanges.credit(exchange, from),
            Message::Command(command) => self.obey(command),
            Message::Notice { from, notice } => match &mut self.coordinator {
                Some(coordinator) => coordinator.handle(from, notice),
                None => Ok(()),
            },
        }
    }

    fn obey(&mut self, command: Command) -> Result<()> {
        let leads_process = self.post.thread() == 0;
        match command {
            Command::Start { splits, saved } => {
                let identity = (self.post.index, self.attempt);
                let states = saved.as_ref().map_or(&[][..], |(_, operators)| operators);
                let activity = self.control.new_activity();
                self.dataflow = Dataflow::new(
                    &self.plan,
                    &splits,
                    identity,
                    states,
                    &mut self.exchanges,
                    &activity,
                )?;
                let resumed_from = saved.as_ref().map(|&(checkpoint, _)| checkpoint);
                if let Some((checkpoint, operators)) = saved {
                    self.dataflow.restore(checkpoint, &operators)?;
                }
                self.dataflow.open()?;
                self.phase = Phase::Running;
                if leads_process {
                    self.control.record(|history| history.start_running(resumed_from));
                }
            }
            Command::Pause { checkpoint } => self.phase = Phase::Draining { checkpoint },
            Command::Resume { loops } => {
                (self.phase, self.last_resumed) = (Phase::Running, Instant::now());
                self.told.loop_waits = false;
                for (head, watermark) in loops {
                    self.dataflow.release_loop(head, watermark)?;
                }
            }
            Command::Commit(checkpoint) => {
                let number = checkpoint.number;
                if leads_process {
                    self.control.record(|history| history.add_checkpoint(checkpoint));
                }
                self.dataflow.commit(number)?;
            }
            Command::Answer(answer) => {
                // The asker may have stopped waiting.
                let _ = self.askers.pop_front().map(|asker| asker.send(answer.map_err(Into::into)));
            }
            Command::Close => {
                self.phase = Phase::Closed;
                self.dataflow.close()?;
                // The workers of a process share their metrics.
                let operators =
                    if leads_process { self.plan.operator_reports() } else { Vec::new() };
                let accumulators = self.plan.accumulators.take(self.post.thread())?;
                self.post.notify(Notice::Closed(Summary { operators, accumulators }))?;
            }
            Command::Exit(summary) => self.phase = Phase::Exited(summary),
        }
        Ok(())
    }
}
