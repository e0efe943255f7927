//! Collections, sequences and the generator.

use stream_dsl::prelude::*;
use stream_dsl::testing::check_job;

use crate::support::*;

#[test]
fn collections_and_sequences_give_each_item_once() {
    let all = Vec::from_iter(-5..5000);
    assert_eq!(check_job(|env| env.from_collection(all.clone())).unwrap(), all);
    assert_eq!(check_job(|env| env.from_sequence(-5..5000)).unwrap(), all);
    assert_eq!(sorted(check_job(|env| env.read(Sequence::new(-5..5000).splits(4))).unwrap()), all);
    assert_eq!(sorted(read(Collection::new(all.clone()).splits(7)).unwrap()), all);
    assert_eq!(read(Sequence::new(i64::MAX - 1..=i64::MAX)).unwrap(), [i64::MAX - 1, i64::MAX]);
    assert_eq!(read(Sequence::new(3..3).splits(2)).unwrap(), [0; 0]);
}

#[test]
fn a_rate_holds_records_back() {
    let started = std::time::Instant::now();
    assert_eq!(read(Sequence::new(0..=20).splits(3).rate(200)).unwrap().len(), 21);
    assert!(started.elapsed() >= Duration::from_millis(100));
}

#[test]
fn a_seed_fixes_the_records_whatever_the_splits() {
    let generator = Generator::new()
        .seed(1)
        .field("placed_at", Values::times(Timestamp::from_millis(0), Duration::from_secs(1)))
        .field("qty", Values::sequence(1..=3000))
        .field("name", Values::text(2..=3))
        .field("discount", Values::floats(0.0..=0.5).null_rate(0.25));
    let orders = check_job(|env| env.read::<Order>(generator.clone())).unwrap();
    assert!(orders.iter().map(|order| order.qty).eq(1..=3000));
    assert!(orders.iter().all(|order| order.placed_at.as_millis() == (order.qty - 1) * 1000));
    assert!(orders.iter().all(|order| (2..=3).contains(&order.name.len())));
    assert!(orders.iter().filter_map(|order| order.discount).all(|d| (0.0..=0.5).contains(&d)));
    assert!((650..850).contains(&orders.iter().filter(|order| order.discount.is_none()).count()));
    assert!((1400..1600).contains(&orders.iter().filter(|order| order.paid).count()));

    let mut dealt = read::<Order>(generator.clone().splits(3).rows(100)).unwrap();
    dealt.sort_by_key(|order| order.qty);
    assert_eq!(dealt, orders[..100]);
    assert_ne!(read::<Order>(generator.seed(2).rows(100)).unwrap(), dealt);
}

#[test]
fn a_rule_that_does_not_fit_is_named() {
    let with = |name, values| read::<Order>(Generator::new().rows(1).field(name, values));
    assert_fails(with("qtty", Values::any()), &["no field `qtty`", "qty"]);
    assert_fails(with("qty", Values::any().null_rate(0.5)), &["`qty`", "not an `Option`"]);
    assert_fails(with("qty", Values::one_of(["few"])), &["`qty`", "`few`"]);
}
