//! Some of the queries, on one worker and on three, against the same answers from plain loops.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use stream_nexmark::{Events, QUERIES};

/// A little over two seconds of event time, so that bids fall in different sliding windows.
static EVENTS: LazyLock<Events> = LazyLock::new(|| Events::generate(25_000));

/// How often each row occurs.
type Bag = BTreeMap<String, i64>;

fn bag(changes: impl IntoIterator<Item = (String, i64)>) -> Bag {
    let mut bag = Bag::new();
    for (row, times) in changes {
        *bag.entry(row).or_default() += times;
    }
    bag.retain(|_, times| *times != 0);
    bag
}

#[track_caller]
fn assert_answer(name: &str, expected: impl IntoIterator<Item = String>) {
    let expected = bag(expected.into_iter().map(|row| (row, 1)));
    assert!(!expected.is_empty(), "the events give {name} no rows");
    let query = QUERIES.iter().find(|query| query.name == name).unwrap();
    for workers in [1, 3] {
        let outcome = query.answer(&EVENTS, workers).unwrap();
        let found = bag(outcome.changelog.iter().map(|line| {
            let (kind, row) = line.split_once('\t').unwrap();
            (row.to_owned(), if kind.starts_with('+') { 1 } else { -1 })
        }));
        assert_eq!(found, expected, "{name} on {workers} workers");
        assert_eq!(outcome.rows, expected.values().sum::<i64>());
        assert_eq!(outcome.checksum, checksum(&expected));
    }
}

fn checksum(rows: &Bag) -> i64 {
    let summand = |cell: &str| cell.parse().unwrap_or(cell.len() as i64);
    rows.iter().map(|(row, times)| times * row.split('\t').map(summand).sum::<i64>()).sum()
}

#[test]
fn q2_selects_bids() {
    let bids = EVENTS.bids.iter().filter(|bid| bid.auction % 123 == 0);
    assert_answer("q2", bids.map(|bid| format!("{}\t{}", bid.auction, bid.price)));
}

#[test]
fn q3_joins_auctions_to_their_sellers() {
    let mut rows = Vec::new();
    for auction in EVENTS.auctions.iter().filter(|auction| auction.category == 10) {
        for seller in EVENTS.people.iter().filter(|person| person.id == auction.seller) {
            if ["or", "id", "ca"].contains(&&*seller.state) {
                let (name, city, state) = (&seller.name, &seller.city, &seller.state);
                rows.push(format!("{name}\t{city}\t{state}\t{}", auction.id));
            }
        }
    }
    assert_answer("q3", rows);
}

#[test]
fn q4_averages_winning_prices() {
    let mut bids = BTreeMap::<_, Vec<_>>::new();
    EVENTS.bids.iter().for_each(|bid| bids.entry(bid.auction).or_default().push(bid));
    let mut prices = BTreeMap::<_, Vec<_>>::new();
    for auction in EVENTS.auctions.iter() {
        let open = auction.date_time..=auction.expires;
        let valid = bids.get(&auction.id).into_iter().flatten();
        let winner = valid.filter(|bid| open.contains(&bid.date_time)).map(|bid| bid.price).max();
        prices.entry(auction.category).or_default().extend(winner);
    }
    let mean = |prices: &[i64]| prices.iter().sum::<i64>() / prices.len() as i64;
    assert_answer("q4", prices.iter().map(|(category, all)| format!("{category}\t{}", mean(all))));
}

#[test]
fn q5_finds_the_auctions_with_most_bids() {
    let mut windows = BTreeMap::<_, BTreeMap<_, i64>>::new();
    for bid in EVENTS.bids.iter() {
        let slice = bid.date_time.as_millis() / 2000;
        for window in slice - 4..=slice {
            *windows.entry(window).or_default().entry(bid.auction).or_default() += 1;
        }
    }
    let hottest = windows.values().flat_map(|counts| {
        let most = counts.values().max();
        counts.iter().filter(move |(_, bids)| Some(*bids) == most)
    });
    assert_answer("q5", hottest.map(|(auction, bids)| format!("{auction}\t{bids}")));
}

#[test]
fn q13_looks_up_labels() {
    let rows = EVENTS.bids.iter().map(|bid| {
        let (time, label) = (bid.date_time.as_millis(), bid.auction % 10_000);
        format!("{}\t{}\t{}\t{time}\tlabel {label}", bid.auction, bid.bidder, bid.price)
    });
    assert_answer("q13", rows);
}

#[test]
fn q22_splits_addresses() {
    let rows = EVENTS.bids.iter().map(|bid| {
        let folders = bid.url.split('/').skip(3).take(3).collect::<Vec<_>>().join("\t");
        format!("{}\t{}\t{}\t{}\t{folders}", bid.auction, bid.bidder, bid.price, bid.channel)
    });
    assert_answer("q22", rows);
}
