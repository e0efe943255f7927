//! The held events as the tables of one job, under the names that the queries use.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use stream_dsl::prelude::*;

use crate::events::{Auction, Bid, Events, Label, Person};
use crate::held::Held;

/// The same as in the tables that peers/flink/Nexmark.java declares.
const WATERMARK_DELAY: Duration = Duration::from_secs(4);

pub(crate) struct Tables<'a> {
    pub(crate) env: &'a Env,
    pub(crate) events: &'a Events,
    pub(crate) splits: usize,
}

impl Tables<'_> {
    pub(crate) fn person(&self) -> Stream<Person> {
        self.stream(&self.events.people)
    }

    pub(crate) fn auction(&self) -> Stream<Auction> {
        self.stream(&self.events.auctions)
    }

    pub(crate) fn bid(&self) -> Stream<Bid> {
        self.stream(&self.events.bids)
    }

    pub(crate) fn side_input(&self) -> LookupTable<i64, Label> {
        let by_id: HashMap<_, _> =
            self.events.labels.iter().map(|row| (row.id, row.clone())).collect();
        LookupTable::new(move |id: &i64| Ok(by_id.get(id).into_iter().cloned().collect()))
            .cached(self.events.labels.len(), Duration::from_secs(3600))
    }

    fn stream<T: EventTime + Clone + Send + Sync + 'static>(
        &self,
        rows: &Arc<Vec<T>>,
    ) -> Stream<T> {
        let source = Held { rows: Arc::clone(rows), splits: self.splits };
        self.env.from_source(source).watermarks(Watermarks::bounded(WATERMARK_DELAY))
    }
}
