//! Peak memory, and how it and the time per event change with ten times the events.
//! Each run is a process of its own, which reads its peak from Linux's `/proc`.

use std::process::Command;

use crate::generator::Input;

const PEAK_LABEL: &str = "peak kB: ";

pub fn announce_peak() {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    if let Some(peak) = status.lines().find_map(|line| line.strip_prefix("VmHWM:")) {
        eprintln!("{PEAK_LABEL}{}", peak.trim_end_matches("kB").trim());
    }
}

pub fn report() {
    println!(
        "\n| peak memory | loop, MB | Stream DSL, MB | at ten times the events, MB | time per event then |"
    );
    println!("|---|--:|--:|--:|--:|");
    for name in ["tumble", "slide", "distinct", "cep_seq", "cep_sum"] {
        let events = Input::STANDARD.events;
        let (by_hand, _) = run(name, events, "loop");
        let (short, long) = (run(name, events, "job"), run(name, 10 * events, "job"));
        let growth = long.1 / short.1 / 10.0;
        println!("| {name} | {by_hand:.1} | {:.1} | {:.1} | {growth:.2} |", short.0, long.0);
    }
}

/// Megabytes, which are NaN where there is no `/proc`, and seconds.
fn run(name: &str, events: u64, side: &str) -> (f64, f64) {
    let program = std::env::current_exe().expect("the benchmark's own path");
    let output = Command::new(program).args(["--once", name, &events.to_string(), side]).output();
    let output = output.expect("the benchmark runs itself");
    assert!(output.status.success(), "{name} failed: {}", String::from_utf8_lossy(&output.stderr));
    let last_number = |bytes: &[u8]| {
        let text = String::from_utf8_lossy(bytes);
        text.split_whitespace().last().and_then(|word| word.parse().ok()).unwrap_or(f64::NAN)
    };
    (last_number(&output.stderr) / 1000.0, last_number(&output.stdout))
}
