//! The sound of `--out sc`. What bpd sends is kept, and a real scsynth renders it offline, so no load can spoil it.

use std::process::Command;
use std::time::{Duration, SystemTime};

use rosc::{OscBundle, OscMessage, OscPacket, OscTime};

use crate::instruments::PITCHED;
use crate::sound::{cents, mistuning, onsets, pitch, read_wav, rendered, rms};
use crate::support::{Folder, Process};
use crate::transports::Listener;

/// All is sent so early that no thread can be held up for long enough to drop a note.
const FAR_AHEAD: (&str, &str) = ("config.toml", "[play]\nlookahead_ms = 2000");

struct Sent {
    /// The definitions and the group.
    setup: Vec<OscPacket>,
    bundles: Vec<OscBundle>,
}

/// Answers as a server would, until bpd frees its group.
fn listen_to(scene: &str) -> Sent {
    let server = Listener::new();
    let output = format!("sc:127.0.0.1:{}", server.port());
    let folder = Folder::with(&[("scene.bps", scene), FAR_AHEAD]);
    let _bpd =
        Process::start(folder.command(&["run", "scene.bps", "--control", "off", "--items", "1", "--out", &output]));
    let mut sent = Sent { setup: Vec::new(), bundles: Vec::new() };
    let mut bytes = vec![0; 65_536];
    loop {
        let (length, bpd) = server.0.recv_from(&mut bytes).unwrap();
        match rosc::decoder::decode_udp(&bytes[..length]).unwrap().1 {
            OscPacket::Message(message) => match message.addr.as_str() {
                "/status" => server.say(&bpd.to_string(), "/status.reply", Vec::new()),
                "/sync" => server.say(&bpd.to_string(), "/synced", message.args),
                "/d_recv" | "/g_new" if sent.bundles.is_empty() => sent.setup.push(OscPacket::Message(message)),
                _ => {}
            },
            OscPacket::Bundle(bundle) => match &bundle.content[0] {
                OscPacket::Message(OscMessage { addr, .. }) if addr == "/n_free" => return sent,
                _ => sent.bundles.push(bundle),
            },
        }
    }
}

/// The left side of what scsynth makes of a scene, from a tenth of a second before its first note.
fn played(scene: &str) -> Vec<f32> {
    let Sent { setup, mut bundles } = listen_to(scene);
    bundles.sort_by_key(|bundle| bundle.timetag);
    let zero = SystemTime::from(bundles[0].timetag) - Duration::from_millis(100);
    let since_zero = |bundle: &OscBundle| SystemTime::from(bundle.timetag).duration_since(zero).unwrap();
    let end = since_zero(bundles.last().unwrap()) + Duration::from_secs(1);
    let mut timed: Vec<_> = setup.into_iter().map(|message| (Duration::ZERO, vec![message])).collect();
    timed.extend(bundles.iter().map(|bundle| (since_zero(bundle), bundle.content.clone())));
    timed.push((end, Vec::new()));
    let mut score = Vec::new();
    for (time, content) in timed {
        let fractional = (f64::from(time.subsec_nanos()) * 4.294_967_296) as u32;
        let timetag = OscTime { seconds: time.as_secs() as u32, fractional };
        let bytes = rosc::encoder::encode(&OscPacket::Bundle(OscBundle { timetag, content })).unwrap();
        score.extend((bytes.len() as u32).to_be_bytes().into_iter().chain(bytes));
    }
    let folder = Folder::with(&[]);
    folder.write("score.osc", score);
    let mut command = Command::new("scsynth");
    command.args("-D 0 -o 2 -N score.osc _ out.wav 48000 WAV int16".split(' ')).current_dir(folder.path(""));
    let mut scsynth = Process::start(command);
    assert!(scsynth.wait().success(), "{}", scsynth.log());
    assert!(!scsynth.log().contains("FAILURE"), "{}", scsynth.log());
    read_wav(&folder.path("out.wav"))
}

#[test]
fn a_bare_scsynth_plays_the_right_pitches_at_the_right_times() {
    let samples = played(
        "@mm:120\nS -> A3 {1, E4(wave:sine) A4(wave:square)} C5(wave:sawtooth, filter:700) (attack:1, staccato:50, vel:100)",
    );
    let onsets = onsets(&samples);
    assert_eq!(onsets.len(), 4, "{onsets:?}");
    for (onset, (frame, hz)) in onsets.iter().zip([(0, 220.0), (24_000, 329.628), (36_000, 440.0), (48_000, 523.251)]) {
        assert!((onset - onsets[0]).abs_diff(frame) < 100, "{onsets:?}");
        assert!(cents(pitch(&samples[onset + 500..onset + 3500]), hz).abs() < 3.0, "{hz}");
    }
    assert!(samples[onsets[3] + 13_000..].iter().all(|sample| sample.abs() < 1e-3));
}

#[test]
fn scsynth_plays_each_instrument_in_tune_and_about_as_loud() {
    let notes = PITCHED.map(|name| format!("A4(ins:{name}) -")).join(" ");
    let scene = format!("@mm:150\nS -> {notes} (attack:2, release:20, legato:50)");
    let samples = played(&scene);
    let own = rendered(&scene.replace("legato", "reverb:0, legato"));
    let start = onsets(&samples)[0];
    for (number, name) in PITCHED.iter().enumerate() {
        let note = &samples[start + number * 38_400..][..28_000];
        let own = &own[number * 38_400..][..28_000];
        let off = mistuning(note, 440.0);
        let louder = 20.0 * (rms(note) / rms(own)).log10();
        assert!(off.abs() < 2.0, "{name}: {off} cents");
        assert!(louder.abs() < 2.5, "{name}: {louder} dB");
    }
}
