//! Runs a job in a process of its own, kills that at seeded moments, and starts it again.

use std::path::Path;
use std::process::{Child, Command, Stdio};

use stream_dsl::prelude::*;

use crate::support::wait_until;

/// The job is given the numbers below this.
pub const COUNT: i64 = 6000;

const LIFE: &str = "STREAM_DSL_TEST_LIFE";

pub struct Crashes {
    test: String,
}

impl Crashes {
    /// Call it first in the test named `test`, which is what the process runs. There it does `job`
    /// with the numbers and the `target` of [`run`](Self::run), and never returns.
    pub fn of(test: &str, job: impl FnOnce(Stream<i64>, &str)) -> Self {
        let Ok(life) = std::env::var(LIFE) else { return Self { test: test.to_owned() } };
        let (workers, rate, checkpoints, target): (usize, u64, String, String) =
            serde_json::from_str(&life).unwrap();
        let checkpoints = Checkpoints::in_dir(checkpoints).every(Duration::from_millis(25));
        let env = Env::new().parallelism(workers).checkpoints(checkpoints);
        job(env.read(Sequence::new(0..COUNT).splits(3).rate(rate)), &target);
        let outcome = env.execute().inspect_err(|error| eprintln!("{error}"));
        std::process::exit(outcome.is_err().into());
    }

    /// Kills the job `kills` times, on one to three workers, and then lets it end.
    pub fn run(&self, kills: u64, target: &str) {
        let checkpoints = tempfile::tempdir().unwrap();
        let command = |workers: u64, rate: u64| {
            let life = serde_json::to_string(&(workers, rate, checkpoints.path(), target)).unwrap();
            let mut command = Command::new(std::env::current_exe().unwrap());
            command.args([&self.test, "--exact", "--include-ignored", "--nocapture"]);
            command.env(LIFE, life).stdout(Stdio::null());
            command
        };
        for kill in 1..=kills {
            let random = kill.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40;
            // Slow enough that the job cannot end before its last life.
            let mut life = Life(command(1 + random % 3, 100).spawn().unwrap());
            let job = &mut life.0;
            // The second checkpoint of a life is sure to have records.
            for _ in 0..2 {
                let before = newest(checkpoints.path());
                wait_until(|| {
                    newest(checkpoints.path()) > before || job.try_wait().unwrap().is_some()
                });
            }
            // Squared, so that many kills fall within the commit that follows a checkpoint.
            std::thread::sleep(Duration::from_micros((random / 3 % 200).pow(2)));
            assert_eq!(job.try_wait().unwrap(), None, "the job ended before kill {kill}");
        }
        let mut last = Life(command(2, u64::MAX).spawn().unwrap());
        wait_until(|| last.0.try_wait().unwrap().is_some());
        assert!(last.0.wait().unwrap().success());
    }
}

/// Kills its process when it is dropped, so that a test that fails leaves none behind.
struct Life(Child);

impl Drop for Life {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

fn newest(checkpoints: &Path) -> Option<u64> {
    let names = std::fs::read_dir(checkpoints).unwrap();
    let names = names
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .filter(|name| name.ends_with(".checkpoint"));
    names.filter_map(|name| name.split(['-', '.']).next()?.parse().ok()).max()
}
