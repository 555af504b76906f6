//! What a whole process costs.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use wait4::Wait4;

#[derive(Clone, Copy)]
pub struct Cost {
    /// In the program and in the kernel.
    pub cpu: Duration,
    pub megabytes: f64,
}

pub fn millis(time: Duration) -> f64 {
    time.as_secs_f64() * 1000.0
}

pub fn bpd() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bpd"));
    // Cargo's path for libraries would make the loader search its folders first.
    command.env_remove("LD_LIBRARY_PATH").stderr(Stdio::null());
    command
}

/// To a new file, since replacing one makes some file systems write it out at once.
pub fn render(piece: &Path, output: &Path) -> Command {
    std::fs::remove_file(output).ok();
    let mut command = bpd();
    command.arg("render").arg(piece).arg("-o").arg(output).args(["--seed", "1", "--items", "1"]);
    command
}

/// `None` if it fails.
pub fn cost_once(mut command: Command) -> Option<Cost> {
    let used = command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()?.wait4().ok()?;
    used.status
        .success()
        .then_some(Cost { cpu: used.rusage.utime + used.rusage.stime, megabytes: used.rusage.maxrss as f64 / 1e6 })
}

pub fn median(mut costs: Vec<Cost>) -> Cost {
    costs.sort_by_key(|cost| cost.cpu);
    costs[costs.len() / 2]
}

pub fn cost(runs: usize, command: impl Fn() -> Command) -> Cost {
    median((0..runs).map(|_| cost_once(command()).unwrap_or_else(|| panic!("{:?} failed", command()))).collect())
}
