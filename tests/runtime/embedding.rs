//! A job inside a larger program.

use stream_dsl::job::Progress;
use stream_dsl::prelude::*;
use stream_dsl::source::PushError;

use crate::support::sorted;

#[test]
fn threads_push_into_a_running_job() {
    let env = Env::new().parallelism(2);
    let (input, numbers) = env.channel(8);
    let found = numbers.rebalance().collect();
    let job = env.execute_async().unwrap();
    for thread in 0..3 {
        let input = input.clone();
        std::thread::spawn(move || (thread..3000).step_by(3).for_each(|n| input.push(n).unwrap()));
    }
    drop(input);
    assert_eq!(job.wait().unwrap().events_in(), 3000);
    assert_eq!(sorted(found.into_vec()), (0..3000).collect::<Vec<_>>());
}

#[test]
fn a_push_is_refused_when_the_channel_is_full_or_the_job_has_failed() {
    let env = Env::new();
    let (input, numbers) = env.channel(2);
    numbers.try_for_each(|n| if n < 3 { Ok(()) } else { Err("too big") });
    let mut job = env.execute_stepped().unwrap();
    assert_eq!([1, 2, 3].map(|n| input.try_push(n)), [Ok(()), Ok(()), Err(PushError::Full(3))]);
    assert_eq!(job.run_until_idle().unwrap(), Progress::Idle(Duration::MAX), "nothing to poll for");
    input.push(3).unwrap();
    assert!(job.run_until_idle().unwrap_err().to_string().starts_with("too big"));
    assert_eq!(input.push(4), Err(PushError::Closed(4)));
    assert!(job.step().is_err());
}

#[test]
fn a_stepped_job_works_only_when_asked() {
    let env = Env::new();
    let found = env.from_iter(0..100_000).collect();
    let mut job = env.execute_stepped().unwrap();
    assert_eq!(job.report().events_in(), 0);
    assert_eq!(job.step().unwrap(), Progress::Busy);
    assert!((1..100_000).contains(&job.report().events_in()));
    assert_eq!(job.finish().unwrap().events_out(), 100_000);
    assert_eq!(found.into_vec().len(), 100_000);
}

#[test]
fn results_come_while_the_job_runs_and_its_error_comes_last() {
    let env = Env::new();
    let (input, numbers) = env.channel::<u8>(4);
    let mut results =
        numbers.try_map(|n| n.checked_mul(2).ok_or("overflow")).execute_and_iter().unwrap();
    input.push(4).unwrap();
    assert_eq!(results.next().unwrap().unwrap(), 8);
    input.push(200).unwrap();
    assert!(results.next().unwrap().unwrap_err().to_string().starts_with("overflow"));
    assert!(results.next().is_none());
}

#[test]
fn dropping_the_results_cancels_the_job() {
    let (input, numbers) = Env::new().parallelism(2).channel::<u64>(4);
    drop(numbers.rebalance().execute_and_iter().unwrap());
    crate::support::wait_until(|| input.push(1).is_err());
}

#[cfg(feature = "futures")]
#[tokio::test]
async fn futures_streams_go_in_and_come_out() {
    use tokio_stream::StreamExt;

    let (input, numbers) = tokio::sync::mpsc::channel::<u8>(1);
    let numbers =
        Env::new().parallelism(2).from_stream(tokio_stream::wrappers::ReceiverStream::new(numbers));
    let doubled = numbers.rebalance().try_map(|n| n.checked_mul(2).ok_or("overflow"));
    let mut results = doubled.execute_and_stream().unwrap();
    for n in 0..20 {
        input.send(n).await.unwrap();
        assert_eq!(results.try_next().await.unwrap(), Some(n * 2));
    }
    input.send(200).await.unwrap();
    assert!(results.try_next().await.unwrap_err().to_string().starts_with("overflow"));
    assert!(results.next().await.is_none());
}
