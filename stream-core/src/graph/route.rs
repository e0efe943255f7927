//! How records travel along an edge when there are several workers.

use super::NewBatch;
use crate::engine::{AnyBatch, Batch, Mark, PerWorker, Record, prefetch_values};
use crate::state::codec::{CodecError, Decoder, Encoder};
use crate::state::key_group::KeyGroup;
use crate::stream::KeySelector;
use crate::{Data, Storable};

pub(crate) enum Route {
    /// Each worker keeps its own records.
    Forward,
    /// Records move between workers. On one worker this is the same as `Forward`.
    Exchange(Exchange),
}

pub(crate) struct Exchange {
    pub(crate) kind: ExchangeKind,
    pub(crate) scatter: Box<dyn Fn() -> Box<dyn Scatter> + Send + Sync>,
    pub(crate) wire: Wire,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ExchangeKind {
    ByKey,
    Rebalance,
    Broadcast,
    Global,
}

/// Deals the records and watermarks of a batch out to one batch per receiving worker.
pub(crate) trait Scatter {
    fn scatter(&mut self, batch: &mut dyn AnyBatch, targets: &mut [Box<dyn AnyBatch>]);
}

/// Carries batches of one record type between processes.
#[derive(Clone, Copy)]
pub(crate) struct Wire {
    pub(crate) new_batch: NewBatch,
    pub(crate) encode: fn(&mut dyn AnyBatch) -> Result<Vec<u8>, CodecError>,
    pub(crate) decode: fn(&[u8], &mut dyn AnyBatch) -> Result<(), CodecError>,
}

impl Route {
    pub(crate) fn by_key<T: Storable, S: KeySelector<T>>(selector: S) -> Self {
        Self::exchange(ExchangeKind::ByKey, move |record: Record<T>, targets| {
            let owner = KeyGroup::of(&selector.view(&record.value)).owner(targets.len());
            deal_to(&mut targets[owner], record);
        })
    }

    pub(crate) fn rebalance<T: Storable>() -> Self {
        let mut turn = 0;
        Self::exchange(ExchangeKind::Rebalance, move |record: Record<T>, targets| {
            deal_to(&mut targets[turn], record);
            turn = if turn + 1 == targets.len() { 0 } else { turn + 1 };
        })
    }

    pub(crate) fn broadcast<T: Storable + Clone>() -> Self {
        Self::exchange(ExchangeKind::Broadcast, |record: Record<T>, targets| {
            targets.iter_mut().for_each(|target| deal_to(target, record.clone()));
        })
    }

    pub(crate) fn global<T: Storable>() -> Self {
        Self::exchange(ExchangeKind::Global, |record: Record<T>, targets| {
            deal_to(&mut targets[0], record);
        })
    }

    fn exchange<T: Storable>(
        kind: ExchangeKind,
        deal: impl FnMut(Record<T>, &mut [Batch<T>]) + Clone + Send + 'static,
    ) -> Self {
        let deal = PerWorker::new(deal);
        let scatter =
            Box::new(move || Box::new(Dealer { deal: deal.get(), hands: Vec::new() }) as _);
        let wire = Wire { new_batch: Batch::<T>::boxed, encode: encode::<T>, decode: decode::<T> };
        Self::Exchange(Exchange { kind, scatter, wire })
    }
}

/// A batch's memory is new, or was last used on another core, so it is asked for well ahead.
#[inline(always)]
fn deal_to<T>(hand: &mut Batch<T>, record: Record<T>) {
    prefetch_values(hand.records.as_ptr_range().end.wrapping_add(24), 1);
    hand.records.push(record);
}

struct Dealer<T, F> {
    deal: F,
    /// The targets, borrowed under their real type for the length of one batch.
    hands: Vec<Batch<T>>,
}

impl<T: Data, F: FnMut(Record<T>, &mut [Batch<T>])> Scatter for Dealer<T, F> {
    fn scatter(&mut self, batch: &mut dyn AnyBatch, targets: &mut [Box<dyn AnyBatch>]) {
        let taken = targets.iter_mut().map(|target| std::mem::take(Batch::downcast(&mut **target)));
        self.hands.extend(taken);
        // Neither closure can fail.
        let _ = Batch::downcast(batch).consume(
            self.hands.as_mut_slice(),
            |hands, record| {
                (self.deal)(record, hands);
                Ok(())
            },
            |hands, watermark| {
                hands.iter_mut().for_each(|hand| {
                    prefetch_values(hand.marks.as_ptr_range().end.wrapping_add(12), 1);
                    hand.mark(watermark);
                });
                Ok(())
            },
        );
        for (target, hand) in targets.iter_mut().zip(self.hands.drain(..)) {
            *Batch::downcast(&mut **target) = hand;
        }
    }
}

fn encode<T: Storable>(batch: &mut dyn AnyBatch) -> Result<Vec<u8>, CodecError> {
    let batch = Batch::<T>::downcast(batch);
    let mut encoder = Encoder::default();
    encoder.append(&batch.marks)?;
    batch.records.iter().try_for_each(|record| {
        encoder.append(&record.time)?;
        encoder.append(&record.value)
    })?;
    Ok(encoder.into_bytes())
}

fn decode<T: Storable>(bytes: &[u8], batch: &mut dyn AnyBatch) -> Result<(), CodecError> {
    let batch = Batch::<T>::downcast(batch);
    let mut decoder = Decoder::new(bytes);
    batch.marks = decoder.next::<Vec<Mark>>()?;
    while !decoder.is_done() {
        batch.records.push(Record { time: decoder.next()?, value: decoder.next()? });
    }
    Ok(())
}
