//! Runs a [`KeyedBroadcastProcessFunction`].

use std::marker::PhantomData;

use super::KeyedBroadcastProcessFunction;
use super::rule_stream::{save_rules, saved_rules, with_updates};
use crate::engine::{KeyedOperator, NodeBuilder, Operator, Output, StateReader, StateWriter};
use crate::stream::combine::pass_on;
use crate::stream::process::Processing;
use crate::stream::{
    Chain, Context, Either, KeySelector, KeyedContext, KeyedProcessFunction, KeyedStream, Stream,
    Timer,
};
use crate::time::Timestamp;
use crate::{BoxError, Data, Error, Result, Storable, WorkerContext};

impl<T: Storable, S: KeySelector<T>> KeyedStream<T, S> {
    /// Like [`Stream::connect_broadcast`], with state and timers for each key.
    pub fn connect_broadcast<B: Storable + Clone>(
        self,
        updates: Stream<B, impl Chain<B>>,
    ) -> KeyedBroadcastConnectedStream<T, S, B> {
        KeyedBroadcastConnectedStream { keyed: self, updates: updates.boxed() }
    }
}

/// A keyed stream of `T`, and a stream of `B` that every worker gets in full.
#[derive(Debug)]
#[must_use = "connected streams do nothing until `process` takes them"]
pub struct KeyedBroadcastConnectedStream<T, S, B> {
    keyed: KeyedStream<T, S>,
    updates: Stream<B>,
}

impl<T: Storable, S: KeySelector<T>, B: Storable + Clone> KeyedBroadcastConnectedStream<T, S, B> {
    /// Hands the records of both streams to `function`.
    pub fn process<F: KeyedBroadcastProcessFunction<S::Key, T, B>>(
        mut self,
        function: F,
    ) -> Stream<F::Out> {
        const NAME: &str = "keyed_broadcast_process";
        let function = WithRules { function, rules: F::Rules::default(), updates: PhantomData };
        let recipe = Processing::recipe(&mut self.keyed, function);
        let (input, selector) = self.keyed.into_parts();
        // Updates have no key, so the records go to their workers before the two meet.
        let records = pass_on(NodeBuilder::new("key_by", input));
        let both = with_updates(records, Some(selector.clone()), self.updates);
        let node = NodeBuilder::new(NAME, both.into_input());
        recipe.describe(node, NAME).build(move |cx| {
            Ok(UnderRules(KeyedOperator::new(cx, selector.clone(), recipe.make(cx))))
        })
    }
}

/// Lends the rules to each call that is about a key.
struct WithRules<F, R, B> {
    function: F,
    rules: R,
    updates: PhantomData<fn(B)>,
}

/// It is cloned only before any update has come.
impl<F: Clone, R: Default, B> Clone for WithRules<F, R, B> {
    fn clone(&self) -> Self {
        Self { function: self.function.clone(), rules: R::default(), updates: PhantomData }
    }
}

impl<K, T, B: Data, R: Default + Data, F> KeyedProcessFunction<K, T> for WithRules<F, R, B>
where
    F: KeyedBroadcastProcessFunction<K, T, B, Rules = R>,
{
    type State = F::State;
    type Out = F::Out;

    const USES_EVENT_TIME: bool = F::USES_EVENT_TIME;

    fn open(&mut self, worker: &WorkerContext) -> Result<(), BoxError> {
        self.function.open(worker)
    }

    #[inline]
    fn process(
        &mut self,
        state: &mut F::State,
        record: T,
        cx: &mut KeyedContext<'_, K, F::Out>,
    ) -> Result<(), BoxError> {
        self.function.process(&self.rules, state, record, cx)
    }

    fn on_timer(
        &mut self,
        state: &mut F::State,
        timer: Timer,
        cx: &mut KeyedContext<'_, K, F::Out>,
    ) -> Result<(), BoxError> {
        self.function.on_timer(&self.rules, state, timer, cx)
    }

    fn close(&mut self) -> Result<(), BoxError> {
        self.function.close()
    }
}

/// Takes the updates itself, and leaves all else to the keyed operator inside.
struct UnderRules<O>(O);

impl<T: Storable, S: KeySelector<T>, B: Data, R: Default + Storable, F> Operator
    for UnderRules<KeyedOperator<S, Processing<S::Key, T, WithRules<F, R, B>>>>
where
    F: KeyedBroadcastProcessFunction<S::Key, T, B, Rules = R>,
{
    type In = Either<T, B>;
    type Out = F::Out;

    fn restore(&mut self, state: &StateReader<'_>) -> Result<()> {
        let logic = self.0.logic();
        logic.function.rules = saved_rules(state, &logic.worker)?;
        self.0.restore(state)
    }

    fn open(&mut self, out: &mut Output<F::Out>) -> Result<()> {
        self.0.open(out)
    }

    #[inline]
    fn on_record(
        &mut self,
        value: Self::In,
        time: Timestamp,
        out: &mut Output<F::Out>,
    ) -> Result<()> {
        match value {
            Either::Left(record) => self.0.on_record(record, time, out),
            Either::Right(update) => {
                let watermark = self.0.watermark();
                let Processing { function: WithRules { function, rules, .. }, worker, .. } =
                    self.0.logic();
                let cx = &mut Context { out, worker, time, watermark };
                function.process_broadcast(rules, update, cx).map_err(Error::user)
            }
        }
    }

    #[inline]
    fn on_watermark(&mut self, watermark: Timestamp, out: &mut Output<F::Out>) -> Result<()> {
        self.0.on_watermark(watermark, out)
    }

    fn after_batch(&mut self, out: &mut Output<F::Out>) -> Result<()> {
        self.0.after_batch(out)
    }

    fn next_wakeup(&self) -> Option<Timestamp> {
        self.0.next_wakeup()
    }

    fn on_wakeup(&mut self, out: &mut Output<F::Out>) -> Result<()> {
        self.0.on_wakeup(out)
    }

    fn finish(&mut self, out: &mut Output<F::Out>) -> Result<()> {
        self.0.finish(out)
    }

    fn snapshot(&mut self, state: &mut StateWriter) -> Result<()> {
        save_rules(state, &self.0.logic().function.rules)?;
        self.0.snapshot(state)
    }

    fn close(&mut self) -> Result<()> {
        self.0.close()
    }
}
