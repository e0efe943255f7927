//! Events, aggregates and shorthands that the other modules share.

use std::fmt::Debug;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use stream_dsl::prelude::*;
use stream_dsl::testing::Harness;
use stream_dsl::{Data, ErrorKind, Report};

#[derive(Event, Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Click {
    #[event(time)]
    pub at: Timestamp,
    pub key: u8,
    pub id: u32,
}

impl Click {
    pub fn millis(&self) -> i64 {
        self.at.as_millis()
    }
}

/// Which clicks a window holds, so that any record gained or lost shows.
#[derive(Default, Clone, Serialize, Deserialize)]
pub struct Ids(Vec<u32>);

#[aggregate]
impl Ids {
    fn accumulate(&mut self, click: &Click) {
        self.0.push(click.id);
    }

    fn merge(&mut self, other: &Self) {
        self.0.extend(&other.0);
    }

    fn value(&self) -> Vec<u32> {
        sorted(self.0.clone())
    }
}

/// The same without `merge`, and in the order in which it took them.
#[derive(Default, Clone, Serialize, Deserialize)]
pub struct Arrivals(Vec<u32>);

#[aggregate]
impl Arrivals {
    fn accumulate(&mut self, click: &Click) {
        self.0.push(click.id);
    }

    fn value(&self) -> Vec<u32> {
        self.0.clone()
    }
}

/// A window's key, start, end and ids.
pub type Row = (u8, i64, i64, Vec<u32>);

pub fn row(window: Windowed<u8, Vec<u32>>) -> Row {
    (window.key, window.start.as_millis(), window.end.as_millis(), window.value)
}

pub fn ms(millis: i64) -> Duration {
    Duration::from_millis(millis.try_into().unwrap())
}

pub fn at(millis: i64) -> Timestamp {
    Timestamp::from_millis(millis)
}

/// A click of key 0.
pub fn click(id: u32, millis: i64) -> Click {
    Click { at: at(millis), key: 0, id }
}

/// Clicks of key 0 at these times, numbered from 0.
pub fn clicks_at(times: &[i64]) -> Vec<Click> {
    (0..).zip(times).map(|(id, &time)| click(id, time)).collect()
}

pub fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort();
    items
}

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

/// No click of [`disordered_clicks`] is further than this behind an earlier one.
pub const DISORDER: i64 = 30;

/// Clicks of three keys that start before 1970, in bursts with pauses between.
pub fn disordered_clicks() -> impl Strategy<Value = Vec<Click>> {
    let step = prop_oneof![12 => 0..4_i64, 1 => 0..60_i64];
    let lag = prop_oneof![2 => Just(0), 1 => 0..=DISORDER];
    prop::collection::vec((0..3_u8, step, lag), 0..120).prop_map(|moves| {
        let mut now = -100;
        let click = |(id, (key, step, lag))| {
            now += step;
            Click { at: at(now - lag), key, id }
        };
        (0..).zip(moves).map(click).collect()
    })
}

pub fn timed(env: &Env, clicks: &[Click], delay: i64) -> Stream<Click> {
    env.from_iter(clicks.to_vec()).watermarks(Watermarks::bounded(ms(delay)))
}

pub fn keyed(clicks: Stream<Click>) -> KeyedStream<Click, impl KeySelector<Click, Key = u8>> {
    clicks.key_by(|click| click.key)
}

pub fn run<T: Data, C: Chain<T>>(
    env: Env,
    job: impl FnOnce(&Env) -> Stream<T, C>,
) -> (Vec<T>, Report) {
    let output = job(&env).collect();
    let report = env.execute().unwrap();
    (output.into_vec(), report)
}

/// Checks that the job fails with this kind of error, whose message has these words.
#[track_caller]
pub fn assert_fails<T: Data, C: Chain<T>>(
    kind: ErrorKind,
    words: &str,
    job: impl FnOnce(&Env) -> Stream<T, C>,
) {
    let env = Env::new();
    job(&env).for_each(drop);
    let error = env.execute().unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.to_string().contains(words), "{error}");
}

/// A harness whose every step returns what it made the job emit.
pub struct Script<In, Out>(Harness<In, Out>);

impl<In: Data, Out: Data + Debug> Script<In, Out> {
    pub fn new<C: Chain<Out>>(job: impl FnOnce(Stream<In>) -> Stream<Out, C>) -> Self {
        Self(Harness::new(job).unwrap())
    }

    pub fn push_at(&mut self, event: In, millis: i64) -> Vec<Out> {
        self.0.push_at(event, at(millis)).unwrap();
        self.0.take_output()
    }

    pub fn watermark(&mut self, millis: i64) -> Vec<Out> {
        self.0.advance_watermark(at(millis)).unwrap();
        self.0.take_output()
    }

    pub fn wait(&mut self, millis: i64) -> Vec<Out> {
        self.0.advance_clock(ms(millis)).unwrap();
        self.0.take_output()
    }

    pub fn end(&mut self) -> Vec<Out> {
        self.0.end_input().unwrap();
        self.0.take_output()
    }

    pub fn keys(&self) -> u64 {
        self.0.report().keys_with_state()
    }

    pub fn late(&self) -> u64 {
        self.0.report().late_events()
    }
}

impl<Out: Data + Debug> Script<Click, Out> {
    pub fn click(&mut self, id: u32, millis: i64) -> Vec<Out> {
        self.push_at(click(id, millis), millis)
    }
}
