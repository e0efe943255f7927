//! The arithmetic of windows that lie at fixed places in time.

use std::fmt;

use super::Window;
use crate::time::Timestamp;
use crate::{Error, ErrorKind, Result};

/// Windows that end every `slide` milliseconds.
///
/// Their starts and ends cut time into slices, each of which lies wholly in or out of any window.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grid {
    pub(super) size: i64,
    pub(super) slide: i64,
    /// Some window starts this long after the epoch.
    pub(super) offset: i64,
    /// Whether windows start only every `size`, and grow by `slide`.
    pub(super) cumulative: bool,
}

/// One slice, and the windows that hold it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    pub(super) slice: Window,
    /// The end of the first window. It is after `final_end` in a gap between windows.
    pub(super) first_end: Timestamp,
    pub(super) final_end: Timestamp,
}

impl Place {
    pub(super) const NOWHERE: Self = Self {
        slice: Window { start: Timestamp::MAX, end: Timestamp::MIN },
        first_end: Timestamp::MAX,
        final_end: Timestamp::MIN,
    };

    #[inline]
    pub(super) fn covers(&self, time: Timestamp) -> bool {
        self.slice.start <= time && time < self.slice.end
    }
}

impl Grid {
    /// What is wrong with the grid, if anything. The other methods rely on a sound one.
    pub(super) fn fault(&self) -> Option<&'static str> {
        if self.size <= 0 {
            Some("a window must last at least a millisecond")
        } else if self.slide <= 0 {
            Some("a window must slide by at least a millisecond")
        } else if self.cumulative && self.size % self.slide != 0 {
            Some("the size of a cumulating window must be a multiple of its step")
        } else {
            None
        }
    }

    /// Where `time` lies. Fails if one of its windows would reach outside all time.
    #[inline(never)]
    pub(super) fn place(&self, time: Timestamp) -> Result<Place> {
        let (size, slide) = (i128::from(self.size), i128::from(self.slide));
        let phase = self.phase(time, self.slide);
        let step = i128::from(time.as_millis()) - i128::from(phase);
        let (start, end, first_end, earliest, final_end) = if self.cumulative {
            let period = i128::from(time.as_millis()) - i128::from(self.phase(time, self.size));
            (step, step + slide, step + slide, period, period + size)
        } else {
            // Windows start at each step, and end this far into one.
            let cut = step + i128::from(self.size % self.slide);
            let (start, end, first_end) = if i128::from(time.as_millis()) < cut {
                (step, cut, cut)
            } else {
                (cut, step + slide, cut + slide)
            };
            (start, end, first_end, first_end - size, step + size)
        };
        let fit = |millis| i64::try_from(millis).map(Timestamp::from_millis);
        match [start, end, first_end, final_end, earliest].map(fit) {
            [Ok(start), Ok(end), Ok(first_end), Ok(final_end), Ok(_)] => {
                Ok(Place { slice: Window { start, end }, first_end, final_end })
            }
            _ => Err(out_of_range(time)),
        }
    }

    /// The end of the first window at `place` whose last instant is after `horizon`.
    #[inline]
    pub(super) fn first_open_end(&self, place: &Place, horizon: Timestamp) -> Option<Timestamp> {
        let closed = horizon.add_millis(1);
        if place.final_end <= closed || place.final_end < place.first_end {
            return None;
        }
        if place.first_end > closed {
            return Some(place.first_end);
        }
        let passed = closed.as_millis() - place.first_end.as_millis();
        Some(place.first_end.add_millis((passed / self.slide + 1) * self.slide))
    }

    /// The windows that hold `time`, in order.
    pub(super) fn windows(self, place: Place) -> impl Iterator<Item = Window> {
        let next = move |end: &Timestamp| end.as_millis().checked_add(self.slide);
        std::iter::successors(Some(place.first_end), move |end| {
            next(end).map(Timestamp::from_millis)
        })
        .take_while(move |&end| end <= place.final_end)
        .map(move |end| self.window_ending(end))
    }

    #[inline]
    pub(super) fn window_ending(&self, end: Timestamp) -> Window {
        let length =
            if self.cumulative { self.phase(end.add_millis(-1), self.size) + 1 } else { self.size };
        Window { start: end.add_millis(-length), end }
    }

    /// The start of the window that ends next after `window`.
    #[inline]
    pub(super) fn next_start(&self, window: Window) -> Timestamp {
        if !self.cumulative {
            window.start.add_millis(self.slide)
        } else if window.start.add_millis(self.size) == window.end {
            window.end
        } else {
            window.start
        }
    }

    /// How far `time` is into its stretch, if stretches of this length begin at the offset.
    fn phase(&self, time: Timestamp, length: i64) -> i64 {
        let shift = if self.offset == 0 { 0 } else { self.offset.rem_euclid(length) };
        let phase = time.as_millis().rem_euclid(length) - shift;
        if phase < 0 { phase + length } else { phase }
    }
}

/// Part of operators' signatures.
impl fmt::Display for Grid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { size, slide, offset, cumulative } = *self;
        match (cumulative, size == slide) {
            (true, _) => write!(f, "cumulating {size}ms by {slide}ms")?,
            (false, true) => write!(f, "tumbling {size}ms")?,
            (false, false) => write!(f, "sliding {size}ms by {slide}ms")?,
        }
        if offset == 0 { Ok(()) } else { write!(f, " offset {offset}ms") }
    }
}

#[cold]
pub(super) fn out_of_range(time: Timestamp) -> Error {
    let millis = time.as_millis();
    let message = format!(
        "a record's window would reach outside the times that can be represented: \
         its time is {millis} ms from the epoch"
    );
    Error::new(ErrorKind::Data, message)
}
