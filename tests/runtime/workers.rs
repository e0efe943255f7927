//! Several workers in one process.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};

use stream_dsl::prelude::*;
use stream_dsl::testing::check_job;
use stream_dsl::{Error, ErrorKind};

use crate::support::{Reading, Readings, expected_totals, reading, sorted, totals, wait_until};

#[test]
fn a_split_source_gives_one_answer_on_any_workers_and_after_a_restore() {
    let found = check_job(|env| totals(env.from_source(Readings::all(20_000)))).unwrap();
    assert_eq!(sorted(found), expected_totals(20_000));
}

#[test]
fn the_helper_notices_state_that_no_checkpoint_holds() {
    let error = check_job(|env| {
        let mut seen = 0;
        env.from_iter(0..10).map(move |_| {
            seen += 1;
            seen
        })
    });
    let error = error.unwrap_err().to_string();
    assert!(error.starts_with("with a snapshot on 1 worker(s), restored on 3"), "{error}");
    assert!(error.contains("5 missing"), "{error}");
}

#[test]
fn with_one_reader_the_same_events_are_late_on_any_workers() {
    let straggle = |n| Reading { at: reading(n).at.add_millis(-(n as i64 % 7) * 30), ..reading(n) };
    let runs = [1, 2, 3].map(|workers| {
        let env = Env::new().parallelism(workers);
        let found = totals(env.from_iter((0..10_000).map(straggle))).collect();
        (env.execute().unwrap().late_events(), sorted(found.into_vec()))
    });
    let (mut newest, mut late) = (i64::MIN, 0);
    for time in (0..10_000).map(|n| straggle(n).at.as_millis()) {
        late += u64::from(time.div_euclid(100) * 100 + 99 + 40 < newest);
        newest = newest.max(time);
    }
    assert!(late > 1000);
    assert!(runs.iter().all(|run| run.0 == late && run.1 == runs[0].1));
}

#[test]
fn routes_reach_the_workers_they_promise() {
    let worker = |_: u32| std::thread::current().name().unwrap().to_owned();
    let env = Env::new().parallelism(3);
    let numbers = env.from_iter(0..6);
    let dealt = numbers.clone().rebalance().map(worker).collect();
    let copied = numbers.clone().broadcast().map(worker).collect();
    let gathered = numbers.rebalance().global().map(worker).collect();
    env.execute().unwrap();
    let shares = |names: Vec<String>| {
        [0, 1, 2].map(|n| names.iter().filter(|name| **name == format!("worker {n}")).count())
    };
    assert_eq!(shares(dealt.into_vec()), [2, 2, 2]);
    assert_eq!(shares(copied.into_vec()), [6, 6, 6]);
    assert_eq!(shares(gathered.into_vec()), [6, 0, 0]);
}

#[test]
fn a_stalled_sink_stops_the_source() {
    let (read, allowed) = (Arc::new(AtomicU64::new(0)), Arc::new(AtomicU64::new(0)));
    let (counter, gate) = (Arc::clone(&read), Arc::clone(&allowed));
    let env = Env::new().parallelism(3);
    env.from_iter((0_u64..).inspect(move |_| _ = counter.fetch_add(1, Ordering::Relaxed)))
        .rebalance()
        .rebalance()
        .for_each(move |n| {
            if std::thread::current().name() == Some("worker 2") {
                wait_until(|| n < gate.load(Ordering::Relaxed));
            }
        });
    let job = env.execute_async().unwrap();
    for limit in [1_000_000, 2_000_000] {
        allowed.store(limit, Ordering::Relaxed);
        wait_until(|| read.load(Ordering::Relaxed) >= limit);
        // Gives a source that is not held back the chance to run ahead.
        std::thread::sleep(Duration::from_millis(300));
        let ahead = read.load(Ordering::Relaxed) - limit;
        assert!(ahead < 300_000, "{ahead} records are under way");
    }
    allowed.store(u64::MAX, Ordering::Relaxed);
    job.cancel().unwrap();
}

#[test]
fn a_trickle_is_not_held_back_by_the_next_event() {
    for workers in [1, 2] {
        // Each iterator gives its next event only once the last has come out of the job.
        let (sink, echoes) = mpsc::channel();
        let first = sink.clone();
        let env = Env::new().parallelism(workers);
        let echo = env.from_iter(echoes.into_iter().take(5)).rebalance();
        let seen = echo.inspect(move |n| _ = sink.send(n + 1)).collect();
        first.send(0).unwrap();
        env.execute().unwrap();
        assert_eq!(sorted(seen.into_vec()), [0, 1, 2, 3, 4]);

        let done = Arc::new(AtomicU64::new(0));
        let progress = Arc::clone(&done);
        let paced = (0..5).inspect(move |&n| {
            wait_until(|| progress.load(Ordering::Relaxed) == n);
            std::thread::sleep(Duration::from_millis(20));
        });
        env.from_iter(paced).rebalance().for_each(move |n| done.store(n + 1, Ordering::Relaxed));
        assert_eq!(env.execute().unwrap().events_out(), 5);
    }
}

#[test]
fn a_slow_step_does_not_hold_back_the_records_ahead() {
    let done = Arc::new(AtomicU64::new(0));
    let (env, progress) = (Env::new(), Arc::clone(&done));
    let waiting = env.from_iter(0..6).map(move |n| {
        std::thread::sleep(Duration::from_millis(15));
        n - progress.load(Ordering::Relaxed)
    });
    let waiting =
        waiting.boxed().inspect(move |_| _ = done.fetch_add(1, Ordering::Relaxed)).collect();
    env.execute().unwrap();
    assert_eq!(waiting.into_vec(), [0; 6]);
}

#[test]
fn user_code_that_parks_does_not_swallow_a_wake_up() {
    struct Parking;

    impl stream_dsl::sink::Sink<Reading> for Parking {
        fn write(&mut self, _: Reading, _: Timestamp) -> stream_dsl::Result<()> {
            Ok(())
        }

        /// Blocks as a channel does, and so uses up any wake-up that comes meanwhile.
        fn flush(&mut self) -> stream_dsl::Result<()> {
            let (_sender, never) = mpsc::channel::<()>();
            never.recv_timeout(Duration::from_millis(3)).unwrap_err();
            Ok(())
        }
    }

    for _ in 0..20 {
        let dir = tempfile::tempdir().unwrap();
        let checkpoints = Checkpoints::in_dir(dir.path()).every(Duration::from_millis(2));
        let env = Env::new().parallelism(2).checkpoints(checkpoints);
        env.from_source(Readings::all(6000)).sink("parking", |_| Ok(Parking));
        let job = env.execute_async().unwrap();
        wait_until(|| job.is_finished());
        assert_eq!(job.wait().unwrap().events_out(), 6000);
    }
}

#[test]
fn errors_and_panics_end_an_endless_job_and_name_the_operator() {
    for workers in [1, 3] {
        let env = Env::new().parallelism(workers);
        let check = |n: u64| if n == 50_000 { Err(format!("cannot take {n}")) } else { Ok(n) };
        env.from_iter(0_u64..).rebalance().try_map(check).global().for_each(drop);
        let error = env.execute().unwrap_err();
        assert_eq!(error.to_string(), "cannot take 50000 (in operator `map`)");
        assert_eq!(error.kind(), ErrorKind::User);

        env.from_iter(0_u64..).rebalance().for_each(|n| assert!(n != 50_000, "boom"));
        let error = env.execute().unwrap_err();
        assert_eq!(error.to_string(), "panicked: boom (in operator `for_each`)");

        env.from_iter(std::iter::from_fn(|| -> Option<u8> { panic!("dry") })).for_each(drop);
        assert_eq!(env.execute().unwrap_err().kind(), ErrorKind::Panic);

        env.from_iter([1]).flat_map(|_| 0_u64..).boxed().try_for_each(|_| Err(Error::user("full")));
        assert_eq!(env.execute().unwrap_err().to_string(), "full (in operator `for_each`)");
    }
}

#[test]
fn a_failure_ends_the_job_even_while_another_worker_is_stuck() {
    let (stuck, released) = (Arc::new(AtomicU64::new(0)), Arc::new(AtomicU64::new(0)));
    let release = Arc::clone(&released);
    let env = Env::new().parallelism(3);
    env.from_iter(0..3).rebalance().try_for_each(move |n| {
        if n == 1 {
            stuck.store(1, Ordering::Relaxed);
            wait_until(|| released.load(Ordering::Relaxed) == 1);
        } else if n == 2 {
            wait_until(|| stuck.load(Ordering::Relaxed) == 1);
            return Err("gave up");
        }
        Ok(())
    });
    assert!(env.execute().unwrap_err().to_string().starts_with("gave up"));
    release.store(1, Ordering::Relaxed);
}
