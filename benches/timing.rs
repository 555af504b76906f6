//! How punctual `bpd run` is, measured from outside beside a bare sleeping loop and sclang; and what it costs.
//!
//! `cargo bench --bench timing`, with `-- knobs` for the cost of those alone, or with `-- soak` for ten minutes with every core busy.

#[cfg(target_os = "linux")]
#[path = "timing/measures.rs"]
mod measures;
#[cfg(target_os = "linux")]
#[path = "common/network.rs"]
mod network;
#[cfg(target_os = "linux")]
#[path = "timing/rig.rs"]
mod rig;

#[cfg(target_os = "linux")]
fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["bare", port] => rig::bare_loop(port),
        _ if network::ran_in_own_network() => {}
        ["knobs"] => measures::knobs(),
        ["soak"] => measures::soak(),
        _ => {
            measures::tags();
            measures::saves();
            measures::cost();
            measures::knobs();
            measures::punctuality();
        }
    }
}

#[cfg(not(target_os = "linux"))]
fn main() {
    eprintln!("This benchmark needs Linux, for the kernel's time stamps on packets.");
}
