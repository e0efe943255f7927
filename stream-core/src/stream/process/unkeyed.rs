//! Runs a [`ProcessFunction`].

use std::marker::PhantomData;

use super::{Context, ProcessFunction};
use crate::engine::{NodeBuilder, Operator, Output};
use crate::stream::{Chain, Stream};
use crate::time::Timestamp;
use crate::{BoxError, Data, Error, Result, WorkerContext};

impl<T: Data, C: Chain<T>> Stream<T, C> {
    /// Hands each record to `function`.
    pub fn process<F: ProcessFunction<T>>(self, function: F) -> Stream<F::Out> {
        NodeBuilder::new("process", self.into_input()).build(move |cx| {
            let (function, worker) = (function.clone(), cx.worker().clone());
            Ok(Process { function, worker, watermark: Timestamp::MIN, records: PhantomData })
        })
    }

    /// Like [`process`](Self::process), for a function that is only a closure.
    pub fn process_fn<U: Data>(
        self,
        function: impl FnMut(T, &mut Context<'_, U>) + Clone + Send + 'static,
    ) -> Stream<U> {
        self.process(Closure(function, PhantomData))
    }
}

struct Closure<F, U>(F, PhantomData<fn() -> U>);

impl<F: Clone, U> Clone for Closure<F, U> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<T, U: Data, F> ProcessFunction<T> for Closure<F, U>
where
    F: FnMut(T, &mut Context<'_, U>) + Clone + Send + 'static,
{
    type Out = U;

    #[inline]
    fn process(&mut self, record: T, cx: &mut Context<'_, U>) -> Result<(), BoxError> {
        self.0(record, cx);
        Ok(())
    }
}

struct Process<T, F> {
    function: F,
    worker: WorkerContext,
    watermark: Timestamp,
    records: PhantomData<fn(T)>,
}

impl<T: Data, F: ProcessFunction<T>> Operator for Process<T, F> {
    type In = T;
    type Out = F::Out;

    fn open(&mut self, _: &mut Output<F::Out>) -> Result<()> {
        self.function.open(&self.worker).map_err(Error::user)
    }

    #[inline]
    fn on_record(&mut self, value: T, time: Timestamp, out: &mut Output<F::Out>) -> Result<()> {
        let mut cx = Context { out, worker: &self.worker, time, watermark: self.watermark };
        self.function.process(value, &mut cx).map_err(Error::user)
    }

    #[inline]
    fn on_watermark(&mut self, watermark: Timestamp, out: &mut Output<F::Out>) -> Result<()> {
        self.watermark = watermark;
        out.watermark(watermark);
        Ok(())
    }

    fn close(&mut self) -> Result<()> {
        self.function.close().map_err(Error::user)
    }
}
