//! Keeps a benchmark off the network.

use std::process::Command;

/// sclang listens on every interface, so the benchmark runs in a network of its own where that is allowed.
pub fn ran_in_own_network() -> bool {
    const MARK: &str = "BPD_BENCH_IS_APART";
    let unshare = |script: &str| {
        let mut command = Command::new("unshare");
        command.args(["-n", "sh", "-c", script, "sh"]).args(std::env::args()).env(MARK, "1");
        command.status().is_ok_and(|status| status.success())
    };
    let can_be_apart = std::env::var_os(MARK).is_none() && unshare("ip link set lo up");
    assert!(!can_be_apart || unshare("ip link set lo up && exec \"$@\""), "the benchmark failed");
    can_be_apart
}
