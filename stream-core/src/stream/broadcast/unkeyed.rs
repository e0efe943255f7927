//! Runs a [`BroadcastProcessFunction`].

use std::marker::PhantomData;

use super::BroadcastProcessFunction;
use super::rule_stream::{save_rules, saved_rules, with_updates};
use crate::engine::{NodeBuilder, Operator, Output, StateReader, StateWriter};
use crate::stream::{Chain, Context, Either, Stream, Unkeyed};
use crate::time::Timestamp;
use crate::{Data, Error, Result, Storable, WorkerContext};

impl<T: Storable, C: Chain<T>> Stream<T, C> {
    /// Pairs the stream with one whose records all go to every worker, and change its rules.
    /// If `updates` has no watermarks, it does not hold event time back.
    /// In a batch job, all of them come first.
    pub fn connect_broadcast<B: Storable + Clone>(
        self,
        updates: Stream<B, impl Chain<B>>,
    ) -> BroadcastConnectedStream<T, B> {
        BroadcastConnectedStream(with_updates(self.boxed(), None::<Unkeyed>, updates.boxed()))
    }
}

/// A stream of `T`, and a stream of `B` that every worker gets in full.
#[derive(Debug)]
#[must_use = "connected streams do nothing until `process` takes them"]
pub struct BroadcastConnectedStream<T, B>(Stream<Either<T, B>>);

impl<T: Data, B: Data> BroadcastConnectedStream<T, B> {
    /// Hands the records of both streams to `function`.
    pub fn process<F: BroadcastProcessFunction<T, B>>(self, function: F) -> Stream<F::Out> {
        let node = NodeBuilder::new("broadcast_process", self.0.into_input());
        node.signature("broadcast_process").build(move |cx| {
            Ok(UnderRules {
                function: function.clone(),
                rules: F::Rules::default(),
                worker: cx.worker().clone(),
                watermark: Timestamp::MIN,
                types: PhantomData,
            })
        })
    }
}

struct UnderRules<T, B, F: BroadcastProcessFunction<T, B>> {
    function: F,
    rules: F::Rules,
    worker: WorkerContext,
    watermark: Timestamp,
    types: PhantomData<fn(T, B)>,
}

impl<T: Data, B: Data, F: BroadcastProcessFunction<T, B>> Operator for UnderRules<T, B, F> {
    type In = Either<T, B>;
    type Out = F::Out;

    fn restore(&mut self, state: &StateReader<'_>) -> Result<()> {
        self.rules = saved_rules(state, &self.worker)?;
        Ok(())
    }

    fn open(&mut self, _: &mut Output<F::Out>) -> Result<()> {
        self.function.open(&self.worker).map_err(Error::user)
    }

    #[inline]
    fn on_record(
        &mut self,
        value: Self::In,
        time: Timestamp,
        out: &mut Output<F::Out>,
    ) -> Result<()> {
        let cx = &mut Context { out, worker: &self.worker, time, watermark: self.watermark };
        match value {
            Either::Left(record) => self.function.process(&self.rules, record, cx),
            Either::Right(update) => self.function.process_broadcast(&mut self.rules, update, cx),
        }
        .map_err(Error::user)
    }

    #[inline]
    fn on_watermark(&mut self, watermark: Timestamp, out: &mut Output<F::Out>) -> Result<()> {
        self.watermark = watermark;
        out.watermark(watermark);
        Ok(())
    }

    fn snapshot(&mut self, state: &mut StateWriter) -> Result<()> {
        save_rules(state, &self.rules)
    }

    fn close(&mut self) -> Result<()> {
        self.function.close().map_err(Error::user)
    }
}
