//! `DISTINCT` on an aggregate of one's own: per key, per window and over a frame of rows.

use stream_dsl::prelude::*;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Trade {
    #[event(time)]
    at: Timestamp,
    symbol: String,
    price: i64,
    volume: i64,
}

#[derive(Default, Clone, Debug, Serialize, Deserialize)]
struct WeightedAvg {
    sum: i64,
    weight: i64,
}

#[aggregate]
impl WeightedAvg {
    fn accumulate(&mut self, value: i64, weight: i64) {
        self.sum += value * weight;
        self.weight += weight;
    }

    fn retract(&mut self, value: i64, weight: i64) {
        self.accumulate(value, -weight);
    }

    fn value(&self) -> Option<i64> {
        self.sum.checked_div(self.weight)
    }
}

table_query! {
    fn per_symbol(trades: Stream<Trade>) -> Table<struct PerSymbol> {
        trades
            .group_by(symbol)
            .select(symbol, WeightedAvg(price, volume).distinct() as mean)
    }
}

table_query! {
    fn per_minute(trades: Stream<Trade>) -> Stream<struct PerMinute> {
        trades
            .window(tumble(1min).on(at) as w)
            .group_by(symbol, w)
            .select(symbol, w.end() as until, WeightedAvg(price, volume).distinct() as mean)
    }
}

table_query! {
    fn last_three(trades: Stream<Trade>) -> Stream<struct LastThree> {
        trades
            .over_window(partition_by(symbol).order_by(at).preceding(2.rows()) as w)
            .select(symbol, at, WeightedAvg(price, volume).distinct().over(w) as mean)
    }
}

fn trades(env: &Env) -> Stream<Trade> {
    // The feed repeats its first trade.
    let feed = [(5, 100, 10), (6, 100, 10), (40, 130, 5), (70, 160, 5)];
    let trades = feed.map(|(second, price, volume)| Trade {
        at: Timestamp::from_millis(second * 1000),
        symbol: "ACME".into(),
        price,
        volume,
    });
    env.from_iter(trades).watermarks(Watermarks::monotonous())
}

fn show<T: Serialize + Send + 'static>(
    title: &str,
    query: impl Fn(Stream<Trade>) -> Table<T>,
) -> stream_dsl::Result<()> {
    println!("\n{title}");
    let env = Env::new();
    query(trades(&env)).print();
    env.execute().map(drop)
}

fn main() -> stream_dsl::Result<()> {
    show("Per symbol", per_symbol)?;
    show("Per minute", |trades| Table::from_stream(per_minute(trades)))?;
    show("Over the last three trades", |trades| Table::from_stream(last_three(trades)))
}
