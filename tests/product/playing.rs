//! `bpd run` in real time, heard over OSC.

use std::net::UdpSocket;
use std::time::SystemTime;

use rosc::{OscPacket, OscType};

use crate::support::{Folder, PATIENCE, Process, free_port};

/// A busy machine may hold a thread up for far longer than the usual lookahead.
pub const ROOMY: (&str, &str) = ("config.toml", "[play]\nlookahead_ms = 400");

struct Heard {
    symbol: String,
    beat: f64,
    tag: Option<SystemTime>,
    names: Vec<String>,
}

struct Stage {
    folder: Folder,
    bpd: Process,
    socket: UdpSocket,
    control: String,
    heard: Vec<Heard>,
}

fn bar_of(note: &str) -> String {
    format!("@mm:960\nS -> {note} {note} {note} {note}\n")
}

impl Stage {
    fn new(output: &str, flags: &[&str]) -> Self {
        let folder = Folder::with(&[("scene.bps", &bar_of("C4")), ROOMY]);
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        let target = format!("{output}:{}", socket.local_addr().unwrap());
        let control = format!("127.0.0.1:{}", free_port());
        let bpd = Process::start(
            folder.command(&[&["run", "scene.bps", "--out", &target, "--control", &control], flags].concat()),
        );
        Self { folder, bpd, socket, control, heard: Vec::new() }
    }

    fn hear(&mut self) -> &Heard {
        let mut bytes = [0; 2048];
        let length = self.socket.recv(&mut bytes).unwrap_or_else(|_| panic!("the music stopped:\n{}", self.bpd.log()));
        let (tag, packet) = match rosc::decoder::decode_udp(&bytes[..length]).unwrap().1 {
            OscPacket::Bundle(mut bundle) => (Some(bundle.timetag.into()), bundle.content.remove(0)),
            message => (None, message),
        };
        let OscPacket::Message(message) = packet else { panic!("a bundle in a bundle") };
        let (OscType::String(symbol), OscType::Double(beat), "/bpd/event") =
            (&message.args[1], &message.args[5], message.addr.as_str())
        else {
            panic!("{message:?}")
        };
        let names = message.args.iter().step_by(2).map(|name| name.clone().string().unwrap()).collect();
        self.heard.push(Heard { symbol: symbol.clone(), beat: *beat, tag, names });
        self.heard.last().unwrap()
    }

    /// Gives the beat of the first such note. Any before it must be `old`.
    fn hear_change(&mut self, old: &str, new: &str) -> f64 {
        for _ in 0..400 {
            let heard = self.hear();
            if heard.symbol == new {
                return heard.beat;
            }
            assert_eq!(heard.symbol, old);
        }
        panic!("{new} never came:\n{}", self.bpd.log());
    }

    fn assert_unbroken(&self) {
        for (heard, beat) in self.heard.iter().zip(0..) {
            let since_start = heard.tag.unwrap().duration_since(self.heard[0].tag.unwrap()).unwrap().as_secs_f64();
            assert!(heard.beat == f64::from(beat), "beat {beat} came at {since_start}");
            assert!((since_start - heard.beat / 16.0).abs() < 1e-3, "beat {beat} came at {since_start}");
        }
    }

    fn ctl(&self, words: &[&str]) -> crate::support::Ran {
        self.folder.bpd(&[&["ctl", "--control", &self.control], words].concat())
    }
}

#[test]
fn a_save_changes_the_music_on_a_bar_line() {
    let mut stage = Stage::new("osc", &[]);
    stage.hear();
    for pair in ["C4", "D4", "E4"].windows(2) {
        stage.folder.write("scene.bps", bar_of(pair[1]));
        assert_eq!(stage.hear_change(pair[0], pair[1]) % 4.0, 0.0);
    }
    stage.assert_unbroken();
    stage.ctl(&["quit"]);
    assert!(stage.bpd.wait().success());
    assert_eq!(stage.bpd.log().matches("lasts 4 beats").count(), 3);
}

#[test]
fn a_broken_save_is_placed_and_the_music_goes_on_untouched() {
    let mut stage = Stage::new("osc", &[]);
    stage.hear();
    stage.folder.write("scene.bps", "@mm:960\nS -> D4 (vel:");
    stage.bpd.wait_to_say("scene.bps:2:9");
    assert!((0..24).all(|_| stage.hear().symbol == "C4"));
    assert!(stage.ctl(&["status"]).out.contains("error scene.bps:2:9"));
    stage.folder.write("scene.bps", bar_of("D4") + "S -> Drmus [weight:0]");
    stage.bpd.wait_to_say("held back");
    assert_eq!(stage.ctl(&["accept"]).out, "ok accept\n");
    stage.hear_change("C4", "D4");
    stage.assert_unbroken();
}

#[test]
fn control_answers_every_message() {
    let mut stage = Stage::new("osc-now", &["--seed", "42", "--tempo", "600"]);
    let first = stage.hear();
    assert!(first.tag.is_none());
    assert!(first.names == ["symbol", "actor", "beat", "duration", "hz", "vel", "chan"]);
    let status = stage.ctl(&["status"]).out;
    assert!(status.starts_with("playing 1\ntempo 600\nbeat "), "{status}");
    assert!(status.contains("\nseed 42\nerror\nlate "), "{status}");
    for wrong in [&["tempo", "0"][..], &["tempo", "fast"], &["dance"], &["stop", "1"], &["accept"]] {
        assert_eq!(stage.ctl(wrong).status, 1, "{wrong:?}");
    }
    stage.ctl(&["stop"]);
    crate::support::wait_for("the stop", || stage.ctl(&["status"]).out.starts_with("playing 0"));
    assert_eq!(stage.ctl(&["quit"]).out, "ok quit\n");
    assert!(stage.bpd.wait().success());
}

#[test]
fn a_number_of_items_is_played_whole_and_shown() {
    let mut stage = Stage::new("osc", &["--items", "2", "--out", "none"]);
    assert!(stage.bpd.wait().success());
    assert!((0..8).all(|_| stage.hear().symbol == "C4"));
    stage.assert_unbroken();
    stage.socket.set_nonblocking(true).unwrap();
    assert!(stage.socket.recv(&mut [0; 8]).is_err());
    assert!(stage.bpd.log().contains("bar 1     item 1   960 bpm"), "{}", stage.bpd.log());
}

#[test]
fn a_missing_device_is_reported_once_and_the_rest_play_on() {
    let mut stage = Stage::new("osc", &["--out", "audio:no such card", "--out", "midi:no such port"]);
    assert!((0..40).all(|_| stage.hear().symbol == "C4"));
    stage.assert_unbroken();
    let log = stage.bpd.log();
    assert_eq!(log.matches("warning: ").count(), 2, "{log}");
    assert!(log.contains("--out"), "{log}");
    assert!(log.contains("bpd render"), "{log}");
}

#[test]
fn the_library_plays_a_piece_and_returns() {
    let listener = crate::transports::Listener::new();
    let stop = std::sync::atomic::AtomicBool::new(false);
    let folder = Folder::with(&[("scene.bps", "@mm:600\nS -> C4 D4"), ROOMY]);
    let play = |output: &str| bpd::Piece::open(folder.path("scene.bps")).unwrap().play(&[output], 1, Some(1), &stop);
    play(&format!("osc:127.0.0.1:{}", listener.port())).unwrap();
    assert_eq!([(); 2].map(|()| listener.messages().0[0].args[1].clone()), ["C4".into(), "D4".into()]);
    assert!(play("speaker").unwrap_err().to_string().contains("an output is"));
}
