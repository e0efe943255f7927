//! Chooses the operator for a kind of window and a way of firing, by type, so that a job compiles
//! only the one that it uses.

use super::grid::Grid;
use super::panes::PerWindow;
use super::sliced::Sliced;
use super::{EndTrigger, Fold, Trigger, Window};
use crate::aggregate::Aggregate;
use crate::engine::{KeyedLogic, KeyedOperator, NodeBuilder, Operator, OperatorContext};
use crate::stream::late::LateRecords;
use crate::stream::{KeySelector, KeyedStream, OutputTag, Stream};
use crate::time::{TimeDomain, Timestamp};
use crate::{Result, Storable};

/// A way to cut records of type `T` into windows. It appears only in bounds.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a kind of window for records of type `{T}`",
    note = "use `Tumbling::of`, `Sliding::of`, `Session::with_gap`, `CountWindows::of` or `Global`"
)]
pub trait Windows<T: Storable>: Clone + Send + 'static {
    /// Adds the operator that fires each window once, when it closes.
    #[doc(hidden)]
    fn build<S: KeySelector<T>, F: Fold<S::Key, T>>(
        self,
        input: WindowInput<T, S>,
        fold: F,
    ) -> Stream<F::Out>;
}

/// [`Windows`] that can have a trigger and allowed lateness: all but count windows.
#[diagnostic::on_unimplemented(
    message = "`{Self}` windows take no trigger and no allowed lateness",
    note = "to count records and also fire at other times, use `Global` with a trigger"
)]
pub trait TimeWindows<T>: Clone + Send + 'static {
    /// Whether windows that touch become one.
    #[doc(hidden)]
    const MERGES: bool = false;

    /// The time that places records, if any does.
    #[doc(hidden)]
    fn domain(&self) -> Option<TimeDomain>;

    /// Where the windows lie, for signatures, or what is wrong with them.
    #[doc(hidden)]
    fn describe(&self) -> Result<String, &'static str>;

    /// The windows of a record, in order of their ends.
    #[doc(hidden)]
    fn assign(
        &mut self,
        record: &T,
        time: Timestamp,
    ) -> Result<impl Iterator<Item = Window> + use<Self, T>>;
}

/// Windows that can run the aggregate `A`.
pub trait Accepts<A>: 'static {
    /// Merges two accumulators. An `impl Merge` that was written by hand has no `try_merge`, so
    /// windows that require the trait call its own method.
    #[inline]
    fn merge(accumulator: &mut A::Accumulator, later: &A::Accumulator) -> Result<()>
    where
        A: Aggregate,
    {
        A::try_merge(accumulator, later)
    }
}

/// When the windows `W` fire.
pub trait Firing<T: Storable, W> {
    /// Adds the operator.
    fn build<S: KeySelector<T>, F: Fold<S::Key, T>>(
        self,
        windows: W,
        input: WindowInput<T, S>,
        fold: F,
    ) -> Stream<F::Out>;
}

/// Marks a [`WindowedStream`](super::WindowedStream) whose windows fire once, when they close.
#[derive(Clone, Copy, Debug)]
pub struct OnClose;

/// Marks a [`WindowedStream`](super::WindowedStream) with the trigger `R`, or allowed lateness.
#[derive(Clone, Copy, Debug)]
pub struct Triggered<R = EndTrigger> {
    pub(super) trigger: R,
    pub(super) lateness: i64,
}

impl Triggered {
    pub(super) const AT_END: Self = Self { trigger: EndTrigger, lateness: 0 };
}

impl<T: Storable, W: Windows<T>> Firing<T, W> for OnClose {
    fn build<S: KeySelector<T>, F: Fold<S::Key, T>>(
        self,
        windows: W,
        input: WindowInput<T, S>,
        fold: F,
    ) -> Stream<F::Out> {
        windows.build(input, fold)
    }
}

impl<T: Storable, W: TimeWindows<T>, R: Trigger<T>> Firing<T, W> for Triggered<R> {
    fn build<S: KeySelector<T>, F: Fold<S::Key, T>>(
        self,
        windows: W,
        input: WindowInput<T, S>,
        fold: F,
    ) -> Stream<F::Out> {
        let in_event_time = windows.domain() == Some(TimeDomain::Event);
        let idle_lateness = (self.lateness > 0 && !in_event_time)
            .then_some("allowed lateness applies only to windows in event time");
        let shape = self.trigger.fault().or(idle_lateness).map_or(windows.describe(), Err);
        let layout = Layout {
            shape,
            state: format!("{} per window", fold.signature()),
            needs_event_time: in_event_time || self.trigger.uses_event_time(),
        };
        let has_event_time = input.keyed.has_event_time();
        input.run(layout, move |late| {
            PerWindow::new(windows.clone(), self.clone(), fold.clone(), late, has_event_time)
        })
    }
}

/// The records that a window operator takes, and where it puts those that are late.
#[derive(Debug)]
pub struct WindowInput<T, S> {
    pub(super) keyed: KeyedStream<T, S>,
    pub(super) late: Option<OutputTag<T>>,
    pub(super) name: &'static str,
}

/// What the graph needs to know of a window operator.
pub(super) struct Layout {
    /// Where the windows lie, or what is wrong with them.
    pub(super) shape: Result<String, &'static str>,
    /// What is kept of them.
    pub(super) state: String,
    pub(super) needs_event_time: bool,
}

impl<T: Storable, S: KeySelector<T>> WindowInput<T, S> {
    pub(super) fn sliced<F: Fold<S::Key, T>, const OVERLAP: bool>(
        self,
        grid: Grid,
        domain: TimeDomain,
        fold: F,
    ) -> Stream<F::Out> {
        let layout = Layout {
            shape: describe_grid(grid, domain),
            state: format!("{} per slice", fold.signature()),
            needs_event_time: domain == TimeDomain::Event,
        };
        self.add_node(layout, move |cx, selector, late| {
            Sliced::<_, _, _, OVERLAP>::new(cx, selector, (grid, domain), fold.clone(), late)
        })
    }

    pub(super) fn run<L: KeyedLogic<Key = S::Key, In = T>>(
        self,
        layout: Layout,
        logic: impl Fn(LateRecords<T>) -> L + Send + 'static,
    ) -> Stream<L::Out> {
        self.add_node(layout, move |cx, selector, late| {
            KeyedOperator::new(cx, selector, logic(late))
        })
    }

    fn add_node<O: Operator<In = T>>(
        self,
        layout: Layout,
        operator: impl Fn(&OperatorContext, S, LateRecords<T>) -> O + Send + 'static,
    ) -> Stream<O::Out> {
        let Self { keyed, late, name } = self;
        let shape = layout.shape.unwrap_or_else(|fault| {
            keyed.env().refuse(fault);
            String::new()
        });
        let (input, selector) = keyed.into_parts();
        let signature = format!("{shape}: {}", layout.state);
        let node = NodeBuilder::new(name, input).signature(signature).detail(shape);
        let node = if layout.needs_event_time { node.needs_event_time() } else { node };
        node.build(move |cx| Ok(operator(cx, selector.clone(), LateRecords::new(cx, late))))
    }
}

pub(super) fn describe_grid(grid: Grid, domain: TimeDomain) -> Result<String, &'static str> {
    grid.fault().map_or_else(|| Ok(describe_in(grid, domain)), Err)
}

pub(super) fn describe_in(shape: impl std::fmt::Display, domain: TimeDomain) -> String {
    match domain {
        TimeDomain::Event => format!("{shape} in event time"),
        TimeDomain::Processing => format!("{shape} in processing time"),
    }
}
