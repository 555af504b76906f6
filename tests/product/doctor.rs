//! `bpd doctor`.

use rosc::OscPacket;

use crate::support::{Folder, Ran, free_port};
use crate::transports::Listener;

fn doctor(files: &[(&str, &str)], flags: &[&str]) -> Ran {
    let control = if flags.contains(&"--control") { &[][..] } else { &["--control", "off"] };
    Folder::with(files).bpd(&[&["doctor"], control, flags].concat())
}

/// It has a line with this mark and these words, and the cure on the next.
fn assert_finds(ran: &Ran, mark: &str, words: &str, cure: &str) {
    let mut from_it = ran.out.lines().skip_while(|line| !(line.starts_with(mark) && line.contains(words)));
    assert!(from_it.next().is_some(), "no `{mark}` for `{words}` in:\n{}{}", ran.out, ran.err);
    assert!(from_it.next().unwrap_or_default().contains(cure), "{}", ran.out);
}

#[test]
fn a_machine_that_is_ready_passes() {
    let receiver = Listener::new();
    let scene = format!("@actor a alphabet:western transport:osc(port:{})\nS -> C4", receiver.port());
    let ran = doctor(&[("a.bps", &scene)], &["a.bps", "--control", &format!("127.0.0.1:{}", free_port())]);
    assert_eq!(ran.status, 0, "{}{}", ran.out, ran.err);
    for words in ["settings", "piece", "not refused", "is free"] {
        assert_finds(&ran, "ok", words, "");
    }
}

#[test]
fn each_peer_that_is_missing_has_its_cure() {
    let [sc, dirt, osc] = ["sc", "dirt", "osc"].map(|kind| format!("{kind}:127.0.0.1:{}", free_port()));
    let ran = doctor(&[], &["--out", &sc, "--out", &dirt, "--out", &osc, "--out", "audio:no such card"]);
    assert_eq!(ran.status, 1);
    assert_finds(&ran, "FAIL", "scsynth does not answer", "scsynth -u");
    assert_finds(&ran, "FAIL", "SuperDirt does not answer", "SuperDirt.start");
    assert_finds(&ran, "FAIL", "nothing listens", "Start the receiver");
    assert_finds(&ran, "FAIL", "no device has `no such card`", "plug in a sound card");
}

#[test]
fn superdirt_is_known_by_its_handshake() {
    let dirt = Listener::new();
    let output = format!("dirt:127.0.0.1:{}", dirt.port());
    let answering = std::thread::spawn(move || {
        let mut bytes = [0; 64];
        let (length, asker) = dirt.0.recv_from(&mut bytes).unwrap();
        dirt.say(&asker.to_string(), "/dirt/handshake/reply", Vec::new());
        rosc::decoder::decode_udp(&bytes[..length]).unwrap().1
    });
    assert_finds(&doctor(&[], &["--out", &output]), "ok", "SuperDirt answers", "");
    assert!(matches!(answering.join().unwrap(), OscPacket::Message(asked) if asked.addr == "/dirt/handshake"));
}

#[test]
fn a_control_port_that_is_taken_is_found() {
    let holder = Listener::new();
    let ran = doctor(&[], &["--out", "none", "--control", &format!("127.0.0.1:{}", holder.port())]);
    assert_finds(&ran, "FAIL", "is in use", "bpd ctl quit");
}

#[test]
fn faults_in_the_settings_and_the_piece_are_shown_with_their_lines() {
    let ran =
        doctor(&[("config.toml", "[play]\nquantum = \"soon\""), ("a.bps", "S -> {C4")], &["a.bps", "--out", "none"]);
    assert_finds(&ran, "FAIL", "settings", "shown above");
    assert_finds(&ran, "FAIL", "piece", "shown above");
    assert!(ran.err.contains("config.toml:2:11"), "{}", ran.err);
    assert!(ran.err.contains("a.bps:1:"), "{}", ran.err);
}

#[test]
fn a_damaged_soundfont_and_a_missing_evaluator_are_found() {
    let settings = "[audio]\nsoundfont = \"font.sf2\"\n[evaluators]\npy = [\"no-such-python\"]";
    let files = [("mine.toml", settings), ("font.sf2", "RIFF"), ("a.bps", "`py: x = 1`\nS -> C4")];
    let ran = doctor(&files, &["a.bps", "--out", "none", "--config", "mine.toml", "--allow-code"]);
    assert_finds(&ran, "FAIL", "not a whole SoundFont", ".sf3");
    assert_finds(&ran, "FAIL", "`no-such-python` is not installed", "Install it");
}
