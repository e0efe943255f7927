//! The auction site's events, generated into memory before any query runs.

#![expect(missing_docs, reason = "the fields are Nexmark's columns")]

use std::borrow::Cow;
use std::sync::Arc;

use bumpalo::Bump;
use nexmark::EventGenerator;
use nexmark::config::NexmarkConfig;
use nexmark::event::Event as Generated;
use stream_dsl::prelude::*;

use crate::answer::impl_row;

/// Ten seconds before the end of 2023, so that even a short run has bids on two days.
const START_MILLIS: u64 = 1_704_067_190_000;
const LABELS: i64 = 10_000;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
pub struct Person {
    pub id: i64,
    pub name: Cow<'static, str>,
    pub email_address: Cow<'static, str>,
    pub credit_card: Cow<'static, str>,
    pub city: Cow<'static, str>,
    pub state: Cow<'static, str>,
    #[event(time)]
    pub date_time: Timestamp,
    pub extra: Cow<'static, str>,
}

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
pub struct Auction {
    pub id: i64,
    pub item_name: Cow<'static, str>,
    pub description: Cow<'static, str>,
    pub initial_bid: i64,
    pub reserve: i64,
    #[event(time)]
    pub date_time: Timestamp,
    pub expires: Timestamp,
    pub seller: i64,
    pub category: i64,
    pub extra: Cow<'static, str>,
}

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
pub struct Bid {
    pub auction: i64,
    pub bidder: i64,
    pub price: i64,
    pub channel: Cow<'static, str>,
    pub url: Cow<'static, str>,
    #[event(time)]
    pub date_time: Timestamp,
    pub extra: Cow<'static, str>,
}

/// A row of the fixed table that q13 looks up.
#[derive(Event, Clone, Debug, Serialize, Deserialize)]
pub struct Label {
    pub id: i64,
    pub label: Cow<'static, str>,
}

impl_row!(Person: id, name, email_address, credit_card, city, state, date_time, extra);
impl_row!(
    Auction: id, item_name, description, initial_bid, reserve, date_time, expires, seller, category,
    extra
);
impl_row!(Bid: auction, bidder, price, channel, url, date_time, extra);
impl_row!(Label: id, label);

/// The tables. The same count always gives the same rows.
pub struct Events {
    pub people: Arc<Vec<Person>>,
    pub auctions: Arc<Vec<Auction>>,
    pub bids: Arc<Vec<Bid>>,
    pub labels: Arc<Vec<Label>>,
}

impl Events {
    /// The first `count` events. Their text is never freed.
    pub fn generate(count: usize) -> Self {
        let config = NexmarkConfig { base_time: START_MILLIS, ..NexmarkConfig::default() };
        let (mut people, mut auctions, mut bids) = (Vec::new(), Vec::new(), Vec::new());
        let [people_text, auction_text, bid_text, label_text] =
            &*Box::leak(Box::<[Bump; 4]>::default());
        for event in EventGenerator::new(config).take(count) {
            match event {
                Generated::Person(person) => people.push(Person::held(&person, people_text)),
                Generated::Auction(auction) => auctions.push(Auction::held(&auction, auction_text)),
                Generated::Bid(bid) => bids.push(Bid::held(&bid, bid_text)),
            }
        }
        let labels =
            (0..LABELS).map(|id| Label { id, label: hold(label_text, &format!("label {id}")) });
        Self {
            people: Arc::new(people),
            auctions: Arc::new(auctions),
            bids: Arc::new(bids),
            labels: Arc::new(labels.collect()),
        }
    }
}

/// A table's text lies end to end and its rows borrow it, as Flink's binary rows do.
fn hold(arena: &'static Bump, text: &str) -> Cow<'static, str> {
    Cow::Borrowed(arena.alloc_str(text))
}

fn time(millis: u64) -> Timestamp {
    Timestamp::from_millis(millis as i64)
}

impl Person {
    fn held(person: &nexmark::event::Person, arena: &'static Bump) -> Self {
        Self {
            id: person.id as i64,
            name: hold(arena, &person.name),
            email_address: hold(arena, &person.email_address),
            credit_card: hold(arena, &person.credit_card),
            city: hold(arena, &person.city),
            state: hold(arena, &person.state),
            date_time: time(person.date_time),
            extra: hold(arena, &person.extra),
        }
    }
}

impl Auction {
    fn held(auction: &nexmark::event::Auction, arena: &'static Bump) -> Self {
        Self {
            id: auction.id as i64,
            item_name: hold(arena, &auction.item_name),
            description: hold(arena, &auction.description),
            initial_bid: auction.initial_bid as i64,
            reserve: auction.reserve as i64,
            date_time: time(auction.date_time),
            expires: time(auction.expires),
            seller: auction.seller as i64,
            category: auction.category as i64,
            extra: hold(arena, &auction.extra),
        }
    }
}

impl Bid {
    fn held(bid: &nexmark::event::Bid, arena: &'static Bump) -> Self {
        Self {
            auction: bid.auction as i64,
            bidder: bid.bidder as i64,
            price: bid.price as i64,
            channel: hold(arena, &bid.channel),
            url: hold(arena, &bid.url),
            date_time: time(bid.date_time),
            extra: hold(arena, &bid.extra),
        }
    }
}
