//! In a batch job, lets every update take effect before any record.

use std::marker::PhantomData;

use crate::engine::{NodeBuilder, Operator, Output, StateReader, StateWriter};
use crate::stream::{Either, KeySelector, Stream};
use crate::time::Timestamp;
use crate::{Data, Result, Storable};

/// Holds the records back until the input ends. With a `selector`, they stay with their keys.
pub(super) fn updates_first<T: Storable, B: Data, S: KeySelector<T>>(
    both: Stream<Either<T, B>>,
    selector: Option<S>,
) -> Stream<Either<T, B>> {
    let node = NodeBuilder::new("updates_first", both.into_input());
    node.signature(if selector.is_some() { "by key" } else { "by worker" }).build(move |_| {
        Ok(UpdatesFirst { held: Vec::new(), selector: selector.clone(), updates: PhantomData })
    })
}

struct UpdatesFirst<T, B, S> {
    held: Vec<(Timestamp, T)>,
    selector: Option<S>,
    updates: PhantomData<fn(B)>,
}

const HELD: &str = "held";
const HELD_BY_KEY: &str = "held_by_key";

impl<T: Storable, B: Data, S: KeySelector<T>> Operator for UpdatesFirst<T, B, S> {
    type In = Either<T, B>;
    type Out = Either<T, B>;

    fn restore(&mut self, state: &StateReader<'_>) -> Result<()> {
        self.held.extend(state.own_locals::<Vec<_>>(HELD)?.into_iter().flatten());
        state.keyed(HELD_BY_KEY, |_: S::Key, record| {
            self.held.push(record);
            Ok(())
        })
    }

    fn on_record(
        &mut self,
        value: Self::In,
        time: Timestamp,
        out: &mut Output<Self::Out>,
    ) -> Result<()> {
        match value {
            Either::Left(record) => self.held.push((time, record)),
            update @ Either::Right(_) => out.emit(update, time),
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut Output<Self::Out>) -> Result<()> {
        self.held.drain(..).for_each(|(time, record)| out.emit(Either::Left(record), time));
        Ok(())
    }

    fn snapshot(&mut self, state: &mut StateWriter) -> Result<()> {
        let Some(selector) = &self.selector else { return state.put_local(HELD, &self.held) };
        let entries = self.held.iter().map(|held| (S::into_key(selector.view(&held.1)), held));
        state.put_keyed::<S::Key, (Timestamp, T)>(HELD_BY_KEY, entries)
    }
}
