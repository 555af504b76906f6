//! What parsing, deriving, scoring, exporting and sound cost. The manual's page on speed gives the method.
//!
//! ```sh
//! cargo bench --bench speed                              # stages, lanes, scaling, audio, scores and dense
//! cargo bench --bench speed -- audio                     # one of them
//! cargo bench --bench speed -- pieces FOLDER [CONSOLE]   # or a list of files; beside BP3, if its console is named
//! ```

#[path = "speed/audio.rs"]
mod audio;
#[path = "common/network.rs"]
mod network;
#[path = "speed/pieces.rs"]
mod pieces;
#[path = "speed/process.rs"]
mod process;
#[path = "speed/scores.rs"]
mod scores;
#[path = "speed/workloads.rs"]
mod workloads;

use std::path::Path;
use std::time::{Duration, Instant};

use bpd_core::config::Config;
use bpd_core::derive::{Cancel, Request};
use bpd_core::load::Source;
use bpd_core::piece::locate;
use bpd_core::units::Beats;
use process::{bpd, cost, millis, render};
use workloads::WORKLOADS;

fn median_time<T>(mut work: impl FnMut() -> T) -> Duration {
    let mut times = [(); 9].map(|()| {
        let start = Instant::now();
        std::hint::black_box(work());
        start.elapsed()
    });
    times.sort();
    times[4]
}

/// The public functions each do the stages before theirs too, so those are subtracted.
fn stages(folder: &Path) {
    println!(
        "| Workload | Notes | Load ms | Derive ms | Score and list the notes ms | Score and write MIDI ms | Score and write events ms |\n|---|---|---|---|---|---|---|"
    );
    for (name, make) in WORKLOADS {
        let text = make(20_000);
        let load = || bpd::Piece::from_text(name, &text).unwrap();
        let piece = load();
        let derive = || piece.items(1).next().unwrap().unwrap();
        let item = derive();
        let derived = median_time(derive);
        let written = |file| median_time(|| piece.render(folder.join(file), 1, 1).unwrap()).saturating_sub(derived);
        let times = [
            median_time(load),
            derived,
            median_time(|| item.notes()).saturating_sub(derived),
            written("out.mid"),
            written("out.jsonl"),
        ];
        let times = times.map(|time| format!("{:.1}", millis(time))).join(" | ");
        println!("| {name} | {} | {times} |", item.notes().unwrap().len());
    }
}

/// From the text of a scene with 16 lanes to the item of each that is due an hour into a set, ready to play.
fn lanes(_: &Path) {
    let mut text = "@key:A3 minor\n@signal chords = {0 5 3 4}:16\n".to_owned();
    for lane in 0..16 {
        text += &format!(
            "lane{lane}: $P{lane} &P{lane}(step:2) &P{lane}[retro] <P{lane} ^8:4> (step~chords, filter~sine(300,2000,64))\n"
        );
        text += &format!("P{lane} -> {{^1 | ^3 | ^5 | ^8}}!8:4[mutate:10]\n");
    }
    let config = Config::default();
    let source = Source { text: Some(&text), ..Source::file(Path::new("lanes.bps")) };
    let load = || bpd_host::pieces::load(source, &config).piece.unwrap();
    let ready = || {
        let piece = load();
        let cancel = Cancel::default();
        let notes = |first: &Request| {
            let request = locate(&piece, first, Beats::whole(8000), false, &cancel).unwrap();
            piece.compose(&request, &cancel).unwrap().0.notes().count()
        };
        piece.firsts(1).iter().map(notes).sum::<usize>()
    };
    let [whole, loading] = [median_time(ready), median_time(load)].map(millis);
    println!("16 lanes with {} notes are ready in {whole:.2} ms, of which {loading:.2} ms are loading", ready());
}

fn scaling(folder: &Path) {
    const LEAST: Duration = Duration::from_millis(20);
    std::fs::write(
        folder.join("config.toml"),
        "[limits]\nrewrites = 100_000_000\nsymbols = 100_000_000\nfile_bytes = 100_000_000",
    )
    .unwrap();
    let cost_of = |name: &str, text: String| {
        std::fs::write(folder.join(name), text).unwrap();
        cost(5, || render(&folder.join(name), &folder.join("out.mid")))
    };
    println!("| Workload | Size | CPU ms | At ten times the size | Ratio |\n|---|---|---|---|---|");
    for (name, make) in WORKLOADS {
        let sizes = std::iter::successors(Some(5000), |size| Some(size * 3 / 2));
        let (size, small) =
            sizes.map(|size| (size, cost_of(name, make(size)).cpu)).find(|(_, cpu)| *cpu >= LEAST).unwrap();
        let large = cost_of(name, make(10 * size)).cpu;
        println!(
            "| {name} | {size} | {:.0} | {:.0} | {:.1} |",
            millis(small),
            millis(large),
            large.div_duration_f64(small)
        );
    }
    let million = cost_of("walk.bpgr", workloads::walk(1_000_000));
    println!("A walk of a million notes: {:.0} ms, {:.0} MB", millis(million.cpu), million.megabytes);
}

/// A minute of a walk with a million notes, at 1,000 notes a second.
fn dense(folder: &Path) {
    const NOTES: usize = 60_000;
    std::fs::write(folder.join("dense.bpgr"), workloads::walk(1_000_000)).unwrap();
    let socket = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(10))).unwrap();
    let mut command = bpd();
    command.arg("run").arg(folder.join("dense.bpgr")).args([
        "--seed",
        "1",
        "--tempo",
        "60000",
        "--control",
        "off",
        "--out",
    ]);
    let mut player = command.arg(format!("osc:{}", socket.local_addr().unwrap())).spawn().unwrap();
    let mut bytes = [0; 2048];
    let mut tags = Vec::new();
    let mut late = 0;
    while tags.len() < NOTES {
        let length = socket.recv(&mut bytes).expect("bpd goes on");
        if let (_, rosc::OscPacket::Bundle(bundle)) = rosc::decoder::decode_udp(&bytes[..length]).unwrap() {
            let tag = std::time::SystemTime::from(bundle.timetag);
            late += if tag.elapsed().is_ok() { bundle.content.len() } else { 0 };
            tags.extend(bundle.content.iter().map(|_| tag));
        }
    }
    player.kill().and_then(|()| player.wait()).unwrap();
    let due = tags[tags.len() - 1].duration_since(tags[0]).unwrap().as_secs_f64() * 1000.0 + 1.0;
    println!("Of {:.0} notes due at 1,000 a second, {} came, {late} of them after their time", due, tags.len());
}

fn main() {
    if network::ran_in_own_network() {
        return;
    }
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if let [part, place, console @ ..] = &arguments[..]
        && part == "pieces"
    {
        return pieces::compare(Path::new(place), console.first().map(Path::new));
    }
    let parts = [
        ("stages", stages as fn(&Path)),
        ("lanes", lanes),
        ("scaling", scaling),
        ("audio", audio::compare),
        ("scores", scores::compare),
        ("dense", dense),
    ];
    for (_, run) in
        parts.iter().filter(|(name, _)| arguments.is_empty() || arguments.iter().any(|wanted| wanted == name))
    {
        run(tempfile::tempdir().unwrap().path());
        println!();
    }
}
