//! What a job says through `tracing`.

use std::cell::RefCell;
use std::fmt::Debug;
use std::sync::atomic::{AtomicBool, Ordering};

use stream_dsl::prelude::*;
use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Metadata, Subscriber};

use crate::support::env;

thread_local! {
    static MESSAGES: RefCell<Vec<String>> = RefCell::default();
}

/// Keeps each message on the thread that logged it, so that other tests do not show.
struct Recorder;

impl Subscriber for Recorder {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }

    fn event(&self, event: &tracing::Event<'_>) {
        event.record(&mut |field: &Field, value: &dyn Debug| {
            if field.name() == "message" {
                MESSAGES.with_borrow_mut(|messages| messages.push(format!("{value:?}")));
            }
        });
    }

    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}

#[test]
fn a_job_logs_each_turn_of_its_life() {
    static HAS_FAILED: AtomicBool = AtomicBool::new(false);
    tracing::subscriber::set_global_default(Recorder).unwrap();
    let dir = tempfile::tempdir().unwrap();
    let env = env()
        .checkpoints(Checkpoints::in_dir(dir.path()).on_demand())
        .restart_policy(RestartPolicy::attempts(1).backoff(Duration::ZERO, Duration::ZERO));
    let run = || {
        let once = |_| if HAS_FAILED.swap(true, Ordering::Relaxed) { Ok(()) } else { Err("no") };
        env.read(Sequence::new(0..3)).try_for_each(once).uid("sink");
        env.execute().unwrap();
        MESSAGES.take().join("; ")
    };
    let (start, end) = ("job started; dashboard listening", "checkpoint completed; job ended");
    let restart = "restarting in 0ns after a failure: no (in operator `sink`)";
    assert_eq!(run(), format!("{start}; {restart}; {end}"));
    assert_eq!(run(), format!("{start}; job resumed; {end}"));

    let env = Env::new();
    env.from_iter([1]).try_for_each(|_| Err("no"));
    assert!(env.execute_stepped().unwrap().finish().is_err());
    assert_eq!(MESSAGES.take(), ["job started", "job failed"]);
}
