//! Stateless steps, side outputs, keys and rolling aggregations.

use std::cell::Cell;
use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use stream_dsl::ErrorKind;
use stream_dsl::prelude::*;
use stream_dsl::testing::check_job;

use crate::support::*;

#[test]
fn fused_steps_run_in_order_and_once_before_a_fan_out() {
    let (env, seen) = (Env::new(), Arc::new(Mutex::new(Vec::new())));
    let log = Arc::clone(&seen);
    let numbers = env
        .from_iter(["1 2", "x 3", "4"])
        .flat_map(|line| line.split(' '))
        .filter_map(|word| word.parse::<i32>().ok())
        .filter(|n| *n != 2)
        .inspect(move |n| log.lock().unwrap().push(*n));
    let both = numbers.clone().map(|n| -n).union(numbers).collect();
    env.execute().unwrap();
    assert_eq!(sorted(both.into_vec()), [-4, -3, -1, 1, 3, 4]);
    assert_eq!(*seen.lock().unwrap(), [1, 3, 4]);
}

#[test]
fn fallible_steps_pass_values_on_and_fail_the_job_with_their_error() {
    type Step = fn(Stream<&'static str>) -> Stream<u8>;
    let steps: [Step; 4] = [
        |words| words.try_map(str::parse).boxed(),
        |words| words.try_filter(|word| word.parse::<u8>().map(|n| n > 0)).map(|_| 7).boxed(),
        |words| words.try_filter_map(|word| word.parse().map(Some)).boxed(),
        |words| words.try_flat_map(|word| word.parse().map(|n| [n])).boxed(),
    ];
    for step in steps {
        assert_eq!(run(Env::new(), |env| step(env.from_iter(["7"]))).0, [7]);
        assert_fails(ErrorKind::User, "invalid digit", |env| step(env.from_iter(["7", "x"])));
    }
}

#[test]
fn side_outputs_have_their_own_types_and_keep_event_time() {
    let (env, odd, names) = (Env::new(), OutputTag::<Click>::new(), OutputTag::<String>::new());
    let even = timed(&env, &clicks_at(&[0, 5, 10, 15]), 0).process_fn(move |click, cx| {
        cx.emit_side(&names, format!("#{}", click.id));
        if click.id % 2 == 0 { cx.emit(click.id) } else { cx.emit_side(&odd, click) }
    });
    let odd = keyed(even.side_output(&odd)).window(Tumbling::of(ms(10))).aggregate::<Ids>();
    let (odd, names, even) =
        (odd.map(row).collect(), even.side_output(&names).collect(), even.collect());
    env.execute().unwrap();
    assert_eq!(even.into_vec(), [0, 2]);
    assert_eq!(odd.into_vec(), [(0, 0, 10, vec![1]), (0, 10, 20, vec![3])]);
    assert_eq!(names.into_vec(), ["#0", "#1", "#2", "#3"]);
}

#[test]
fn a_side_output_of_a_stateless_step_is_refused() {
    assert_fails(ErrorKind::InvalidJob, "before any `map`", |env| {
        env.from_iter([1]).map(|n| n + 1).boxed().side_output(&OutputTag::<u8>::new())
    });
}

#[test]
fn a_key_can_be_a_tuple_of_nested_fields() {
    let sales = [(("fr", 1), 10), (("fr", 2), 20), (("fr", 1), 30)];
    let sales = sales.map(|((country, shop), amount)| ((country.to_owned(), shop), amount));
    let sums = check_job(|env| {
        let by_shop = env.from_iter(sales.clone()).key_by(|sale| (sale.0.1, sale.0.0.clone()));
        by_shop.sum(|sale| sale.1).map(|((shop, _), sum): (_, i64)| (shop, sum))
    });
    assert_eq!(sums.unwrap(), [(1, 10), (2, 20), (1, 40)]);
}

thread_local!(static CLONES: Cell<u32> = const { Cell::new(0) });

#[derive(Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Name(String);

impl Clone for Name {
    fn clone(&self) -> Self {
        CLONES.set(CLONES.get() + 1);
        Self(self.0.clone())
    }
}

#[test]
fn a_borrowed_key_is_cloned_once_per_key_and_not_per_record() {
    let (counts, _) = run(Env::new(), |env| {
        let names = env.from_iter((0..100).map(|n| Name(format!("name {}", n % 2))));
        names.key_by_ref(|name| name).map_with_state(|count: &mut u32, _| {
            *count += 1;
            *count
        })
    });
    assert_eq!((counts.last(), CLONES.get()), (Some(&50), 2));
}

#[test]
fn rolling_aggregations_emit_once_per_record() {
    type Score = (u8, i32, char);
    let scores = [(0, 5, 'a'), (1, 9, 'b'), (0, 2, 'c'), (0, 5, 'd'), (0, 2, 'e'), (0, 8, 'f')];
    let keyed = |env: &Env| env.from_iter(scores).key_by(|score: &Score| score.0);
    let values = |job: &dyn Fn(&Env) -> Stream<(u8, i32)>| {
        check_job(job).unwrap().into_iter().map(|(_, value)| value).collect::<Vec<_>>()
    };
    let letters = |job: &dyn Fn(&Env) -> Stream<Score>| {
        check_job(job).unwrap().into_iter().map(|score| score.2).collect::<String>()
    };
    assert_eq!(values(&|env| keyed(env).sum(|score| score.1)), [5, 9, 7, 12, 14, 22]);
    assert_eq!(values(&|env| keyed(env).aggregate_by::<Sum<i32>>(|s| s.1)), [5, 9, 7, 12, 14, 22]);
    assert_eq!(values(&|env| keyed(env).min(|score| score.1)), [5, 9, 2, 2, 2, 2]);
    assert_eq!(values(&|env| keyed(env).max(|score| score.1)), [5, 9, 5, 5, 5, 8]);
    assert_eq!(letters(&|env| keyed(env).min_by(|score| score.1)), "abcccc");
    assert_eq!(letters(&|env| keyed(env).max_by(|score| score.1)), "abaaaf");
    assert_eq!(
        letters(&|env| keyed(env).reduce(|old, new| if new.1 == 2 { old } else { new })),
        "abaddf"
    );
    assert_eq!(check_job(|env| keyed(env).aggregate::<Count>()).unwrap().last(), Some(&(0, 5)));
}

#[test]
fn nan_is_the_greatest_value_wherever_it_comes() {
    for values in [[f64::NAN, 1.0, 2.0], [2.0, f64::NAN, 1.0], [1.0, 2.0, f64::NAN]] {
        let keyed = |env: &Env| env.from_iter(values).key_by(|_| ());
        assert_eq!(run(Env::new(), |env| keyed(env).min(|v| *v)).0[2].1, 1.0);
        assert!(run(Env::new(), |env| keyed(env).max(|v| *v)).0[2].1.is_nan());
    }
}

#[test]
fn a_rolling_sum_that_overflows_fails_the_job() {
    assert_fails(ErrorKind::Data, "overflows", |env| {
        env.from_iter([i32::MAX, 1]).key_by(|_| ()).sum(|n| *n)
    });
}

#[test]
fn stateless_steps_after_a_key_run_on_its_worker() {
    let env = Env::new().parallelism(3);
    let keyed = env.from_iter(0..600).rebalance().key_by(|n| n % 60).filter(|n| n % 60 < 50);
    let threads = keyed.clone().map(|n| (n % 60, std::thread::current().id())).collect();
    let twice = keyed.flat_map(|n| [n, n]).collect();
    env.execute().unwrap();
    let places: HashSet<_> = threads.into_vec().into_iter().collect();
    let workers: HashSet<_> = places.iter().map(|(_, thread)| thread).collect();
    assert_eq!((places.len(), workers.len(), twice.into_vec().len()), (50, 3, 1000));
}
