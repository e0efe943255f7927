//! Kills real processes at random moments. What they commit must be what one clean run does.

use std::path::{Path, PathBuf};
use std::time::Instant;

use stream_dsl::prelude::*;
use tempfile::tempdir;

use crate::support::{
    Process, Reading, Total, committed, expected_totals, file_names, free_addresses, reading,
    sorted, totals, wait_until,
};

const KILLS: u64 = 50;
const FILES: usize = 16;
const COUNT: u64 = 160_000;

#[derive(Serialize, Deserialize)]
struct Run {
    dir: PathBuf,
    workers: usize,
    /// Whether to read slowly, so that the input outlasts the kills.
    paced: bool,
}

fn run(Run { dir, workers, paced }: Run) -> stream_dsl::Result<()> {
    let checkpoints = Checkpoints::in_dir(dir.join("checkpoints")).every(Duration::from_millis(1));
    let env = Env::new().parallelism(workers).checkpoints(checkpoints);
    let mut read = 0;
    let pace = move |_: &Reading| {
        read += 1;
        if paced && read % 100 == 0 {
            // The cap keeps a quick machine from reaching the end before the last kill.
            let capped = read >= COUNT / KILLS;
            std::thread::sleep(if capped {
                Duration::MAX
            } else {
                Duration::from_millis(read / 100)
            });
        }
    };
    let whole = env.read_json_lines(dir.join("whole.jsonl")).inspect(pace);
    totals(whole.boxed()).write_json_lines(dir.join("totals"));
    let parts = env.read_json_lines(dir.join("parts")).inspect(pace);
    parts.map(|reading| (reading.at, reading.value)).rebalance().write_json_lines(dir.join("copy"));
    env.execute().map(drop)
}

/// The same readings as one file, and as several for the workers to share.
fn write_input(dir: &Path) {
    let line = |n| serde_json::to_string(&reading(n)).unwrap() + "\n";
    let lines: Vec<_> = (0..COUNT).map(line).collect();
    std::fs::write(dir.join("whole.jsonl"), lines.concat()).unwrap();
    std::fs::create_dir(dir.join("parts")).unwrap();
    for (number, part) in lines.chunks(lines.len() / FILES).enumerate() {
        std::fs::write(dir.join(format!("parts/{number}.jsonl")), part.concat()).unwrap();
    }
}

/// A seeded generator, so that a failure can be repeated as nearly as timing allows.
struct Dice(u64);

impl Dice {
    fn roll(&mut self, sides: u64) -> u64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 33) % sides
    }

    /// Waits for a moment during start-up, or for one soon after a checkpoint.
    fn wait(&mut self, dir: &Path, processes: &mut [Process]) {
        let newest = || file_names(&dir.join("checkpoints")).pop();
        for _ in 0..self.roll(3) {
            let (before, started) = (newest(), Instant::now());
            wait_until(|| newest() != before || started.elapsed() > Duration::from_secs(1));
        }
        std::thread::sleep(Duration::from_micros(self.roll(25_000)));
        if let Some(process) = processes.iter_mut().find_map(|p| p.has_exited().then_some(p)) {
            panic!(
                "it ended by itself: {}",
                std::io::read_to_string(process.0.stderr.take().unwrap()).unwrap()
            );
        }
    }
}

fn survive_kills(seed: u64, processes: usize) {
    Process::run_if_child(run);
    let (dir, mut dice) = (tempdir().unwrap(), Dice(seed));
    let dir = dir.path();
    write_input(dir);
    let start = |workers: u64, paced| -> Vec<Process> {
        let (addresses, workers) = (free_addresses(processes).join(","), workers as usize);
        let start = |index: usize| {
            let cluster = [
                ("STREAM_DSL_ADDRESSES", addresses.clone()),
                ("STREAM_DSL_INDEX", index.to_string()),
            ];
            Process::spawn(&Run { dir: dir.into(), workers, paced }, &cluster)
        };
        (0..processes).map(start).collect()
    };
    for _ in 0..KILLS {
        let mut running = start(1 + dice.roll(3), true);
        dice.wait(dir, &mut running);
        drop(running.swap_remove(dice.roll(processes as u64) as usize));
        // A survivor gets a moment to meet the failure by itself.
        std::thread::sleep(Duration::from_millis(dice.roll(20)));
    }
    let (early, expected) = (committed::<Total>(&dir.join("totals")).len(), expected_totals(COUNT));
    assert!(0 < early && early < expected.len(), "the kills missed the job's middle: {early}");
    for process in start(2, false) {
        process.outcome().unwrap();
    }
    assert!(committed::<Total>(&dir.join("totals")) == expected);
    let copy = sorted((0..COUNT).map(reading).map(|reading| (reading.at, reading.value)).collect());
    assert!(committed::<(Timestamp, i64)>(&dir.join("copy")) == copy);
    for out in ["totals", "copy"].map(|out| dir.join(out)) {
        assert_eq!(
            out.read_dir().unwrap().count(),
            file_names(&out).len(),
            "files in progress remain"
        );
    }
}

#[test]
fn one_process_on_one_to_three_workers() {
    survive_kills(1, 1);
}

#[test]
fn two_processes_of_which_one_is_killed() {
    survive_kills(2, 2);
}
