//! What is measured.

use std::path::Path;
use std::time::{Duration, Instant, SystemTime};

use crate::rig::{Arrival, Load, Receiver, STEP, Sender, message, raise_priority, stolen};

const BPD: &str = env!("CARGO_BIN_EXE_bpd");
const RUNS: usize = 5;
const NOTES: usize = 600;
/// A sender's first notes are left out, while it starts.
const WARM_UP: usize = 30;
/// The scene of ordinary size, and the file that it needs.
const CLUB: [(&str, &str); 1] = [("club.bps", include_str!("../../scenes/club.bps"))];

fn folder(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files.iter() {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

/// The median, the 99th percentile and the maximum.
fn spread(mut values: Vec<f64>) -> [f64; 3] {
    values.sort_by(f64::total_cmp);
    [0.5, 0.99, 1.0].map(|share| values[((values.len() - 1) as f64 * share).round() as usize])
}

/// In microseconds: against the ideal grid, less the smallest offset.
fn errors(notes: &[Arrival], step: f64, time: impl Fn(&Arrival) -> Duration) -> Vec<f64> {
    let first = time(&notes[0]);
    let offsets: Vec<f64> =
        notes.iter().map(|note| time(note).saturating_sub(first).as_secs_f64() - note.beat() * step).collect();
    let least = offsets.iter().copied().fold(f64::MAX, f64::min);
    offsets.iter().map(|offset| (offset - least) * 1e6).collect()
}

fn notes_of(sender: &str) -> Vec<Arrival> {
    let receiver = Receiver::new();
    let scene = format!("@mm:{}\nS -> {}", 60.0 / STEP, "C4 ".repeat(100));
    let port = receiver.port();
    let routine = format!(
        "n = NetAddr(\"127.0.0.1\", {port}); fork({{ inf.do {{ |i| n.sendMsg('/note', 'beat', i); 1.wait }} }}, TempoClock({}))",
        1.0 / STEP
    );
    let folder = folder(&[("a.bps", &scene), ("a.scd", &routine)]);
    let _sender = match sender {
        "bare loop" => Sender::start(std::env::current_exe().unwrap(), &["bare", &port], folder.path()),
        "sclang" => Sender::start("sclang", &["-D", "a.scd"], folder.path()),
        output => Sender::start(
            BPD,
            &["run", "a.bps", "--control", "off", "--out", &format!("{output}:127.0.0.1:{port}")],
            folder.path(),
        ),
    };
    std::iter::repeat_with(|| receiver.next()).skip(WARM_UP).take(NOTES).collect()
}

pub fn punctuality() {
    const SENDERS: [&str; 3] = ["bare loop", "osc-now", "sclang"];
    println!(
        "Error of arrival in µs, as the median of {RUNS} interleaved runs of {NOTES} notes: median, 99th percentile, maximum"
    );
    println!(
        "  real-time priority is {}",
        if std::thread::spawn(raise_priority).join().unwrap() { "granted" } else { "refused" }
    );
    for is_loaded in [false, true] {
        let _load = is_loaded.then(Load::start);
        let before = stolen();
        let runs = [(); RUNS].map(|()| SENDERS.map(|sender| spread(errors(&notes_of(sender), STEP, |note| note.time))));
        println!(
            "  {}, with {:?} stolen by the hypervisor",
            if is_loaded { "under load" } else { "quiet" },
            stolen() - before
        );
        for (index, sender) in SENDERS.iter().enumerate() {
            let [median, high, most] =
                [0, 1, 2].map(|figure| spread(runs.iter().map(|run| run[index][figure]).collect())[0]);
            println!("    {sender:10} {median:7.0} {high:7.0} {most:7.0}");
        }
    }
}

pub fn tags() {
    let since_epoch =
        |note: &Arrival| SystemTime::from(note.tag.unwrap()).duration_since(SystemTime::UNIX_EPOCH).unwrap();
    let [.., most] = spread(errors(&notes_of("osc"), STEP, since_epoch));
    println!("Time tags are off the grid by at most {most:.1} µs; a sample at 48 kHz lasts 20.8 µs");
}

/// Plays the ordinary scene with all its layers, and gives its control address.
fn club(folder: &Path, output: &str, asker: &Receiver) -> (Sender, String) {
    let control = format!("127.0.0.1:{}", Receiver::new().port());
    let bpd = Sender::start(BPD, &["run", "club.bps", "--control", &control, "--out", output], folder);
    std::thread::sleep(Duration::from_secs(1));
    asker.0.send_to(&message("/bpd/flag", vec!["layers".into(), 3.into()]), &control).unwrap();
    assert_eq!(asker.next().message.addr, "/bpd/ok");
    (bpd, control)
}

pub fn saves() {
    let folder = folder(&CLUB);
    let news = Receiver::new();
    let (_bpd, control) = club(folder.path(), "none", &news);
    news.0.send_to(&message("/bpd/subscribe", vec!["ready".into()]), control).unwrap();
    news.next();
    let save = |count| {
        std::thread::sleep(Duration::from_millis(130));
        let start = Instant::now();
        std::fs::write(folder.path().join(CLUB[0].0), format!("{}// {count}", CLUB[0].1)).unwrap();
        news.next();
        start.elapsed().as_secs_f64() * 1e3
    };
    let [median, _, most] = spread((0..50).map(save).collect());
    println!("From save to ready, over 50 saves: median {median:.1} ms, maximum {most:.1} ms");
}

fn first_number(text: &str) -> f64 {
    text.split_whitespace().next().unwrap().parse().unwrap()
}

/// The seconds of CPU that all threads of a process have had.
fn spent(process: &Sender) -> f64 {
    let threads = std::fs::read_dir(format!("/proc/{}/task", process.0.id())).unwrap();
    let of_thread =
        |thread: std::fs::DirEntry| first_number(&std::fs::read_to_string(thread.path().join("schedstat")).unwrap());
    threads.flatten().map(of_thread).sum::<f64>() / 1e9
}

/// What 1000 moves of a knob in a second add to the cost of playing, for a small piece and a large one.
pub fn knobs() {
    const SECONDS: u32 = 5;
    for notes in [16, 100_000] {
        let folder =
            folder(&[("a.bps", &format!("@mm:120\n@fx a = delay\na: {{C3 E3 G3 B3}}:1!{}\npad: C3'maj:8", notes / 4))]);
        let control = format!("127.0.0.1:{}", Receiver::new().port());
        let bpd = Sender::start(BPD, &["run", "a.bps", "--control", &control, "--out", "none"], folder.path());
        let asker = Receiver::new();
        std::thread::sleep(Duration::from_secs(3));
        let share_with = |key: Option<&str>| {
            let (before, start) = (spent(&bpd), Instant::now());
            for count in 1..=1000 * SECONDS {
                std::thread::sleep(
                    (start + Duration::from_millis(count.into())).saturating_duration_since(Instant::now()),
                );
                if let Some(key) = key {
                    let value = (count % 900) as f32 / 1000.0 + if key == "filter" { 500.0 } else { 0.0 };
                    asker
                        .0
                        .send_to(&message("/bpd/set", vec!["a".into(), key.into(), value.into()]), &control)
                        .unwrap();
                }
            }
            100.0 * (spent(&bpd) - before) / f64::from(SECONDS)
        };
        let [idle, filter, feedback] = [None, Some("filter"), Some("delay.feedback")].map(share_with);
        assert_eq!(asker.next().message.addr, "/bpd/ok");
        println!(
            "1000 knobs a second, item of {notes} notes: {:.2}% of a core for a filter, {:.2}% for an effect",
            filter - idle,
            feedback - idle
        );
    }
}

pub fn cost() {
    const SPAN: Duration = Duration::from_secs(20);
    let folder = folder(&CLUB);
    let notes = Receiver::new();
    let asker = Receiver::new();
    for output in ["osc", "osc-now"]
        .map(|kind| format!("{kind}:127.0.0.1:{}", notes.port()))
        .into_iter()
        .chain(["midi".to_owned()])
    {
        let (bpd, _) = club(folder.path(), &output, &asker);
        let process = Path::new("/proc").join(bpd.0.id().to_string());
        let before = spent(&bpd);
        std::thread::sleep(SPAN);
        let share = (spent(&bpd) - before) / SPAN.as_secs_f64();
        let status = std::fs::read_to_string(process.join("status")).unwrap();
        let peak = first_number(status.split("VmHWM:").nth(1).unwrap()) / 1024.0;
        println!("Playing on {}: {:.2}% of a core, {peak:.1} MB", output.split(':').next().unwrap(), share * 100.0);
    }
}

/// Ten minutes with every core busy.
pub fn soak() {
    const BEAT: f64 = 0.5;
    let folder = folder(&[(
        "a.bps",
        "@mm:120\n@voices A B C\nA -> {1, C4 C4 C4}\nB -> {1, D4 D4 D4 D4}\nC -> {1, E4 E4 E4 E4 E4}",
    )]);
    let receiver = Receiver::new();
    let _load = Load::start();
    let output = format!("osc-now:127.0.0.1:{}", receiver.port());
    let _bpd = Sender::start(BPD, &["run", "a.bps", "--control", "off", "--out", &output], folder.path());
    let before = stolen();
    let notes: Vec<Arrival> =
        std::iter::repeat_with(|| receiver.next()).take_while(|note| note.beat() * BEAT < 600.0).collect();
    for (symbol, a_beat) in [("C4", 3), ("D4", 4), ("E4", 5)] {
        let count = notes.iter().filter(|note| note.value("symbol") == Some(symbol.into())).count();
        println!("{symbol}: {count} notes of {}", 1200 * a_beat);
    }
    let [median, high, most] = spread(errors(&notes, BEAT, |note| note.time));
    println!(
        "Lateness in µs: median {median:.0}, 99th percentile {high:.0}, maximum {most:.0}; {:?} stolen by the hypervisor",
        stolen() - before
    );
}
