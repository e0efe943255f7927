//! Drives a job by hand.

use std::marker::PhantomData;
use std::time::Duration;

use crate::engine::{NodeBuilder, Operator, Output};
use crate::job::SteppedJob;
use crate::sink::Collected;
use crate::source::Pusher;
use crate::stream::{Chain, Stream};
use crate::time::{ManualClock, Timestamp};
use crate::{Data, Env, EventTime, Report, Result};

/// A job under test, whose events, watermark and clock are all in the test's hands.
///
/// Each call returns once the job has done all that follows from it. The clock starts at the epoch.
/// For a job with two inputs, feed [`Either`](crate::stream::Either) and `split` it.
///
/// ```
/// # use stream_core::prelude::*;
/// # use stream_core::testing::Harness;
/// let mut job = Harness::new(|numbers: Stream<i64>| {
///     let minutes = Tumbling::of(Duration::from_secs(60));
///     numbers.key_by(|_| ()).window(minutes).aggregate::<Sum<i64>>().map(|sum| sum.value)
/// })?;
/// job.push_at(2, Timestamp::from_millis(1_000))?;
/// job.push_at(3, Timestamp::from_millis(2_000))?;
/// assert_eq!(job.take_output(), [0; 0]);
/// job.advance_watermark(Timestamp::from_millis(59_999))?;
/// assert_eq!(job.take_output(), [5]);
/// # Ok::<(), stream_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Harness<In, Out> {
    /// Dropped to end the input.
    input: Option<Pusher<Element<In>>>,
    output: Collected<Out>,
    clock: ManualClock,
    job: SteppedJob,
}

enum Element<T> {
    Event(T, Timestamp),
    Watermark(Timestamp),
}

impl<In: Data, Out: Data> Harness<In, Out> {
    /// Starts the job that `define` builds on the harness's input.
    pub fn new<C: Chain<Out>>(define: impl FnOnce(Stream<In>) -> Stream<Out, C>) -> Result<Self> {
        let clock = ManualClock::new();
        let env = Env::new().clock(clock.clone());
        let (input, elements) = env.channel(1);
        let node = NodeBuilder::new("harness", elements.into_input()).assigns_event_time();
        let output = define(node.build(|_| Ok(Unpack(PhantomData)))).collect();
        let mut job = env.execute_stepped()?;
        job.run_until_idle()?;
        Ok(Self { input: Some(input), output, clock, job })
    }

    /// Feeds an event, at the time of its `#[event(time)]` field. The watermark stays where it is.
    pub fn push(&mut self, event: In) -> Result<()>
    where
        In: EventTime,
    {
        let time = event.event_time();
        self.push_at(event, time)
    }

    /// Feeds an event with the given time.
    pub fn push_at(&mut self, event: In, time: Timestamp) -> Result<()> {
        self.feed(Element::Event(event, time))
    }

    /// Declares that no event with this time or an earlier one follows.
    pub fn advance_watermark(&mut self, watermark: Timestamp) -> Result<()> {
        self.feed(Element::Watermark(watermark.min(Timestamp::MAX.add_millis(-1))))
    }

    /// Moves processing time forward.
    pub fn advance_clock(&mut self, by: Duration) -> Result<()> {
        self.clock.advance(by);
        self.job.run_until_idle().map(drop)
    }

    /// Ends the input, so that the job emits what it still holds.
    pub fn end_input(&mut self) -> Result<()> {
        self.input = None;
        self.job.run_until_idle().map(drop)
    }

    /// Removes and returns what the job has emitted since the last call.
    pub fn take_output(&mut self) -> Vec<Out> {
        self.output.take()
    }

    /// The job's counts so far, such as its late events and its keys with state.
    pub fn report(&self) -> Report {
        self.job.report()
    }

    fn feed(&mut self, element: Element<In>) -> Result<()> {
        let ended = || crate::Error::invalid_job("the harness's input has ended");
        self.input.as_ref().ok_or_else(ended)?.try_push(element)?;
        self.job.run_until_idle().map(drop)
    }
}

struct Unpack<T>(PhantomData<fn(T)>);

impl<T: Data> Operator for Unpack<T> {
    type In = Element<T>;
    type Out = T;

    fn on_record(&mut self, element: Element<T>, _: Timestamp, out: &mut Output<T>) -> Result<()> {
        match element {
            Element::Event(event, time) => out.emit(event, time),
            Element::Watermark(watermark) => out.watermark(watermark),
        }
        Ok(())
    }
}
