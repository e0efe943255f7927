//! The port is held exactly as long as the job runs, however it is run and however it ends.

use std::net::{SocketAddr, TcpListener};
use std::sync::mpsc;

use stream_dsl::ErrorKind;
use stream_dsl::job::Progress;
use stream_dsl::prelude::*;

use crate::support::*;

/// Another test may be given the port for a moment.
fn assert_freed(env: &Env, address: SocketAddr) {
    assert_eq!(env.dashboard_address(), None);
    wait_until(|| TcpListener::bind(address).is_ok());
}

#[test]
fn execute_serves_until_the_input_ends() {
    for workers in [1, 2] {
        let env = env().parallelism(workers);
        let ((sender, seen), watched) = (mpsc::channel(), env.clone());
        env.from_iter([1]).for_each(move |_| {
            let address = watched.dashboard_address().unwrap();
            sender.send((address, get_json(address, "/api/job"))).unwrap();
        });
        env.execute().unwrap();
        let (address, job) = seen.recv().unwrap();
        assert_eq!(job["workers"], workers);
        assert_freed(&env, address);
    }
}

#[test]
fn a_background_job_frees_its_port_while_its_handle_lives() {
    for fails in [false, true] {
        let env = env();
        let (input, numbers) = env.channel::<u8>(1);
        numbers.try_for_each(move |_| if fails { Err("refused") } else { Ok(()) });
        let job = env.execute_async().unwrap();
        let address = env.dashboard_address().unwrap();
        wait_until(|| get_json(address, "/api/job")["running"] == true);
        input.push(1).unwrap();
        drop(input);
        wait_until(|| job.is_finished());
        assert_freed(&env, address);
        assert_eq!(job.wait().is_err(), fails);
    }
}

#[test]
fn cancelling_frees_the_port() {
    let env = env();
    env.read(Sequence::new(..).rate(10)).for_each(drop);
    let job = env.execute_async().unwrap();
    let address = env.dashboard_address().unwrap();
    job.cancel().unwrap();
    assert_freed(&env, address);
}

#[test]
fn a_stepped_job_frees_its_port_when_it_ends_fails_or_is_dropped() {
    let env = env();
    let Clicks { mut job, address, input } = Clicks::start(env.clone());
    drop(input);
    assert_eq!(job.run_until_idle().unwrap(), Progress::Finished);
    assert_freed(&env, address);

    let Clicks { job, address, .. } = Clicks::start(env.clone());
    drop(job);
    assert_freed(&env, address);

    env.from_iter([1]).try_for_each(|_| Err("refused"));
    let mut job = env.execute_stepped().unwrap();
    let address = env.dashboard_address().unwrap();
    assert_eq!(job.run_until_idle().unwrap_err().kind(), ErrorKind::User);
    assert_freed(&env, address);
}

#[test]
fn an_address_that_cannot_be_had_is_an_error_before_anything_runs() {
    let holder = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = holder.local_addr().unwrap().to_string();
    for (address, cause) in [(taken.as_str(), "in use"), ("8081", "invalid socket address")] {
        let job = || {
            let env = Env::new().dashboard_at(address);
            env.from_iter([1]).for_each(|_| panic!("it ran"));
            env
        };
        for error in
            [job().execute().err(), job().execute_async().err(), job().execute_stepped().err()]
        {
            let message = error.unwrap().to_string();
            assert!(message.starts_with(&format!("the dashboard cannot listen on {address} ")));
            assert!(message.contains(cause), "{message}");
        }
    }
}
