//! What a keyed operator does with one key at a time.

use super::alarms::Alarms;
use super::table::SlotId;
use crate::engine::{Output, StateReader, StateWriter};
use crate::time::{TimeDomain, Timestamp};
use crate::{Data, Key, Result, Storable};

/// The behaviour of a keyed operator. [`KeyedOperator`](super::KeyedOperator) finds each key's state,
/// wakes it on time, frees it, checkpoints it and moves it between workers.
///
/// A key has one alarm per time domain. Logic with many deadlines keeps them in its state, and sets
/// the alarm for the earliest again each time that it rings.
pub trait KeyedLogic: 'static {
    /// The key.
    type Key: Key;
    /// The records it takes.
    type In: Data;
    /// The records it emits.
    type Out: Data;
    /// What it keeps per key. A key starts with the default, which should not allocate.
    /// Field and variant names are part of the checkpoint format.
    type State: Default + Storable;

    /// Whether the state says nothing that the default does not. After each call, a key with
    /// such a state is forgotten, with its alarms.
    fn is_vacant(&self, state: &Self::State) -> bool;

    /// Sees each record before its key is looked up. Returning `false` drops the record.
    #[inline]
    fn wants(&mut self, _value: &Self::In, _time: Timestamp, _watermark: Timestamp) -> bool {
        true
    }

    /// Sees a key's state shortly before its record or alarm is handled. Prefetching what the
    /// state points to overlaps those cache misses with the other keys'.
    #[inline]
    fn warm(&self, _state: &Self::State) {}

    /// [`warm`](Self::warm) ahead of a record rather than an alarm, if that needs other memory.
    #[inline(always)]
    fn warm_for(&self, state: &Self::State, _value: &Self::In) {
        self.warm(state);
    }

    /// Handles a record of the key.
    fn on_record(
        &mut self,
        state: &mut Self::State,
        value: Self::In,
        time: Timestamp,
        cx: &mut KeyContext<'_, Self::Key, Self::Out>,
    ) -> Result<()>;

    /// Handles the key's alarm, which was set for `due` and is now unset. Alarms ring in time order
    /// across keys, so handle only what is due by `due`. One may ring when nothing is due any more.
    fn on_alarm(
        &mut self,
        _state: &mut Self::State,
        _domain: TimeDomain,
        _due: Timestamp,
        _cx: &mut KeyContext<'_, Self::Key, Self::Out>,
    ) -> Result<()> {
        Ok(())
    }

    /// Visits each key once input has ended and every event-time alarm has rung. Processing-time
    /// alarms no longer ring. What it emits it must forget: a job resumed after its end ends again.
    fn on_end(
        &mut self,
        _state: &mut Self::State,
        _cx: &mut KeyContext<'_, Self::Key, Self::Out>,
    ) -> Result<()> {
        Ok(())
    }

    /// The watermark to pass on once the alarms up to `input` have rung.
    #[inline]
    fn output_watermark(&self, input: Timestamp) -> Timestamp {
        input
    }

    /// Prepares for the first record.
    fn open(&mut self) -> Result<()> {
        Ok(())
    }

    /// How many keys have nothing in their state, and are kept only since they may soon return.
    fn idle_keys(&self) -> usize {
        0
    }

    /// Runs after each batch: the place to update gauges.
    fn after_batch(&mut self) {}

    /// Sees each key's state as it comes out of a checkpoint.
    fn on_restored(&mut self, _state: &mut Self::State) -> Result<()> {
        Ok(())
    }

    /// Writes what it keeps outside any key.
    fn snapshot(&mut self, _state: &mut StateWriter) -> Result<()> {
        Ok(())
    }

    /// Takes back what [`snapshot`](Self::snapshot) wrote.
    fn restore(&mut self, _state: &StateReader<'_>) -> Result<()> {
        Ok(())
    }

    /// Releases what it holds when the job ends without an error.
    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}

/// The current key, its alarms and the output.
pub struct KeyContext<'a, K, T> {
    /// The key.
    pub key: &'a K,
    /// Where records go.
    pub out: &'a mut Output<T>,
    pub(super) slot: SlotId,
    pub(super) alarms: &'a mut [Alarms; 2],
    pub(super) watermark: Timestamp,
}

impl<K, T: Data> KeyContext<'_, K, T> {
    /// The input's watermark. A record is late if its time is not after it.
    #[inline]
    pub fn watermark(&self) -> Timestamp {
        self.watermark
    }

    /// How far time has come in `domain`: the watermark, or the clock.
    #[inline]
    pub fn now(&self, domain: TimeDomain) -> Timestamp {
        match domain {
            TimeDomain::Event => self.watermark,
            TimeDomain::Processing => self.out.processing_time(),
        }
    }

    /// Makes the key's alarm ring once time reaches `time`, unless it is set to ring sooner.
    /// If time is there already, it rings when time next advances.
    #[inline]
    pub fn wake_at(&mut self, domain: TimeDomain, time: Timestamp) {
        self.alarms[domain as usize].bring_forward(self.slot, time);
    }
}
