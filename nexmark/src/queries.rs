//! The queries. q0 to q8 are those of the NEXMark paper by Tucker, Tufte, Papadimos and Maier,
//! q9 to q12 were added by Apache Beam, and the rest by the Nexmark suite for Flink.

use stream_dsl::prelude::*;

use crate::events::{Auction, Bid, Label, Person};

/// How often `text` has the first byte of `character`.
#[function]
fn count_char(text: &str, character: &str) -> i64 {
    let wanted = character.bytes().next();
    wanted.map_or(0, |wanted| text.bytes().filter(|&byte| byte == wanted).count() as i64)
}

crate::query::queries! {
    /// Pass through.
    q0(bid: Stream<Bid>) -> (auction, bidder, price, date_time, extra)
    "SELECT auction, bidder, price, date_time, extra FROM bid"

    /// Each bid's price in euros.
    q1(bid: Stream<Bid>) -> (auction, bidder, euros, date_time, extra)
    "SELECT auction, bidder, price * 0.908 AS euros, date_time, extra FROM bid"

    /// The bids on one auction in 123.
    q2(bid: Stream<Bid>) -> (auction, price)
    "SELECT auction, price FROM bid WHERE MOD(auction, 123) = 0"

    /// Who sells in one category from three states.
    q3(auction: Stream<Auction>, person: Stream<Person>) -> (name, city, state, id)
    "SELECT p.name, p.city, p.state, a.id
     FROM auction a JOIN person p ON p.id = a.seller
     WHERE a.category = 10 AND p.state IN ('or', 'id', 'ca')"

    /// The mean winning price in each category.
    q4(auction: Stream<Auction>, bid: Stream<Bid>) -> (category, mean_price)
    "WITH sales AS (
         SELECT a.id, a.category, MAX(b.price) AS winning_price
         FROM auction a JOIN bid b ON b.auction = a.id
         WHERE b.date_time BETWEEN a.date_time AND a.expires
         GROUP BY a.id, a.category)
     SELECT category, AVG(winning_price) AS mean_price FROM sales GROUP BY category"

    /// Every two seconds, the auctions with the most bids in the last ten.
    q5(bid: Stream<Bid>) -> (auction, bids)
    "WITH counts AS (
         SELECT auction, window_start, window_end, COUNT(*) AS bids
         FROM TABLE(HOP(TABLE bid, DESCRIPTOR(date_time), INTERVAL '2' SECOND, INTERVAL '10' SECOND))
         GROUP BY auction, window_start, window_end),
     peaks AS (
         SELECT window_start, window_end, MAX(bids) AS most
         FROM counts GROUP BY window_start, window_end)
     SELECT c.auction, c.bids
     FROM counts c JOIN peaks p
         ON c.window_start = p.window_start AND c.window_end = p.window_end AND c.bids >= p.most"

    /// The mean winning price of each seller's last ten auctions.
    q6(auction: Stream<Auction>, bid: Stream<Bid>) -> (seller, mean_price)
    "WITH sales AS (
         SELECT a.id, a.seller, a.expires, MAX(b.price) AS winning_price
         FROM auction a JOIN bid b ON b.auction = a.id
         WHERE b.date_time BETWEEN a.date_time AND a.expires
         GROUP BY a.id, a.seller, a.expires),
     ranked AS (
         SELECT *, ROW_NUMBER() OVER (PARTITION BY seller ORDER BY expires DESC, id DESC) AS place
         FROM sales)
     SELECT seller, AVG(winning_price) AS mean_price FROM ranked WHERE place <= 10 GROUP BY seller"

    /// The highest bids of each ten seconds.
    q7(bid: Stream<Bid>) -> (auction, price, bidder, date_time, extra)
    "WITH peaks AS (
         SELECT window_end, MAX(price) AS highest
         FROM TABLE(TUMBLE(TABLE bid, DESCRIPTOR(date_time), INTERVAL '10' SECOND))
         GROUP BY window_start, window_end)
     SELECT b.auction, b.price, b.bidder, b.date_time, b.extra
     FROM bid b JOIN peaks p ON b.price = p.highest
     WHERE b.date_time BETWEEN p.window_end - INTERVAL '10' SECOND AND p.window_end"

    /// Who joined and opened an auction in the same ten seconds.
    q8(person: Stream<Person>, auction: Stream<Auction>) -> (id, name, window_start)
    "WITH newcomers AS (
         SELECT id, name, window_start, window_end
         FROM TABLE(TUMBLE(TABLE person, DESCRIPTOR(date_time), INTERVAL '10' SECOND))
         GROUP BY id, name, window_start, window_end),
     sellers AS (
         SELECT seller, window_start, window_end
         FROM TABLE(TUMBLE(TABLE auction, DESCRIPTOR(date_time), INTERVAL '10' SECOND))
         GROUP BY seller, window_start, window_end)
     SELECT n.id, n.name, n.window_start
     FROM newcomers n JOIN sellers s
         ON n.id = s.seller AND n.window_start = s.window_start AND n.window_end = s.window_end"

    /// Each auction with its winning bid.
    q9(auction: Stream<Auction>, bid: Stream<Bid>) -> (
        id, item_name, description, initial_bid, reserve, date_time, expires, seller, category,
        extra, auction, bidder, price, bid_time, bid_extra
    )
    "WITH ranked AS (
         SELECT a.*, b.auction, b.bidder, b.price, b.date_time AS bid_time, b.extra AS bid_extra,
             ROW_NUMBER() OVER (PARTITION BY a.id ORDER BY b.price DESC, b.date_time) AS place
         FROM auction a JOIN bid b ON b.auction = a.id
         WHERE b.date_time BETWEEN a.date_time AND a.expires)
     SELECT id, item_name, description, initial_bid, reserve, date_time, expires, seller, category,
         extra, auction, bidder, price, bid_time, bid_extra
     FROM ranked WHERE place = 1"

    /// Each bid with the day and minute that would partition a log. No files are written.
    q10(bid: Stream<Bid>) -> (auction, bidder, price, date_time, extra, log_day, log_minute)
    "SELECT auction, bidder, price, date_time, extra,
         DATE_FORMAT(date_time, 'yyyy-MM-dd') AS log_day,
         DATE_FORMAT(date_time, 'HH:mm') AS log_minute
     FROM bid"

    /// How many bids each of a bidder's sessions had.
    q11(bid: Stream<Bid>) -> (bidder, bids, opened, closed)
    "SELECT bidder, COUNT(*) AS bids,
         SESSION_START(date_time, INTERVAL '10' SECOND) AS opened,
         SESSION_END(date_time, INTERVAL '10' SECOND) AS closed
     FROM bid GROUP BY bidder, SESSION(date_time, INTERVAL '10' SECOND)"

    /// How many bids each bidder made in each ten seconds of processing time.
    q12(bid: Stream<Bid>) -> (bidder, bids, window_start, window_end)
    "WITH arrivals AS (SELECT bidder, PROCTIME() AS arrived FROM bid)
     SELECT bidder, COUNT(*) AS bids,
         CAST(window_start AS TIMESTAMP(3)) AS window_start,
         CAST(window_end AS TIMESTAMP(3)) AS window_end
     FROM TABLE(TUMBLE(TABLE arrivals, DESCRIPTOR(arrived), INTERVAL '10' SECOND))
     GROUP BY bidder, window_start, window_end"

    /// Each bid with a label from a fixed table.
    q13(bid: Stream<Bid>, #[key(id)] side_input: LookupTable<i64, Label>) -> (
        auction, bidder, price, date_time, label
    )
    "SELECT b.auction, b.bidder, b.price, b.date_time, s.label
     FROM (SELECT *, PROCTIME() AS arrived FROM bid) b
     JOIN side_input FOR SYSTEM_TIME AS OF b.arrived AS s ON s.id = MOD(b.auction, 10000)"

    /// Arithmetic, conditions and a user's function on the bids of a price range.
    q14(bid: Stream<Bid>) -> (auction, bidder, euros, part_of_day, date_time, extra, letters)
    "SELECT auction, bidder, price * 0.908 AS euros,
         CASE
             WHEN HOUR(date_time) BETWEEN 8 AND 18 THEN 'daytime'
             WHEN HOUR(date_time) <= 6 OR HOUR(date_time) >= 20 THEN 'at night'
             ELSE 'in between'
         END AS part_of_day,
         date_time, extra, count_char(extra, 'c') AS letters
     FROM bid WHERE price * 0.908 > 1000000 AND price * 0.908 < 50000000"

    /// Each day's bids, bidders and auctions, in all and in three price ranges.
    q15(bid: Stream<Bid>) -> (
        bid_day, bids, low_bids, middle_bids, high_bids, bidders, low_bidders, middle_bidders,
        high_bidders, auctions, low_auctions, middle_auctions, high_auctions
    )
    "SELECT DATE_FORMAT(date_time, 'yyyy-MM-dd') AS bid_day,
         COUNT(*) AS bids,
         COUNT(*) FILTER (WHERE price < 10000) AS low_bids,
         COUNT(*) FILTER (WHERE price >= 10000 AND price < 1000000) AS middle_bids,
         COUNT(*) FILTER (WHERE price >= 1000000) AS high_bids,
         COUNT(DISTINCT bidder) AS bidders,
         COUNT(DISTINCT bidder) FILTER (WHERE price < 10000) AS low_bidders,
         COUNT(DISTINCT bidder) FILTER (WHERE price >= 10000 AND price < 1000000) AS middle_bidders,
         COUNT(DISTINCT bidder) FILTER (WHERE price >= 1000000) AS high_bidders,
         COUNT(DISTINCT auction) AS auctions,
         COUNT(DISTINCT auction) FILTER (WHERE price < 10000) AS low_auctions,
         COUNT(DISTINCT auction) FILTER (WHERE price >= 10000 AND price < 1000000) AS middle_auctions,
         COUNT(DISTINCT auction) FILTER (WHERE price >= 1000000) AS high_auctions
     FROM bid GROUP BY DATE_FORMAT(date_time, 'yyyy-MM-dd')"

    /// The counts of q15 for each channel, with the minute of its latest bid.
    q16(bid: Stream<Bid>) -> (
        channel, bid_day, last_minute, bids, low_bids, middle_bids, high_bids, bidders, low_bidders,
        middle_bidders, high_bidders, auctions, low_auctions, middle_auctions, high_auctions
    )
    "SELECT channel, DATE_FORMAT(date_time, 'yyyy-MM-dd') AS bid_day,
         MAX(DATE_FORMAT(date_time, 'HH:mm')) AS last_minute,
         COUNT(*) AS bids,
         COUNT(*) FILTER (WHERE price < 10000) AS low_bids,
         COUNT(*) FILTER (WHERE price >= 10000 AND price < 1000000) AS middle_bids,
         COUNT(*) FILTER (WHERE price >= 1000000) AS high_bids,
         COUNT(DISTINCT bidder) AS bidders,
         COUNT(DISTINCT bidder) FILTER (WHERE price < 10000) AS low_bidders,
         COUNT(DISTINCT bidder) FILTER (WHERE price >= 10000 AND price < 1000000) AS middle_bidders,
         COUNT(DISTINCT bidder) FILTER (WHERE price >= 1000000) AS high_bidders,
         COUNT(DISTINCT auction) AS auctions,
         COUNT(DISTINCT auction) FILTER (WHERE price < 10000) AS low_auctions,
         COUNT(DISTINCT auction) FILTER (WHERE price >= 10000 AND price < 1000000) AS middle_auctions,
         COUNT(DISTINCT auction) FILTER (WHERE price >= 1000000) AS high_auctions
     FROM bid GROUP BY channel, DATE_FORMAT(date_time, 'yyyy-MM-dd')"

    /// Each auction's bids and prices on each day.
    q17(bid: Stream<Bid>) -> (
        auction, bid_day, bids, low_bids, middle_bids, high_bids, lowest, highest, mean_price, total
    )
    "SELECT auction, DATE_FORMAT(date_time, 'yyyy-MM-dd') AS bid_day,
         COUNT(*) AS bids,
         COUNT(*) FILTER (WHERE price < 10000) AS low_bids,
         COUNT(*) FILTER (WHERE price >= 10000 AND price < 1000000) AS middle_bids,
         COUNT(*) FILTER (WHERE price >= 1000000) AS high_bids,
         MIN(price) AS lowest, MAX(price) AS highest, AVG(price) AS mean_price, SUM(price) AS total
     FROM bid GROUP BY auction, DATE_FORMAT(date_time, 'yyyy-MM-dd')"

    /// Each bidder's last bid on each auction.
    q18(bid: Stream<Bid>) -> (auction, bidder, price, channel, url, date_time, extra)
    "WITH ranked AS (
         SELECT *, ROW_NUMBER() OVER (PARTITION BY bidder, auction ORDER BY date_time DESC) AS place
         FROM bid)
     SELECT auction, bidder, price, channel, url, date_time, extra FROM ranked WHERE place = 1"

    /// The ten highest bids on each auction.
    q19(bid: Stream<Bid>) -> (auction, bidder, price, channel, url, date_time, extra, place)
    "WITH ranked AS (
         SELECT *, ROW_NUMBER() OVER (PARTITION BY auction ORDER BY price DESC) AS place FROM bid)
     SELECT * FROM ranked WHERE place <= 10"

    /// The bids in one category, each with its auction.
    q20(bid: Stream<Bid>, auction: Stream<Auction>) -> (
        auction, bidder, price, channel, url, date_time, extra, item_name, description, initial_bid,
        reserve, opened, expires, seller, category, auction_extra
    )
    "SELECT b.*, a.item_name, a.description, a.initial_bid, a.reserve, a.date_time AS opened,
         a.expires, a.seller, a.category, a.extra AS auction_extra
     FROM bid b JOIN auction a ON a.id = b.auction
     WHERE a.category = 10"

    /// Each bid's channel number, from its name or else from its address.
    q21(bid: Stream<Bid>) -> (auction, bidder, price, channel, channel_id)
    "SELECT auction, bidder, price, channel,
         CASE LOWER(channel)
             WHEN 'apple' THEN '0'
             WHEN 'google' THEN '1'
             WHEN 'facebook' THEN '2'
             WHEN 'baidu' THEN '3'
             ELSE REGEXP_EXTRACT(url, '(&|^)channel_id=([^&]*)', 2)
         END AS channel_id
     FROM bid
     WHERE REGEXP_EXTRACT(url, '(&|^)channel_id=([^&]*)', 2) IS NOT NULL
         OR LOWER(channel) IN ('apple', 'google', 'facebook', 'baidu')"

    /// The three folders of each bid's address.
    q22(bid: Stream<Bid>) -> (auction, bidder, price, channel, outer_dir, middle_dir, inner_dir)
    "SELECT auction, bidder, price, channel,
         SPLIT_INDEX(url, '/', 3) AS outer_dir,
         SPLIT_INDEX(url, '/', 4) AS middle_dir,
         SPLIT_INDEX(url, '/', 5) AS inner_dir
     FROM bid"
}
