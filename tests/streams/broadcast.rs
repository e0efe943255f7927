//! Rules that change while the job runs.

use stream_dsl::prelude::*;
use stream_dsl::testing::{check_job, check_job_by};

use crate::support::*;

/// Passes the clicks whose ids are not blocked.
#[derive(Clone)]
struct Block;

impl BroadcastProcessFunction<Click, u32> for Block {
    type Rules = Vec<u32>;
    type Out = Click;

    fn process_broadcast(
        &mut self,
        blocked: &mut Vec<u32>,
        id: u32,
        _: &mut Context<'_, Click>,
    ) -> Result<(), BoxError> {
        blocked.push(id);
        Ok(())
    }

    fn process(
        &mut self,
        blocked: &Vec<u32>,
        click: Click,
        cx: &mut Context<'_, Click>,
    ) -> Result<(), BoxError> {
        if !blocked.contains(&click.id) {
            cx.emit(click);
        }
        Ok(())
    }
}

#[test]
fn rules_take_effect_as_they_come_and_do_not_hold_event_time_back() {
    let env = Env::new();
    let ((clicks, click_stream), (rules, rule_stream)) = (env.channel(8), env.channel(8));
    let timed = click_stream.watermarks(Watermarks::monotonous());
    let passed = keyed(timed.connect_broadcast(rule_stream).process(Block));
    let rows = passed.window(Tumbling::of(ms(10))).aggregate::<Ids>().map(row).collect();
    let mut job = env.execute_stepped().unwrap();
    let mut send = |rule: Option<u32>, ids: &[u32], time| {
        rule.into_iter().for_each(|rule| rules.push(rule).unwrap());
        job.run_until_idle().unwrap();
        ids.iter().for_each(|&id| clicks.push(click(id, time)).unwrap());
        job.run_until_idle().unwrap();
        rows.take()
    };
    assert_eq!(send(None, &[1, 2], 0), []);
    assert_eq!(send(None, &[3], 10), [(0, 0, 10, vec![1, 2])]);
    assert_eq!(send(Some(1), &[1, 2], 11), []);
    assert_eq!(send(None, &[3], 20), [(0, 10, 20, vec![2, 3])]);
}

#[test]
fn in_a_batch_job_every_rule_comes_first() {
    let job = |env: &Env| {
        let clicks = env.from_iter(clicks_at(&[0; 3000])).rebalance();
        clicks
            .connect_broadcast(env.from_iter((2..3000).rev()))
            .process(Block)
            .map(|click| click.id)
    };
    let passed = check_job_by(|| Env::new().batch(), job, <[u32]>::to_vec);
    assert_eq!(passed.unwrap(), [0, 1]);
}

#[test]
#[cfg(feature = "parallel")]
fn rules_survive_a_restart_on_more_workers() {
    let dir = tempfile::tempdir().unwrap();
    let passed = |workers, clicks: usize| {
        let env = Env::new().parallelism(workers).checkpoints(Checkpoints::in_dir(dir.path()));
        let ((input, stream), (rules, rule_stream)) = (env.channel(32), env.channel(32));
        let passed = stream.rebalance().connect_broadcast(rule_stream).process(Block).collect();
        (0..clicks).for_each(|n| input.push(click(n as u32 / 6, 0)).unwrap());
        if clicks == 0 {
            rules.push(0).unwrap();
        }
        drop((input, rules));
        env.execute().unwrap();
        passed.into_vec()
    };
    assert_eq!(passed(1, 0), []);
    assert_eq!(passed(3, 12), vec![click(1, 0); 6]);
}

/// When the input ends, emits each key's count times the sum of all factors.
#[derive(Clone)]
struct Scale;

impl KeyedBroadcastProcessFunction<u8, Click, u32> for Scale {
    type Rules = u32;
    type State = u32;
    type Out = (u8, u32);

    const USES_EVENT_TIME: bool = true;

    fn process_broadcast(
        &mut self,
        total: &mut u32,
        factor: u32,
        _: &mut Context<'_, Self::Out>,
    ) -> Result<(), BoxError> {
        *total += factor;
        Ok(())
    }

    fn process(
        &mut self,
        _: &u32,
        count: &mut u32,
        _: Click,
        cx: &mut KeyedContext<'_, u8, Self::Out>,
    ) -> Result<(), BoxError> {
        *count += 1;
        cx.set_timer(Timer::event_time(Timestamp::MAX));
        Ok(())
    }

    fn on_timer(
        &mut self,
        total: &u32,
        count: &mut u32,
        _: Timer,
        cx: &mut KeyedContext<'_, u8, Self::Out>,
    ) -> Result<(), BoxError> {
        let key = *cx.key();
        cx.emit((key, std::mem::take(count) * total));
        Ok(())
    }
}

#[test]
fn keyed_state_timers_and_rules_all_survive_rescaling() {
    let clicks: Vec<_> =
        (0..60).map(|id| Click { at: at(id.into()), key: id as u8 % 20, id }).collect();
    let job = |env: &Env| {
        keyed(timed(env, &clicks, 0)).connect_broadcast(env.from_iter(1..=4)).process(Scale)
    };
    let expected: Vec<_> = (0..20).map(|key| (key, 30)).collect();
    assert_eq!(sorted(check_job(job).unwrap()), expected);
    let in_batch = check_job_by(|| Env::new().batch(), job, <[_]>::to_vec);
    assert_eq!(sorted(in_batch.unwrap()), expected);
}
