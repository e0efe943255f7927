//! The aggregates that SQL has beside the core's.

use std::collections::VecDeque;
use std::marker::PhantomData;

use stream_core::aggregate::{Aggregate, Collect, Merge, Retract};
use stream_core::{Result, Storable};

use super::numeric::Finish;
pub use super::numeric::{Average, Finished, Narrow, WholeAverage, WholeSpread};
use crate::value::fault;

/// `COUNT`, which is a `BIGINT`.
pub type Count = Finished<stream_core::aggregate::Count<()>, Signed>;

/// Makes a count an `i64`.
#[derive(Debug)]
pub struct Signed;

impl Finish<u64> for Signed {
    type Output = i64;

    #[inline]
    fn finish(count: u64) -> i64 {
        count.cast_signed()
    }
}

/// `LISTAGG`: each input is a value and the separator to put before it.
#[derive(Debug)]
pub struct ListAgg;

impl Aggregate for ListAgg {
    type Input<'a> = (&'a str, &'a str);
    /// All inputs with their separators, and the length of the first separator.
    type Accumulator = Option<(String, usize)>;
    type Output = Option<String>;

    fn accumulate(list: &mut Self::Accumulator, (value, separator): (&str, &str)) -> Result<()> {
        list.get_or_insert((String::new(), separator.len())).0.extend([separator, value]);
        Ok(())
    }

    fn value(list: &Self::Accumulator) -> Option<String> {
        list.as_ref().and_then(|(text, start)| text.get(*start..)).map(str::to_owned)
    }
}

impl Merge for ListAgg {
    fn merge(list: &mut Self::Accumulator, later: &Self::Accumulator) -> Result<()> {
        if let Some((text, start)) = later {
            list.get_or_insert((String::new(), *start)).0.push_str(text);
        }
        Ok(())
    }
}

type Pairs = Collect<(String, String)>;

impl Retract for ListAgg {
    type Retractable = <Pairs as Retract>::Retractable;

    fn insert(pairs: &mut Self::Retractable, (value, separator): (&str, &str)) -> Result<()> {
        Pairs::insert(pairs, (value.to_owned(), separator.to_owned()))
    }

    fn retract(pairs: &mut Self::Retractable, (value, separator): (&str, &str)) -> Result<()> {
        Pairs::retract(pairs, (value.to_owned(), separator.to_owned()))
    }

    fn current(pairs: &Self::Retractable) -> Option<String> {
        let pieces = pairs.iter().flat_map(|(value, separator)| [separator.as_str(), value]);
        (!pairs.is_empty()).then(|| pieces.skip(1).collect())
    }
}

/// The value of a scalar subquery, which must not have two rows.
#[derive(Debug)]
pub struct Single<T>(PhantomData<fn(T)>);

impl<T: Clone + Storable> Aggregate for Single<T> {
    type Input<'a> = Option<T>;
    type Accumulator = Option<Option<T>>;
    type Output = Option<T>;

    fn accumulate(only: &mut Self::Accumulator, value: Option<T>) -> Result<()> {
        only.replace(value).map_or(Ok(()), |_| {
            Err(fault("a subquery that stands for one value has more than one row"))
        })
    }

    fn value(only: &Self::Accumulator) -> Option<T> {
        only.clone().flatten()
    }
}

impl<T: Clone + Storable> Merge for Single<T> {
    fn merge(only: &mut Self::Accumulator, later: &Self::Accumulator) -> Result<()> {
        later.iter().try_for_each(|value| Self::accumulate(only, value.clone()))
    }
}

impl<T: Clone + Storable> Retract for Single<T> {
    type Retractable = Option<Option<T>>;

    fn insert(only: &mut Self::Retractable, value: Option<T>) -> Result<()> {
        Self::accumulate(only, value)
    }

    fn retract(only: &mut Self::Retractable, _: Option<T>) -> Result<()> {
        *only = None;
        Ok(())
    }

    fn current(only: &Self::Retractable) -> Option<T> {
        Self::value(only)
    }
}

/// `LAG`: each input is a value, the default and the offset.
#[derive(Debug)]
pub struct Lag<T>(PhantomData<fn(T)>);

impl<T: Clone + Storable> Aggregate for Lag<T> {
    type Input<'a> = (Option<T>, Option<T>, i64);
    /// The values since the one that lags, and that one.
    type Accumulator = (VecDeque<Option<T>>, Option<T>);
    type Output = Option<T>;

    fn accumulate(
        (since, lagging): &mut Self::Accumulator,
        (value, default, offset): Self::Input<'_>,
    ) -> Result<()> {
        let offset = usize::try_from(offset)
            .map_err(|_| fault(format!("the offset {offset} is negative")))?;
        since.push_back(value);
        *lagging = if since.len() > offset { since.pop_front().flatten() } else { default };
        Ok(())
    }

    fn value((_, lagging): &Self::Accumulator) -> Option<T> {
        lagging.clone()
    }
}

/// `RANK`, or `DENSE_RANK`, whose input is the value that the rows are ordered by.
#[derive(Debug)]
pub struct Rank<T, const IS_DENSE: bool>(PhantomData<fn(T)>);

impl<T: Clone + Storable + PartialEq, const IS_DENSE: bool> Aggregate for Rank<T, IS_DENSE> {
    type Input<'a> = Option<T>;
    /// The latest value, how many rows there have been, and the latest rank.
    type Accumulator = (Option<T>, i64, i64);
    type Output = i64;

    fn accumulate((latest, rows, rank): &mut Self::Accumulator, value: Option<T>) -> Result<()> {
        *rows += 1;
        if *rows == 1 || *latest != value {
            (*latest, *rank) = (value, if IS_DENSE { *rank + 1 } else { *rows });
        }
        Ok(())
    }

    fn value((_, _, rank): &Self::Accumulator) -> i64 {
        *rank
    }
}
