//! `OVER`: each row with the results over a frame of rows that ends with it.

use std::collections::VecDeque;
use std::marker::PhantomData;

use serde::{Deserialize, Serialize};
use stream_core::engine::{Counter, KeyContext, KeyedLogic};
use stream_core::stream::Stream;
use stream_core::time::{TimeDomain, Timestamp};
use stream_core::{Key, Result};

use super::site::{Site, Types};
use crate::Change;
use crate::aggregates::Aggregation;

/// How far back a frame reaches. `None` is unbounded.
#[derive(Clone, Copy, Debug)]
pub enum Frame {
    /// This many rows before the current one.
    Rows(Option<i64>),
    /// This many milliseconds. Rows of the current one's time all count.
    Range(Option<i64>),
}

impl Frame {
    pub(super) fn setting(self) -> String {
        let (Self::Rows(reach) | Self::Range(reach)) = self;
        reach.map(|reach| format!(" back {reach}")).unwrap_or_default()
    }
}

type Input<K, A, R> = Change<(K, (<A as Aggregation>::Arguments, R))>;

/// The rows in time order, each with its results. A late row is dropped.
pub fn over<K: Key, A: Aggregation, R: Key>(
    input: Stream<Input<K, A, R>>,
    site: Site,
    frame: Frame,
) -> Stream<Change<(R, A::Values)>> {
    // A frame that is bounded in time frees its own state.
    let site =
        if let Frame::Range(Some(_)) = frame { Site { state_ttl: None, ..site } } else { site };
    let node = site.node(input, &frame.setting()).needs_event_time();
    node.build(move |cx| {
        Ok(site.ordered(cx, Over::<K, A, R> { frame, late: cx.late_events(), types: PhantomData }))
    })
}

struct Over<K, A, R> {
    frame: Frame,
    late: Counter,
    types: Types<(K, A, R)>,
}

#[derive(Serialize, Deserialize)]
struct Partition<S, A, R> {
    /// `None` before the first row.
    accumulators: Option<S>,
    /// The rows of a bounded frame.
    frame: VecDeque<(Timestamp, A)>,
    /// The rows of the latest time, whose results wait for any more of that time.
    peers: Vec<R>,
    latest: Timestamp,
}

impl<S, A, R> Default for Partition<S, A, R> {
    fn default() -> Self {
        Self {
            accumulators: None,
            frame: VecDeque::new(),
            peers: Vec::new(),
            latest: Timestamp::MIN,
        }
    }
}

impl<K: Key, A: Aggregation, R: Key> KeyedLogic for Over<K, A, R> {
    type Key = K;
    type In = Input<K, A, R>;
    type Out = Change<(R, A::Values)>;
    type State = Partition<A::State, A::Arguments, R>;

    #[inline]
    fn is_vacant(&self, partition: &Self::State) -> bool {
        partition.accumulators.is_none()
    }

    #[inline]
    fn wants(&mut self, _: &Self::In, time: Timestamp, watermark: Timestamp) -> bool {
        super::is_on_time(time, watermark, &self.late)
    }

    #[inline]
    fn on_record(
        &mut self,
        partition: &mut Self::State,
        change: Self::In,
        time: Timestamp,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        let ((_, (arguments, row)), frame) = (change.row, &mut partition.frame);
        let accumulators = partition.accumulators.get_or_insert_default();
        let has_left = |frame: &VecDeque<(Timestamp, _)>| match self.frame {
            Frame::Rows(Some(rows)) => frame.len() as i64 > rows,
            Frame::Range(Some(length)) => {
                frame.front().is_some_and(|(oldest, _)| oldest.add_millis(length) < time)
            }
            Frame::Rows(None) | Frame::Range(None) => false,
        };
        while has_left(frame)
            && let Some((_, oldest)) = frame.pop_front()
        {
            A::remove(accumulators, &oldest)?;
        }
        A::add(accumulators, &arguments)?;
        if let Frame::Rows(Some(_)) | Frame::Range(Some(_)) = self.frame {
            frame.push_back((time, arguments));
        }
        partition.latest = time;
        if let Frame::Rows(_) = self.frame {
            cx.out.emit(Change::insert((row, A::values(accumulators)?)), time);
        } else {
            partition.peers.push(row);
            cx.wake_at(TimeDomain::Event, time);
        }
        Ok(())
    }

    fn on_alarm(
        &mut self,
        partition: &mut Self::State,
        domain: TimeDomain,
        due: Timestamp,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        if domain == TimeDomain::Processing || due < partition.latest {
            return Ok(());
        }
        self.on_end(partition, cx)?;
        if let Frame::Range(Some(length)) = self.frame {
            match super::deadline(partition.latest, length) {
                last_use if last_use <= due => *partition = Partition::default(),
                last_use => cx.wake_at(TimeDomain::Event, last_use),
            }
        }
        Ok(())
    }

    fn on_end(
        &mut self,
        partition: &mut Self::State,
        cx: &mut KeyContext<'_, K, Self::Out>,
    ) -> Result<()> {
        let Some(accumulators) = &partition.accumulators else { return Ok(()) };
        for row in partition.peers.drain(..) {
            cx.out.emit(Change::insert((row, A::values(accumulators)?)), partition.latest);
        }
        Ok(())
    }
}
