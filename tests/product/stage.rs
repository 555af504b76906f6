//! Ways in which other tools have failed on stage, in real time. Those for a virtual clock are in `crates/host/src/live/tests/stage.rs`.

use std::io::Write;
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rosc::{OscMessage, OscType};

use crate::peers::Jack;
use crate::playing::ROOMY;
use crate::support::{Folder, Network, Process, free_port, wait_for};
use crate::transports::{Listener, value};

/// A running bpd, and all that it has sent to an OSC output.
pub struct Stage {
    pub bpd: Process,
    pub folder: Folder,
    pub control: String,
    heard: Arc<Mutex<Vec<Tagged>>>,
}

type Tagged = (OscMessage, Option<rosc::OscTime>);

impl Stage {
    pub fn new(scene: &str, flags: &[&str]) -> Self {
        Self::on(&[("scene.bps", scene)], flags, Process::start)
    }

    /// The first file is the piece.
    pub fn on(files: &[(&str, &str)], flags: &[&str], start: impl FnOnce(Command) -> Process) -> Self {
        let folder = Folder::with(&[files, &[ROOMY]].concat());
        let piece = files[0].0;
        let listener = Listener::new();
        let control = format!("127.0.0.1:{}", free_port());
        let heard = Arc::<Mutex<Vec<_>>>::default();
        let output = format!("osc:127.0.0.1:{}", listener.port());
        let kept = Arc::downgrade(&heard);
        std::thread::spawn(move || {
            while listener.0.peek(&mut [0]).is_ok()
                && let Some(heard) = kept.upgrade()
            {
                let (messages, tag) = listener.messages();
                heard.lock().unwrap().extend(messages.into_iter().map(|message| (message, tag)));
            }
        });
        let bpd = start(
            folder.command(&[&["run", piece, "--seed", "1", "--control", &control, "--out", &output], flags].concat()),
        );
        bpd.wait_to_say("control: listening");
        Self { bpd, folder, control, heard }
    }

    pub fn ctl(&self, words: &[&str]) -> crate::support::Ran {
        self.folder.bpd(&[&["ctl", "--control", &self.control], words].concat())
    }

    #[track_caller]
    pub fn tell(&self, line: &str) -> String {
        let ran = self.ctl(&line.split(' ').collect::<Vec<_>>());
        assert_eq!(ran.status, 0, "{line}: {}", ran.err);
        ran.out
    }

    pub fn status(&self, key: &str) -> String {
        let status = self.tell("status");
        status.lines().find_map(|line| line.strip_prefix(key)).unwrap_or_else(|| panic!("{status}")).trim().to_owned()
    }

    /// Each with its beat.
    pub fn notes(&self) -> Vec<(f64, String)> {
        let note = |(message, _): &(OscMessage, _)| {
            Some((value(message, "beat")?.double()?, value(message, "symbol")?.string()?))
        };
        self.heard.lock().unwrap().iter().filter_map(note).collect()
    }

    pub fn wait_to_play(&self, symbol: &str) {
        wait_for(symbol, || self.notes().last().is_some_and(|(_, last)| last == symbol));
    }

    /// It has come on every beat so far, and comes on so many more.
    pub fn assert_unbroken(&self, symbol: &str, more: usize) {
        let beats =
            || self.notes().into_iter().filter(|(_, own)| own == symbol).map(|(beat, _)| beat).collect::<Vec<_>>();
        let wanted = beats().len() + more;
        wait_for("the music to go on", || beats().len() >= wanted);
        assert!(
            beats().iter().zip(0..).all(|(beat, index)| *beat == f64::from(index)),
            "{:?}\n{}",
            beats(),
            self.bpd.log()
        );
    }

    pub fn subscriber(&self, topics: &[&str]) -> Listener {
        let listener = Listener::new();
        listener.say(&self.control, "/bpd/subscribe", topics.iter().map(|topic| OscType::from(*topic)).collect());
        listener.next("/bpd/ok");
        listener
    }
}

#[test]
fn a_scene_with_no_lane_is_silence_at_the_start_and_after_a_save() {
    let stage = Stage::new("", &[]);
    stage.folder.write("scene.bps", "@mm:900\na: C4");
    stage.wait_to_play("C4");
    stage.folder.write("scene.bps", "@mm:900\n// a: C4");
    let beat = || stage.status("beat").parse::<f64>().unwrap();
    wait_for("silence", || beat() > stage.notes().last().unwrap().0 + 8.0);
    assert_eq!(stage.status("error"), "");
}

#[test]
fn each_value_of_a_stream_is_answered_and_the_last_one_holds() {
    let stage = Stage::new("@mm:600\na: C4", &[]);
    let knob = Listener::new();
    for hz in 1..=100 {
        knob.say(&stage.control, "/bpd/set", vec!["a".into(), "filter".into(), hz.into()]);
    }
    knob.say(&stage.control, "/bpd/set", vec!["nobody".into(), "filter".into(), 1.into()]);
    let answers: Vec<String> = (0..=100).map(|_| knob.message().addr).collect();
    assert!(answers[..100].iter().all(|answer| answer == "/bpd/ok") && answers[100] == "/bpd/error", "{answers:?}");
    let last_filter = || stage.heard.lock().unwrap().last().and_then(|(message, _)| value(message, "filter"));
    wait_for("the last value", || {
        last_filter().is_some_and(|hz| hz == OscType::Int(100) || hz == OscType::Float(100.0))
    });
}

/// The counts of synths and of definitions.
fn census(server: u16) -> [i32; 2] {
    let asker = Listener::new();
    asker.say(&format!("127.0.0.1:{server}"), "/status", Vec::new());
    let counts = asker.message().args;
    [2, 4].map(|field| counts[field].clone().int().unwrap())
}

#[test]
fn a_panic_also_releases_the_notes_that_were_sent_ahead_to_scsynth() {
    let jack = Jack::start();
    let port = free_port();
    let _server = jack.scsynth(&Network::shared(), port);
    let stage = Stage::new("@mm:1200\nS -> C4(legato:30000)", &["--out", &format!("sc:127.0.0.1:{port}")]);
    wait_for("notes on the server", || census(port)[0] > 10);
    stage.tell("panic");
    wait_for("the stop", || stage.status("playing") == "0");
    let sent = stage.notes().len();
    // Those that were sent ahead have begun by then, and would otherwise last 15 seconds.
    std::thread::sleep(Duration::from_secs(1));
    assert_eq!(census(port)[0], 0);
    assert!(stage.notes().len() == sent);
}

#[test]
fn a_server_that_comes_late_and_is_restarted_is_shown_and_given_its_definitions() {
    let jack = Jack::start();
    let port = free_port();
    let stage = Stage::new("@mm:240\nS -> C4", &["--out", &format!("sc:127.0.0.1:{port}")]);
    let state = || stage.status(&format!("out.sc:127.0.0.1:{port}"));
    for _ in 0..2 {
        wait_for("the server to be missed", || state() == "down");
        let _server = jack.scsynth(&Network::shared(), port);
        wait_for("a note on the server", || state() == "up" && census(port).iter().all(|count| *count > 0));
    }
    stage.folder.write("scene.bps", "S -> (");
    wait_for("the error", || stage.status("error").starts_with("scene.bps:1:") && state() == "down");
    assert_eq!(stage.bpd.log().matches("does not answer").count(), 3, "{}", stage.bpd.log());
    stage.assert_unbroken("C4", 2);
}

#[cfg(unix)]
#[test]
fn every_style_of_saving_reloads_once_for_the_piece_and_for_its_child() {
    let text = |name: &str, count: usize| match name {
        "scene.bps" => format!("@mm:600\n@scene part \"part.bps\"\nS -> part // {count}"),
        _ => format!("S -> C4 // {count}"),
    };
    let files = ["scene.bps", "part.bps"].map(|name| (name, text(name, 0)));
    let mut count = 0;
    let stage =
        Stage::on(&files.each_ref().map(|(name, text)| (*name, &text[..])), &["--quantum", "now"], Process::start);
    let news = stage.subscriber(&["reloaded"]);
    let folder = &stage.folder;
    let rename = |from: &str, to: &str| std::fs::rename(folder.path(from), folder.path(to)).unwrap();
    for (name, style, round) in
        ["scene.bps", "part.bps"].iter().flat_map(|name| (0..100).map(move |save| (name, save / 20, save % 20)))
    {
        let linked = format!("elsewhere/{name}");
        count += 1;
        match style {
            0 => folder.write(name, text(name, count)),
            1 => {
                folder.write("draft", text(name, count));
                rename("draft", name);
            }
            2 => {
                rename(name, "backup");
                folder.write(name, text(name, count));
            }
            3 => {
                std::fs::remove_file(folder.path(name)).unwrap();
                folder.write(name, text(name, count));
            }
            _ if round == 0 => {
                folder.write(&linked, text(name, count));
                std::os::unix::fs::symlink(folder.path(&linked), folder.path("link")).unwrap();
                rename("link", name);
            }
            _ => folder.write(if round % 2 == 0 { &linked } else { name }, text(name, count)),
        }
        news.next("/bpd/reloaded");
    }
    stage.assert_unbroken("C4", 8);
    assert_eq!(stage.bpd.log().matches("reloaded").count(), 200, "{}", stage.bpd.log());
    assert!(!stage.bpd.log().contains("error"), "{}", stage.bpd.log());
}

#[test]
fn only_the_whole_of_a_slow_save_is_played_and_the_same_bytes_restart_nothing() {
    let stage = Stage::new("@mm:600\nS -> C4", &["--quantum", "now"]);
    stage.wait_to_play("C4");
    let mut file = std::fs::File::create(stage.folder.path("scene.bps")).unwrap();
    for half in ["@mm:600\nS -> D4", " E4\nS -> F4 [weight:0]"] {
        std::thread::sleep(Duration::from_millis(20));
        file.write_all(half.as_bytes()).unwrap();
    }
    drop(file);
    stage.wait_to_play("E4");
    stage.folder.write("scene.bps", stage.folder.read("scene.bps"));
    let played = stage.notes().len();
    wait_for("a second of music", || stage.notes().len() > played + 10);
    let log = stage.bpd.log();
    assert_eq!(log.matches("reloaded").count(), 1, "{log}");
    assert!(log.contains("lasts 2 beats"), "{log}");
    assert!(!log.contains("error"), "{log}");
}

#[test]
fn a_huge_chord_and_a_long_error_arrive_whole_in_small_packets() {
    let stage = Stage::new(&format!("S -> {{99, {}}}", vec!["C4"; 500].join(", ")), &[]);
    wait_for("the chord", || stage.notes().len() == 500);
    let tags: Vec<_> = stage.heard.lock().unwrap().iter().map(|(_, tag)| tag.unwrap()).collect();
    assert_eq!(tags, [tags[0]; 500]);

    let asker = Listener::new();
    let name = "Long".repeat(3000);
    asker.say(&stage.control, "/bpd/eval", vec![format!("S -> C4 {name}").into()]);
    let mut error = String::new();
    while !error.ends_with("unknown name") {
        error += &asker.next("/bpd/error").args[1].clone().string().unwrap();
    }
    assert!(error.contains(&name));
    assert!(stage.ctl(&["eval", &format!("S -> C4 {name}")]).err.contains(&name));
}

#[cfg(target_os = "linux")]
#[test]
fn threads_open_files_and_server_nodes_stay_level_through_reloads() {
    let jack = Jack::start();
    let port = free_port();
    let _server = jack.scsynth(&Network::shared(), port);
    let scene =
        |count: u32| format!("@mm:600\nS -> {{40, C{}, E4 G4(vel:`{}`) _ _ _ _ _ _ _ _}}", 2 + count % 3, count % 127);
    let stage =
        Stage::new(&scene(0), &["--quantum", "now", "--log", "set.log", "--out", &format!("sc:127.0.0.1:{port}")]);
    let news = stage.subscriber(&["reloaded"]);
    let counts_after = |saves: std::ops::Range<u32>| {
        for count in saves {
            stage.folder.write("scene.bps", scene(count));
            news.next("/bpd/reloaded");
        }
        let played = stage.notes().len();
        wait_for("the released notes to end", || stage.notes().len() > played && census(port)[0] <= 3);
        ["task", "fd"].map(|kind| std::fs::read_dir(format!("/proc/{}/{kind}", stage.bpd.id())).unwrap().count())
    };
    let [threads, files] = counts_after(1..20);
    let [later_threads, later_files] = counts_after(20..170);
    // Up to four composers that are free are kept.
    assert!(later_threads <= threads + 3, "{threads}, then {later_threads}");
    assert_eq!(files, later_files);
}

#[test]
fn a_built_in_of_javascript_that_never_returns_is_given_up() {
    let stage = Stage::new("@mm:600\nS -> C4", &[]);
    stage.folder.write("scene.bps", "@mm:600\nS -> C4(vel:`new Array(1e9).sort().length`)");
    stage.bpd.wait_to_say("warning");
    stage.folder.write("scene.bps", "@mm:600\nS -> D4(vel:`40 + 2`)");
    stage.wait_to_play("D4");
    assert_eq!(value(&stage.heard.lock().unwrap().last().unwrap().0, "vel"), Some(OscType::Int(42)));
}

#[test]
fn saves_are_heard_after_a_pipe_has_stood_in_the_files_place() {
    let stage = Stage::new("@mm:600\nS -> C4", &[]);
    let path = stage.folder.path("scene.bps");
    std::fs::remove_file(&path).unwrap();
    assert!(Command::new("mkfifo").arg(&path).status().unwrap().success());
    stage.assert_unbroken("C4", 8);
    std::fs::remove_file(&path).unwrap();
    stage.folder.write("scene.bps", "@mm:600\nS -> D4");
    stage.wait_to_play("D4");
}

#[test]
fn saves_are_heard_after_the_working_folder_has_been_made_again() {
    let stage = Stage::new("@mm:600\nS -> C4", &[]);
    std::fs::remove_dir_all(stage.folder.path("")).unwrap();
    stage.assert_unbroken("C4", 4);
    stage.folder.write("scene.bps", "@mm:600\nS -> D4");
    stage.wait_to_play("D4");
    stage.folder.write("next.bps", "@mm:600\nS -> E4");
    stage.tell("load next.bps");
    stage.tell("keep kept");
    assert!(stage.folder.path("kept.bps").exists());
}

#[test]
fn a_second_bpd_takes_the_control_port_once_it_is_free() {
    let first = Stage::new("S -> C4", &[]);
    let second = Process::start(first.folder.command(&[
        "run",
        "scene.bps",
        "--seed",
        "2",
        "--control",
        &first.control,
        "--out",
        "none",
    ]));
    second.wait_to_say(&first.control);
    first.tell("quit");
    second.wait_to_say("control: listening");
    assert_eq!(first.status("seed"), "2");
}
