//! Process functions, their timers, and state that expires.

use std::sync::{Arc, Mutex};

use proptest::prelude::*;
use stream_dsl::ErrorKind;
use stream_dsl::prelude::*;
use stream_dsl::testing::{check_job, check_job_by};
use stream_dsl::time::{ManualClock, TimeDomain};

use crate::support::*;

#[derive(Clone, Default)]
struct Logged {
    log: Arc<Mutex<Vec<String>>>,
    worker: Option<usize>,
}

impl ProcessFunction<u32> for Logged {
    type Out = usize;

    fn open(&mut self, worker: &WorkerContext) -> Result<(), BoxError> {
        self.worker = Some(worker.index());
        self.log.lock().unwrap().push(format!("open {} of {}", worker.index(), worker.workers()));
        Ok(())
    }

    fn process(&mut self, number: u32, cx: &mut Context<'_, usize>) -> Result<(), BoxError> {
        if number == 13 {
            return Err("an unlucky number".into());
        }
        assert_eq!(self.worker, Some(cx.worker().index()));
        cx.emit(cx.worker().index());
        Ok(())
    }

    fn close(&mut self) -> Result<(), BoxError> {
        self.log.lock().unwrap().push(format!("close {}", self.worker.unwrap()));
        Ok(())
    }
}

#[test]
#[cfg(feature = "parallel")]
fn each_worker_opens_and_closes_its_own_clone() {
    let function = Logged::default();
    let (workers, _) = run(Env::new().parallelism(2), |env| {
        env.from_iter(0..4).rebalance().process(function.clone())
    });
    assert_eq!(sorted(workers), [0, 0, 1, 1]);
    let log = sorted(function.log.lock().unwrap().clone());
    assert_eq!(log, ["close 0", "close 1", "open 0 of 2", "open 1 of 2"]);
}

#[test]
fn an_error_fails_the_job_and_names_the_operator() {
    assert_fails(ErrorKind::User, "an unlucky number (in operator `luck`)", |env| {
        env.from_iter(10..20).process(Logged::default()).uid("luck")
    });
}

/// Emits each key's clicks in time order, each when the watermark reaches it.
#[derive(Clone)]
struct InOrder;

impl KeyedProcessFunction<u8, Click> for InOrder {
    type State = Vec<Click>;
    type Out = (Click, Timestamp);

    const USES_EVENT_TIME: bool = true;

    fn process(
        &mut self,
        waiting: &mut Vec<Click>,
        click: Click,
        cx: &mut KeyedContext<'_, u8, Self::Out>,
    ) -> Result<(), BoxError> {
        assert_eq!((*cx.key(), cx.time()), (click.key, click.at));
        cx.set_timer(Timer::event_time(click.at));
        waiting.push(click);
        Ok(())
    }

    fn on_timer(
        &mut self,
        waiting: &mut Vec<Click>,
        timer: Timer,
        cx: &mut KeyedContext<'_, u8, Self::Out>,
    ) -> Result<(), BoxError> {
        let due: Vec<_> = waiting.extract_if(.., |click| click.at == timer.time).collect();
        assert!(!due.is_empty(), "a timer that was set twice fires once");
        let time = cx.time();
        due.into_iter().for_each(|click| cx.emit((click, time)));
        Ok(())
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn event_time_timers_fire_in_order_across_keys(clicks in disordered_clicks()) {
        let job = |env: &Env| keyed(timed(env, &clicks, DISORDER)).process(InOrder);
        let found = check_job(job).unwrap();
        prop_assert!(found.is_sorted_by_key(|(click, _)| click.at));
        let expected = clicks.iter().map(|click| (click.clone(), click.at)).collect();
        prop_assert_eq!(sorted(found), sorted(expected));
        prop_assert_eq!(run(Env::new(), job).1.keys_with_state(), 0);
    }

    #[test]
    fn event_time_state_expires_after_a_pause(clicks in disordered_clicks(), lifetime in 1..15_i64) {
        let clicks = sorted(clicks);
        let mut runs = [(i64::MIN, 0); 3];
        let expected = clicks.iter().map(|click| {
            let (last, count) = &mut runs[usize::from(click.key)];
            *count = if click.millis() >= *last + lifetime { 1 } else { *count + 1 };
            *last = click.millis();
            (click.key, *count)
        });
        let found = check_job(|env| {
            keyed(timed(env, &clicks, 0)).time_to_live(TimeToLive::event_time(ms(lifetime))).aggregate::<Count>()
        });
        prop_assert_eq!(found.unwrap(), expected.collect::<Vec<_>>());
    }
}

/// Reports a key that has been silent for ten milliseconds.
#[derive(Clone)]
struct Watchdog(TimeDomain);

impl KeyedProcessFunction<u8, Click> for Watchdog {
    type State = Option<Timestamp>;
    type Out = i64;

    fn process(
        &mut self,
        deadline: &mut Option<Timestamp>,
        click: Click,
        cx: &mut KeyedContext<'_, u8, i64>,
    ) -> Result<(), BoxError> {
        let domain = self.0;
        let time =
            if domain == TimeDomain::Event { click.at } else { cx.processing_time() } + ms(10);
        if let Some(time) = deadline.replace(time) {
            cx.delete_timer(Timer::new(domain, time));
        }
        cx.set_timer(Timer::new(domain, time));
        Ok(())
    }

    fn on_timer(
        &mut self,
        deadline: &mut Option<Timestamp>,
        timer: Timer,
        cx: &mut KeyedContext<'_, u8, i64>,
    ) -> Result<(), BoxError> {
        *deadline = None;
        cx.emit(timer.time.as_millis());
        Ok(())
    }
}

#[test]
fn a_processing_time_timer_follows_the_clock_and_can_be_deleted() {
    let mut job = Script::new(|s| keyed(s).process(Watchdog(TimeDomain::Processing)));
    job.click(0, 0);
    job.wait(6);
    job.click(1, 0);
    assert_eq!((job.watermark(1000), job.wait(9), job.keys()), (vec![], vec![], 1));
    assert_eq!((job.wait(1), job.keys()), (vec![16], 0));
    job.click(2, 0);
    assert!(job.end().is_empty());
}

#[test]
fn an_event_time_timer_in_the_past_fires_at_the_next_watermark() {
    let mut job = Script::new(|s| keyed(s).process(Watchdog(TimeDomain::Event)));
    job.watermark(100);
    assert!(job.click(0, 0).is_empty());
    assert_eq!(job.watermark(101), [10]);
    job.click(1, i64::MAX);
    assert_eq!(job.end(), [i64::MAX]);
}

#[test]
fn event_time_timers_without_watermarks_are_never_silent() {
    let untimed = |env: &Env| keyed(env.from_iter([click(0, 0)]));
    assert_fails(ErrorKind::InvalidJob, "works in event time", |env| untimed(env).process(InOrder));
    assert_fails(ErrorKind::InvalidJob, "an event-time timer was set", |env| {
        untimed(env).process(Watchdog(TimeDomain::Event))
    });
}

/// Emits every millisecond of event time, for ever.
#[derive(Clone)]
struct Ticker;

impl KeyedProcessFunction<u8, Click> for Ticker {
    type State = ();
    type Out = i64;

    fn process(
        &mut self,
        (): &mut (),
        click: Click,
        cx: &mut KeyedContext<'_, u8, i64>,
    ) -> Result<(), BoxError> {
        cx.set_timer(Timer::event_time(click.at));
        Ok(())
    }

    fn on_timer(
        &mut self,
        (): &mut (),
        timer: Timer,
        cx: &mut KeyedContext<'_, u8, i64>,
    ) -> Result<(), BoxError> {
        cx.emit(timer.time.as_millis());
        cx.set_timer(Timer::event_time(timer.time + ms(1)));
        Ok(())
    }
}

#[test]
fn a_timer_can_set_the_next_until_something_downstream_fails() {
    let mut job = Script::new(|s| keyed(s).process(Ticker));
    job.click(0, 5);
    assert_eq!(job.watermark(7), [5, 6, 7]);
    assert_fails(ErrorKind::User, "out of range", |env| {
        keyed(timed(env, &[click(0, i64::MAX - 1)], 0)).process(Ticker).try_map(u8::try_from)
    });
}

#[test]
fn state_that_is_back_at_its_default_is_forgotten() {
    let pair_up = |first: &mut Option<u32>, click: Click| match first.take() {
        Some(first) => Some((first, click.id)),
        None => first.replace(click.id).map(|_| unreachable!()),
    };
    let job = |env: &Env| keyed(env.from_iter(clicks_at(&[0; 6]))).flat_map_with_state(pair_up);
    assert_eq!(check_job(job).unwrap(), [(0, 1), (2, 3), (4, 5)]);
    assert_eq!(run(Env::new(), job).1.keys_with_state(), 0);
}

#[test]
fn each_record_renews_the_time_to_live_and_expired_state_is_freed() {
    let ttl = TimeToLive::processing_time(ms(10));
    let mut job =
        Script::new(|s| keyed(s).time_to_live(ttl).sum(|click| click.id).map(|sum| sum.1));
    assert_eq!(job.click(1, 0), [1]);
    job.wait(9);
    assert_eq!(job.click(2, 0), [3]);
    job.wait(9);
    assert_eq!(job.keys(), 1);
    job.wait(1);
    assert_eq!((job.keys(), job.click(4, 0)), (0, vec![4]));
}

#[test]
fn the_watermark_frees_state_that_has_expired_in_event_time() {
    let ttl = TimeToLive::event_time(ms(10));
    let mut job = Script::new(|s| keyed(s).time_to_live(ttl).aggregate::<Count>());
    job.click(0, 5);
    job.watermark(13);
    assert_eq!(job.keys(), 1);
    job.watermark(14);
    assert_eq!(job.keys(), 0);
}

#[test]
fn a_timer_outlives_expired_state() {
    let ttl = TimeToLive::processing_time(ms(3));
    let mut job =
        Script::new(|s| keyed(s).time_to_live(ttl).process(Watchdog(TimeDomain::Processing)));
    job.click(0, 0);
    job.wait(5);
    // The function has forgotten the first timer, so it cannot delete it.
    job.click(1, 0);
    assert_eq!((job.wait(20), job.keys()), (vec![10, 15], 0));
}

#[test]
fn state_with_a_time_to_live_survives_a_restore() {
    let sums = check_job_by(
        || Env::new().clock(ManualClock::new()),
        |env| {
            let numbers = env.from_iter(1..=4_i32).key_by(|n| n % 2);
            numbers.time_to_live(TimeToLive::processing_time(ms(1))).sum(|n| *n)
        },
        <[_]>::to_vec,
    );
    assert_eq!(sums.unwrap(), [(1, 1), (0, 2), (1, 4), (0, 6)]);
}

#[test]
fn a_time_to_live_that_could_not_work_is_refused() {
    let expiring = |env: &Env, millis| {
        keyed(timed(env, &[], 0)).time_to_live(TimeToLive::processing_time(ms(millis)))
    };
    assert_fails(ErrorKind::InvalidJob, "would have no effect", |env| {
        expiring(env, 1).window(Tumbling::of(ms(1))).aggregate::<Ids>()
    });
    assert_fails(ErrorKind::InvalidJob, "at least a millisecond", |env| {
        expiring(env, 0).aggregate::<Count>()
    });
}
