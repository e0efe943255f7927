//! Items in memory.

use std::sync::Arc;

use stream_core::source::SourceOutput;
use stream_core::stream::Stream;
use stream_core::{Data, Env, Result};

use super::indexed::{Indexed, Pace, Records};
use crate::Input;
use crate::dead_letter::Policy;

/// Clones of some items. Unlike an iterator, they can be read again after a restart.
#[derive(Clone, Debug)]
#[must_use]
pub struct Collection<T> {
    items: Vec<T>,
    splits: u64,
}

impl<T> Collection<T> {
    /// The items as one split, so in their order.
    pub fn new(items: impl IntoIterator<Item = T>) -> Self {
        Self { items: items.into_iter().collect(), splits: 1 }
    }

    /// Deals the items out to this many splits, which workers share.
    pub fn splits(mut self, splits: usize) -> Self {
        self.splits = splits.max(1) as u64;
        self
    }
}

impl<T: Data + Clone + Sync> Input<T> for Collection<T> {
    fn add_to<P: Policy<T>>(self, env: &Env) -> Stream<P::Item> {
        let pace = Pace { count: Some(self.items.len() as u64), splits: self.splits, rate: None };
        P::accept_all(env.from_source(Indexed {
            name: "collection",
            records: Arc::new(self),
            pace,
        }))
    }
}

impl<T: Data + Clone + Sync> Records for Collection<T> {
    type Item = T;

    fn emit(
        &self,
        indices: impl Iterator<Item = u64>,
        out: &mut SourceOutput<'_, T>,
    ) -> Result<()> {
        out.emit_all(indices.map(|index| self.items[index as usize].clone()));
        Ok(())
    }
}
