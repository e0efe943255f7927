//! The kinds of window that time decides.

use std::time::Duration;

use super::grid::{Grid, Place, out_of_range};
use super::plan::{Accepts, Firing, WindowInput, describe_grid, describe_in};
use super::{Fold, TimeWindows, Triggered, Window, Windows};
use crate::aggregate::Merge;
use crate::stream::{KeySelector, Offset, Stream};
use crate::time::{TimeDomain, Timestamp, millis};
use crate::{Error, ErrorKind, Result, Storable};

/// Windows of one size that follow each other without gap or overlap, aligned to the epoch.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Tumbling(Aligned);

impl Tumbling {
    /// Windows of this size.
    pub fn of(size: Duration) -> Self {
        Self(Aligned::new(size, size, false))
    }
}

/// Windows of one size that start at regular times, aligned to the epoch.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Sliding(Aligned);

impl Sliding {
    /// Windows of this size, one starting every `slide`, which need not divide it.
    /// If `slide` is the longer, records between two windows belong to none.
    pub fn of(size: Duration, slide: Duration) -> Self {
        Self(Aligned::new(size, slide, false))
    }
}

/// Windows that share a start and grow by a step, until they reach their size and start anew.
#[derive(Clone, Copy, Debug)]
#[must_use]
#[doc(hidden)]
pub struct Cumulating(Aligned);

impl Cumulating {
    /// Windows of up to `size`, which must be a multiple of `step`.
    pub fn of(size: Duration, step: Duration) -> Self {
        Self(Aligned::new(size, step, true))
    }
}

#[derive(Clone, Copy, Debug)]
struct Aligned {
    grid: Grid,
    domain: TimeDomain,
    /// The place of the latest record, which spares most records a division.
    recent: Place,
}

impl Aligned {
    fn new(size: Duration, slide: Duration, cumulative: bool) -> Self {
        let grid = Grid { size: millis(size), slide: millis(slide), offset: 0, cumulative };
        Self { grid, domain: TimeDomain::Event, recent: Place::NOWHERE }
    }
}

macro_rules! aligned_windows {
    ($($kind:ident overlaps: $overlap:literal),*) => {$(
        impl $kind {
            /// Shifts the windows. A [`Duration`] makes them start later. Days in UTC+8 need
            /// [`Offset::before`] eight hours.
            pub fn offset(mut self, offset: impl Into<Offset>) -> Self {
                self.0.grid.offset = offset.into().as_millis();
                self
            }

            /// Places records by the job's clock, so that none is late and none needs a timestamp.
            pub fn in_processing_time(mut self) -> Self {
                self.0.domain = TimeDomain::Processing;
                self
            }
        }

        impl<A> Accepts<A> for $kind {}

        impl<T: Storable> Windows<T> for $kind {
            fn build<S: KeySelector<T>, F: Fold<S::Key, T>>(
                self,
                input: WindowInput<T, S>,
                fold: F,
            ) -> Stream<F::Out> {
                if const { $overlap && !F::SHARES_SLICES } {
                    Triggered::AT_END.build(self, input, fold)
                } else {
                    input.sliced::<F, $overlap>(self.0.grid, self.0.domain, fold)
                }
            }
        }

        impl<T> TimeWindows<T> for $kind {
            fn domain(&self) -> Option<TimeDomain> {
                Some(self.0.domain)
            }

            fn describe(&self) -> Result<String, &'static str> {
                describe_grid(self.0.grid, self.0.domain)
            }

            #[inline]
            fn assign(
                &mut self,
                _: &T,
                time: Timestamp,
            ) -> Result<impl Iterator<Item = Window> + use<T>> {
                if !self.0.recent.covers(time) {
                    self.0.recent = self.0.grid.place(time)?;
                }
                Ok(self.0.grid.windows(self.0.recent))
            }
        }
    )*};
}

aligned_windows!(Tumbling overlaps: false, Sliding overlaps: true, Cumulating overlaps: true);

/// Windows that last for as long as a key's records keep coming.
///
/// Each record opens a window from its time until a gap later, and windows that overlap or touch
/// become one. So an aggregate must have a `merge`.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Session<G = Duration> {
    gap: G,
    domain: TimeDomain,
}

impl Session {
    /// Sessions that end once a key has had no record for `gap`.
    pub fn with_gap(gap: Duration) -> Self {
        Self { gap, domain: TimeDomain::Event }
    }

    /// Sessions in which each record has a gap of its own. One below a millisecond fails the job.
    pub fn with_dynamic_gap<T, F: Fn(&T) -> Duration>(gap: F) -> Session<Dynamic<F>> {
        Session { gap: Dynamic(gap), domain: TimeDomain::Event }
    }
}

impl<G> Session<G> {
    /// Places records by the job's clock, so that none is late and none needs a timestamp.
    pub fn in_processing_time(self) -> Self {
        Self { domain: TimeDomain::Processing, ..self }
    }
}

/// The gap of a session, in milliseconds.
pub trait Gap<T>: Clone + Send + 'static {
    fn fixed(&self) -> Option<i64>;

    fn after(&self, record: &T) -> i64;
}

impl<T> Gap<T> for Duration {
    fn fixed(&self) -> Option<i64> {
        Some(millis(*self))
    }

    #[inline]
    fn after(&self, _: &T) -> i64 {
        millis(*self)
    }
}

/// A gap that a closure finds for each record.
#[derive(Clone, Copy, Debug)]
pub struct Dynamic<F>(F);

impl<T, F: Fn(&T) -> Duration + Clone + Send + 'static> Gap<T> for Dynamic<F> {
    fn fixed(&self) -> Option<i64> {
        None
    }

    #[inline]
    fn after(&self, record: &T) -> i64 {
        millis(self.0(record))
    }
}

const NO_GAP: &str = "a session's gap must be at least a millisecond";

impl<A: Merge, G: 'static> Accepts<A> for Session<G> {
    #[inline]
    fn merge(accumulator: &mut A::Accumulator, later: &A::Accumulator) -> Result<()> {
        A::merge(accumulator, later)
    }
}

impl<T: Storable, G: Gap<T>> Windows<T> for Session<G> {
    fn build<S: KeySelector<T>, F: Fold<S::Key, T>>(
        self,
        input: WindowInput<T, S>,
        fold: F,
    ) -> Stream<F::Out> {
        Triggered::AT_END.build(self, input, fold)
    }
}

impl<T, G: Gap<T>> TimeWindows<T> for Session<G> {
    const MERGES: bool = true;

    fn domain(&self) -> Option<TimeDomain> {
        Some(self.domain)
    }

    fn describe(&self) -> Result<String, &'static str> {
        match self.gap.fixed() {
            Some(0) => Err(NO_GAP),
            Some(gap) => Ok(describe_in(format!("session {gap}ms"), self.domain)),
            None => Ok(describe_in("session", self.domain)),
        }
    }

    #[inline]
    fn assign(
        &mut self,
        record: &T,
        start: Timestamp,
    ) -> Result<impl Iterator<Item = Window> + use<T, G>> {
        let gap = self.gap.after(record);
        if gap == 0 {
            return Err(Error::new(ErrorKind::Data, NO_GAP).context(format!("record at {start}")));
        }
        if start == Timestamp::MAX {
            return Err(out_of_range(start));
        }
        Ok(std::iter::once(Window { start, end: start.add_millis(gap) }))
    }
}

/// One window for each key, which ends with the input. A trigger makes it fire sooner.
#[derive(Clone, Copy, Debug, Default)]
pub struct Global;

impl<A> Accepts<A> for Global {}

impl<T: Storable> Windows<T> for Global {
    fn build<S: KeySelector<T>, F: Fold<S::Key, T>>(
        self,
        input: WindowInput<T, S>,
        fold: F,
    ) -> Stream<F::Out> {
        Triggered::AT_END.build(self, input, fold)
    }
}

impl<T> TimeWindows<T> for Global {
    fn domain(&self) -> Option<TimeDomain> {
        None
    }

    fn describe(&self) -> Result<String, &'static str> {
        Ok("global".to_owned())
    }

    #[inline]
    fn assign(&mut self, _: &T, _: Timestamp) -> Result<impl Iterator<Item = Window> + use<T>> {
        Ok(std::iter::once(Window::ALL_TIME))
    }
}
