//! Joining two streams window by window.

use super::plan::Firing;
use super::{Fold, Window, Windowed, WindowedStream};
use crate::stream::{Either, KeySelector, Stream};
use crate::{Data, Key, Result, Storable};

impl<L, R, S, W, P> WindowedStream<Either<L, R>, S, W, P>
where
    L: Storable + Clone,
    R: Storable + Clone,
    S: KeySelector<Either<L, R>>,
    P: Firing<Either<L, R>, W>,
{
    /// Emits what `pair` makes of each left and right record that share a key and a window.
    pub fn join<V: Data>(
        self,
        pair: impl FnMut(&L, &R) -> V + Clone + Send + 'static,
    ) -> Stream<Windowed<S::Key, V>> {
        self.fold(BothSides(Pairs(pair)))
    }

    /// Hands `function` the records of both sides of each window, of which one may have none.
    pub fn co_group<V: Data>(
        self,
        function: impl FnMut(&S::Key, &[L], &[R]) -> V + Clone + Send + 'static,
    ) -> Stream<Windowed<S::Key, V>> {
        self.fold(BothSides(Groups(function)))
    }
}

/// Makes results of the two sides of a window.
trait Combine<K, L, R>: Clone + Send + 'static {
    type Out: Data;

    fn combine(&mut self, key: &K, left: &[L], right: &[R], emit: impl FnMut(Self::Out));
}

#[derive(Clone)]
struct Pairs<F>(F);

impl<K, L, R, V: Data, F: FnMut(&L, &R) -> V + Clone + Send + 'static> Combine<K, L, R>
    for Pairs<F>
{
    type Out = V;

    fn combine(&mut self, _: &K, left: &[L], right: &[R], mut emit: impl FnMut(V)) {
        for left in left {
            right.iter().for_each(|right| emit(self.0(left, right)));
        }
    }
}

#[derive(Clone)]
struct Groups<F>(F);

impl<K, L, R, V: Data, F: FnMut(&K, &[L], &[R]) -> V + Clone + Send + 'static> Combine<K, L, R>
    for Groups<F>
{
    type Out = V;

    fn combine(&mut self, key: &K, left: &[L], right: &[R], mut emit: impl FnMut(V)) {
        emit(self.0(key, left, right));
    }
}

/// Keeps each side's records apart.
#[derive(Clone)]
struct BothSides<C>(C);

impl<K: Key, L: Storable + Clone, R: Storable + Clone, C: Combine<K, L, R>> Fold<K, Either<L, R>>
    for BothSides<C>
{
    type Accumulator = (Vec<L>, Vec<R>);
    type Out = Windowed<K, C::Out>;

    const SHARES_SLICES: bool = false;

    fn signature(&self) -> String {
        "records of two sides".to_owned()
    }

    fn add(&mut self, sides: &mut Self::Accumulator, record: &Either<L, R>) -> Result<()> {
        self.add_owned(sides, record.clone())
    }

    #[inline]
    fn add_owned(&mut self, sides: &mut Self::Accumulator, record: Either<L, R>) -> Result<()> {
        match record {
            Either::Left(left) => sides.0.push(left),
            Either::Right(right) => sides.1.push(right),
        }
        Ok(())
    }

    fn merge(&mut self, sides: &mut Self::Accumulator, later: &Self::Accumulator) -> Result<()> {
        self.merge_owned(sides, later.clone())
    }

    fn merge_owned(
        &mut self,
        sides: &mut Self::Accumulator,
        later: Self::Accumulator,
    ) -> Result<()> {
        sides.0.extend(later.0);
        sides.1.extend(later.1);
        Ok(())
    }

    fn fire(
        &mut self,
        key: &K,
        window: Window,
        (left, right): &Self::Accumulator,
        mut emit: impl FnMut(Self::Out),
    ) -> Result<()> {
        self.0.combine(key, left, right, |value| emit(window.with(key, value)));
        Ok(())
    }
}
