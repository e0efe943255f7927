//! Windows of a number of records.

use std::collections::VecDeque;
use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::plan::{Accepts, Layout, WindowInput};
use super::{Fold, Window, Windows};
use crate::engine::{KeyContext, KeyedLogic};
use crate::stream::{KeySelector, Stream};
use crate::time::Timestamp;
use crate::{Data, Key, Result, Storable};

/// Windows of a number of records of one key, in order of arrival. They need no timestamps.
///
/// A result has the event time of the record that completed its window.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct CountWindows {
    size: u64,
    slide: u64,
    partial: bool,
}

impl CountWindows {
    /// A window of every `size` records.
    pub fn of(size: u64) -> Self {
        Self::sliding(size, size)
    }

    /// After every `slide` records, a window of the last `size`, or of all if there are fewer.
    pub fn sliding(size: u64, slide: u64) -> Self {
        Self { size, slide, partial: false }
    }

    /// When the input ends, also fires the window that would have been next, if a record has come
    /// since the last. Without this, such records are in no result.
    pub fn with_partial(self) -> Self {
        Self { partial: true, ..self }
    }
}

impl<A> Accepts<A> for CountWindows {}

impl<T: Storable> Windows<T> for CountWindows {
    fn build<S: KeySelector<T>, F: Fold<S::Key, T>>(
        self,
        input: WindowInput<T, S>,
        fold: F,
    ) -> Stream<F::Out> {
        let shape = match self {
            Self { size: 0, .. } => Err("a count window must hold at least one record"),
            Self { slide: 0, .. } => Err("a count window must slide by at least one record"),
            Self { size, slide, .. } => Ok(format!("count {size} by {slide}")),
        };
        let state = format!("{} per window", fold.signature());
        input.run(Layout { shape, state, needs_event_time: false }, move |_| Counting {
            windows: self,
            fold: fold.clone(),
            types: PhantomData,
        })
    }
}

struct Counting<K, T, F> {
    windows: CountWindows,
    fold: F,
    types: PhantomData<fn(K, T)>,
}

#[derive(Default, Serialize, Deserialize)]
struct Counted<A> {
    /// How many records have come since a window fired.
    since_firing: u64,
    /// The event time of the last of them.
    latest: Option<Timestamp>,
    /// The windows that have begun, the next to fire first.
    open: VecDeque<A>,
}

impl<K: Key, T: Data, F: Fold<K, T>> Counting<K, T, F> {
    fn fire(
        &mut self,
        counted: &mut Counted<F::Accumulator>,
        cx: &mut KeyContext<'_, K, F::Out>,
    ) -> Result<()> {
        counted.since_firing = 0;
        let (Some(time), Some(whole)) = (counted.latest.take(), counted.open.pop_front()) else {
            return Ok(());
        };
        self.fold.fire(cx.key, Window::ALL_TIME, &whole, |result| cx.out.emit(result, time))
    }
}

impl<K: Key, T: Data, F: Fold<K, T>> KeyedLogic for Counting<K, T, F> {
    type Key = K;
    type In = T;
    type Out = F::Out;
    type State = Counted<F::Accumulator>;

    #[inline]
    fn is_vacant(&self, counted: &Self::State) -> bool {
        counted.since_firing == 0 && counted.open.is_empty()
    }

    #[inline]
    fn on_record(
        &mut self,
        counted: &mut Self::State,
        value: T,
        time: Timestamp,
        cx: &mut KeyContext<'_, K, F::Out>,
    ) -> Result<()> {
        let CountWindows { size, slide, .. } = self.windows;
        counted.since_firing += 1;
        counted.latest = Some(time);
        // A window has begun if it fires fewer than `size` records from now.
        let until_next = slide - counted.since_firing;
        while (counted.open.len() as u64).saturating_mul(slide).saturating_add(until_next) < size {
            counted.open.push_back(F::Accumulator::default());
        }
        let mut open = counted.open.iter_mut();
        if let Some(first) = open.next() {
            open.try_for_each(|later| self.fold.add(later, &value))?;
            self.fold.add_owned(first, value)?;
        }
        if until_next == 0 { self.fire(counted, cx) } else { Ok(()) }
    }

    fn on_end(
        &mut self,
        counted: &mut Self::State,
        cx: &mut KeyContext<'_, K, F::Out>,
    ) -> Result<()> {
        if self.windows.partial {
            self.fire(counted, cx)?;
            *counted = Counted::default();
        }
        Ok(())
    }
}
