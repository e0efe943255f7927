//! Ties a [`TwoPhaseSink`]'s transactions to checkpoints.

use super::simple::SinkOperator;
use super::{SinkHandle, TwoPhaseSink};
use crate::engine::{NodeBuilder, Operator, Output, StateReader, StateWriter};
use crate::stream::{Chain, Stream};
use crate::time::Timestamp;
use crate::{Data, Result, WorkerContext};

impl<T: Data, C: Chain<T>> Stream<T, C> {
    /// Writes the stream exactly once to the [`TwoPhaseSink`] that `open` makes on each worker.
    /// `name` is the sink's default id.
    pub fn two_phase_sink<S: TwoPhaseSink<T>>(
        self,
        name: &str,
        mut open: impl FnMut(&WorkerContext) -> Result<S> + Send + 'static,
    ) -> SinkHandle {
        SinkHandle::new(NodeBuilder::new(name, self.into_input()).sink().build(move |cx| {
            let writer = SinkOperator::new(open(cx.worker())?);
            Ok(TwoPhaseOperator {
                writer,
                prepared: Vec::new(),
                finished: false,
                has_checkpoints: cx.worker().has_checkpoints(),
            })
        }))
    }
}

struct TwoPhaseOperator<T, S: TwoPhaseSink<T>> {
    writer: SinkOperator<T, S>,
    /// One checkpoint is under way at a time, so its completion covers all of these.
    prepared: Vec<S::Transaction>,
    finished: bool,
    has_checkpoints: bool,
}

impl<T, S: TwoPhaseSink<T>> TwoPhaseOperator<T, S> {
    fn prepare(&mut self) -> Result<()> {
        self.writer.flush()?;
        self.prepared.extend(self.writer.sink.prepare()?);
        Ok(())
    }

    fn commit_prepared(&mut self) -> Result<()> {
        self.prepared.drain(..).try_for_each(|transaction| self.writer.sink.commit(&transaction))
    }
}

impl<T: Data, S: TwoPhaseSink<T>> Operator for TwoPhaseOperator<T, S> {
    type In = T;
    type Out = ();

    fn restore(&mut self, state: &StateReader<'_>) -> Result<()> {
        let prepared = state.own_locals::<Vec<S::Transaction>>("prepared")?;
        self.prepared = prepared.into_iter().flatten().collect();
        Ok(())
    }

    fn open(&mut self, _: &mut Output<()>) -> Result<()> {
        self.commit_prepared()?;
        self.writer.sink.abort_leftovers()
    }

    #[inline]
    fn on_record(&mut self, value: T, time: Timestamp, out: &mut Output<()>) -> Result<()> {
        self.writer.on_record(value, time, out)
    }

    fn after_batch(&mut self, out: &mut Output<()>) -> Result<()> {
        self.writer.after_batch(out)
    }

    fn next_wakeup(&self) -> Option<Timestamp> {
        self.writer.next_wakeup()
    }

    fn on_wakeup(&mut self, out: &mut Output<()>) -> Result<()> {
        self.writer.on_wakeup(out)
    }

    fn finish(&mut self, out: &mut Output<()>) -> Result<()> {
        self.finished = true;
        self.writer.finish(out)
    }

    fn snapshot(&mut self, state: &mut StateWriter) -> Result<()> {
        self.prepare()?;
        if !self.prepared.is_empty() {
            state.commits_output();
        }
        state.put_local("prepared", &self.prepared)
    }

    fn commit(&mut self, _: u64) -> Result<()> {
        self.commit_prepared()
    }

    fn close(&mut self) -> Result<()> {
        // With checkpoints, the last one has committed everything by now.
        if self.finished && !self.has_checkpoints {
            self.prepare()?;
            self.commit_prepared()?;
        }
        Ok(())
    }
}
