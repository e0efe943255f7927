//! Windows, on the core's window operators.

use std::marker::PhantomData;

use stream_core::stream::{Offset, Stream};
use stream_core::time::Timestamp;
use stream_core::window::{
    Cumulating, Fold, Session, Sliding, TimeWindows, Tumbling, Window, Windows,
};
use stream_core::{Error, ErrorKind, Key, Result};

use super::site::{Site, Types, by_key};
use crate::Change;
use crate::aggregates::Aggregation;
use crate::value::length;

/// `TUMBLE`, in milliseconds.
pub fn tumble(size: i64, offset: i64) -> Tumbling {
    Tumbling::of(length(size)).offset(Offset::from_millis(offset))
}

/// `HOP`.
pub fn hop(slide: i64, size: i64, offset: i64) -> Sliding {
    Sliding::of(length(size), length(slide)).offset(Offset::from_millis(offset))
}

/// `CUMULATE`.
pub fn cumulate(step: i64, size: i64, offset: i64) -> Cumulating {
    Cumulating::of(length(size), length(step)).offset(Offset::from_millis(offset))
}

/// `SESSION`.
pub fn session(gap: i64) -> Session {
    Session::with_gap(length(gap))
}

/// Those of `windows` that hold `time`, which are known to be of valid lengths.
#[inline]
pub fn windows_of<W: TimeWindows<()>>(
    mut windows: W,
    time: Timestamp,
) -> Result<impl Iterator<Item = Window>> {
    windows.assign(&(), time)
}

/// Refuses windows whose lengths, which come from parameters, are not valid.
pub fn checked<W: TimeWindows<()>>(windows: W) -> Result<W> {
    windows.describe().map_err(|fault| Error::new(ErrorKind::InvalidJob, fault))?;
    Ok(windows)
}

/// The results of each window of each key, when it closes.
pub fn window<K: Key, A: Aggregation, W: Windows<Change<(K, A::Arguments)>>>(
    input: Stream<Change<(K, A::Arguments)>>,
    site: Site,
    windows: W,
) -> Stream<Change<(K, A::Values, Window)>> {
    by_key(input).window(windows).named(site.name).fold(Aggregating::<A>(site, PhantomData))
}

/// Each row with its session, when that closes.
pub fn session_rows<K: Key, R: Key>(
    input: Stream<Change<(K, R)>>,
    site: Site,
    sessions: Session,
) -> Stream<Change<(R, Window)>> {
    by_key(input).window(sessions).named(site.name).fold(Gathering(site))
}

struct Aggregating<A>(Site, Types<A>);

impl<A> Clone for Aggregating<A> {
    fn clone(&self) -> Self {
        Self(self.0, PhantomData)
    }
}

impl<K: Key, A: Aggregation> Fold<K, Change<(K, A::Arguments)>> for Aggregating<A> {
    type Accumulator = A::State;
    type Out = Change<(K, A::Values, Window)>;

    const SHARES_SLICES: bool = A::MERGES;

    fn signature(&self) -> String {
        self.0.signature.to_owned()
    }

    #[inline(always)]
    fn add(&mut self, state: &mut A::State, change: &Change<(K, A::Arguments)>) -> Result<()> {
        if change.kind.is_addition() {
            A::add(state, &change.row.1)
        } else if A::is_empty(state) {
            Ok(())
        } else {
            A::remove(state, &change.row.1)
        }
    }

    #[inline(always)]
    fn merge(&mut self, state: &mut A::State, later: &A::State) -> Result<()> {
        A::merge(state, later)
    }

    #[inline]
    fn fire(
        &mut self,
        key: &K,
        window: Window,
        state: &A::State,
        mut emit: impl FnMut(Self::Out),
    ) -> Result<()> {
        if !A::is_empty(state) {
            emit(Change::insert((key.clone(), A::values(state)?, window)));
        }
        Ok(())
    }
}

#[derive(Clone)]
struct Gathering(Site);

impl<K: Key, R: Key> Fold<K, Change<(K, R)>> for Gathering {
    type Accumulator = Vec<R>;
    type Out = Change<(R, Window)>;

    const SHARES_SLICES: bool = false;

    fn signature(&self) -> String {
        self.0.signature.to_owned()
    }

    fn add(&mut self, rows: &mut Vec<R>, change: &Change<(K, R)>) -> Result<()> {
        rows.push(change.row.1.clone());
        Ok(())
    }

    fn merge(&mut self, rows: &mut Vec<R>, later: &Vec<R>) -> Result<()> {
        rows.extend_from_slice(later);
        Ok(())
    }

    fn fire(
        &mut self,
        _: &K,
        window: Window,
        rows: &Vec<R>,
        emit: impl FnMut(Self::Out),
    ) -> Result<()> {
        rows.iter().map(|row| Change::insert((row.clone(), window))).for_each(emit);
        Ok(())
    }
}
