//! Two streams into one function.

use stream_dsl::prelude::*;
use stream_dsl::testing::check_job;

use crate::support::*;

#[derive(Clone)]
struct Label;

impl CoProcessFunction<u8, char> for Label {
    type Out = String;

    fn process_left(&mut self, number: u8, cx: &mut Context<'_, String>) -> Result<(), BoxError> {
        cx.emit(format!("number {number}"));
        Ok(())
    }

    fn process_right(
        &mut self,
        letter: char,
        cx: &mut Context<'_, String>,
    ) -> Result<(), BoxError> {
        cx.emit(format!("letter {letter}"));
        Ok(())
    }
}

#[test]
fn each_side_goes_to_its_own_function() {
    let both = |env: &Env| env.from_iter([1_u8, 2]).connect(env.from_iter(['a']));
    let labels = check_job(|env| both(env).process(Label)).unwrap();
    assert_eq!(sorted(labels), ["letter a", "number 1", "number 2"]);
    let codes = check_job(|env| both(env).map(u32::from, u32::from)).unwrap();
    assert_eq!(sorted(codes), [1, 2, 97]);
    let spread = check_job(|env| both(env).flat_map(|n| 0..n, |_| None)).unwrap();
    assert_eq!(sorted(spread), [0, 0, 1]);
}

type Entry = (String, i64);

/// Emits each order's name, and whether it was paid within ten milliseconds.
#[derive(Clone)]
struct Reconcile;

impl KeyedCoProcessFunction<String, Entry, Entry> for Reconcile {
    /// When it was paid.
    type State = Option<Timestamp>;
    type Out = (String, bool);

    fn process_left(
        &mut self,
        _: &mut Self::State,
        _: Entry,
        cx: &mut KeyedContext<'_, String, Self::Out>,
    ) -> Result<(), BoxError> {
        cx.set_timer(Timer::event_time(cx.time() + ms(10)));
        Ok(())
    }

    fn process_right(
        &mut self,
        paid: &mut Self::State,
        _: Entry,
        cx: &mut KeyedContext<'_, String, Self::Out>,
    ) -> Result<(), BoxError> {
        *paid = Some(cx.time());
        Ok(())
    }

    fn on_timer(
        &mut self,
        paid: &mut Self::State,
        timer: Timer,
        cx: &mut KeyedContext<'_, String, Self::Out>,
    ) -> Result<(), BoxError> {
        let name = cx.key().clone();
        cx.emit((name, paid.take().is_some_and(|paid| paid <= timer.time)));
        Ok(())
    }
}

#[test]
fn both_sides_share_a_key_s_state_however_each_finds_the_key() {
    let entries = |env: &Env, time_of: fn(i64) -> i64| {
        let entries = env.from_iter((0..30).map(move |n| (format!("order {n:02}"), time_of(n))));
        entries.watermarks_by(|entry| at(entry.1), Watermarks::monotonous())
    };
    let expected: Vec<_> = (0..30).map(|n| (format!("order {n:02}"), n <= 10)).collect();
    let borrowed = check_job(|env| {
        let orders = entries(env, |n| n).key_by_ref(|order| order.0.as_str());
        orders
            .connect(entries(env, |n| 2 * n).key_by(|payment| payment.0.clone()))
            .process(Reconcile)
    });
    assert_eq!(borrowed.unwrap(), expected);
    let owned = check_job(|env| {
        let both = entries(env, |n| n).connect(entries(env, |n| 2 * n));
        both.key_by(|order| order.0.clone(), |payment| payment.0.clone()).process(Reconcile)
    });
    assert_eq!(owned.unwrap(), expected);
}
