//! Real peers on a JACK server with no sound card.

use std::process::Command;
use std::sync::{Mutex, MutexGuard};

use crate::playing::ROOMY;
use crate::sound::{cents, onsets, pitch, read_wav};
use crate::support::{Folder, Process, free_port, wait_for};

const SCENE: &str = "@mm:120\nS -> A3 {1, E4(wave:sine) A4(wave:square)} C5(wave:sawtooth, filter:700) (attack:1, staccato:50, vel:100)";
const PERIOD: usize = 1024;

/// JACK has room for few servers, and two at once disturb each other's timing.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

struct Jack {
    server: Process,
    name: String,
    _turn: MutexGuard<'static, ()>,
}

impl Jack {
    fn start() -> Self {
        let turn = ONE_AT_A_TIME.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let name = format!("bpd-test-{}", std::process::id());
        let mut jackd = Command::new("jackd");
        jackd
            .args(["-n", &name, "-S", "-d", "dummy", "-r", "48000", "-p", &PERIOD.to_string()])
            .env("JACK_NO_AUDIO_RESERVATION", "1");
        let jack = Self { server: Process::start(jackd), name, _turn: turn };
        jack.wait_for_port("system:playback_1");
        jack
    }

    fn client(&self, mut command: Command) -> Process {
        command.env("JACK_DEFAULT_SERVER", &self.name).env("JACK_NO_START_SERVER", "1");
        Process::start(command)
    }

    fn run(&self, words: &[&str]) -> Process {
        let mut command = Command::new(words[0]);
        command.args(&words[1..]);
        self.client(command)
    }

    fn wait_for_port(&self, port: &str) {
        wait_for(port, || {
            let mut list = self.run(&["jack_lsp", "-c"]);
            list.wait().success() && list.log().contains(port)
        });
    }

    /// A take during which the server lost time proves nothing, so it is made again.
    fn clean_take<T>(&self, mut take: impl FnMut() -> T) -> T {
        let xruns = || self.server.log().matches("XRun").count();
        for _ in 0..5 {
            let (before, taken) = (xruns(), take());
            if xruns() == before {
                return taken;
            }
        }
        take()
    }
}

fn play(folder: &Folder, output: &str, flags: &[&str]) -> Command {
    folder.command(&[&["run", "scene.bps", "--control", "off", "--seed", "1", "--out", output], flags].concat())
}

#[test]
fn a_bare_scsynth_plays_the_right_pitches_at_the_right_times() {
    let (jack, folder, port) = (Jack::start(), Folder::with(&[("scene.bps", SCENE), ROOMY]), free_port().to_string());
    let server = jack.run(&[
        "stdbuf",
        "-oL",
        "scsynth",
        "-u",
        &port,
        "-B",
        "127.0.0.1",
        "-R",
        "0",
        "-D",
        "0",
        "-i",
        "0",
        "-o",
        "2",
    ]);
    server.wait_to_say("server ready");
    let samples = jack.clean_take(|| {
        let mut recorder = jack.run(&[
            "jack_rec",
            "-f",
            folder.path("take.wav").to_str().unwrap(),
            "-d",
            "4",
            "-B",
            "262144",
            "SuperCollider:out_1",
        ]);
        jack.wait_for_port("   jackrec:input1");
        assert!(jack.client(play(&folder, &format!("sc:127.0.0.1:{port}"), &["--items", "1"])).wait().success());
        recorder.wait();
        read_wav(&folder.path("take.wav"))
    });
    let onsets = onsets(&samples);
    assert_eq!(onsets.len(), 4, "{onsets:?}\n{}", server.log());
    for (onset, (frame, hz)) in onsets.iter().zip([(0, 220.0), (24_000, 329.628), (36_000, 440.0), (48_000, 523.251)]) {
        // The server's own mapping of the wall clock to samples wanders by a few milliseconds.
        assert!((onset - onsets[0]).abs_diff(frame) < 240, "{onsets:?}");
        assert!(cents(pitch(&samples[onset + 500..onset + 3500]), hz).abs() < 3.0, "{hz}");
    }
    assert!(samples[onsets[3] + 13_000..].iter().all(|sample| sample.abs() < 1e-3));
    assert!(!server.log().contains("FAILURE"), "{}", server.log());
}

#[cfg(target_os = "linux")]
#[test]
fn the_audio_device_gets_the_samples_of_the_rendered_file() {
    const CAPTURE: &str = r#"pcm.!default { type file; file "take.raw"; format raw; hint.description "Capture"
        slave.pcm { type jack; playback_ports { 0 system:playback_1  1 system:playback_2 } } }"#;
    let config = format!("{}\n[audio]\nbuffer_frames = {PERIOD}", ROOMY.1);
    let (jack, folder) =
        (Jack::start(), Folder::with(&[("scene.bps", SCENE), ("alsa.conf", CAPTURE), ("config.toml", &config)]));
    folder.output(&["render", "scene.bps", "-o", "file.wav", "--items", "2", "--seed", "1"]);
    let rendered = read_wav(&folder.path("file.wav"));
    let (captured, log) = jack.clean_take(|| {
        let mut command = play(&folder, "audio:alsa:default", &["--items", "2"]);
        command.env("ALSA_CONFIG_PATH", folder.path("alsa.conf"));
        let mut bpd = jack.client(command);
        assert!(bpd.wait().success() && bpd.log().contains("playing on"), "{}", bpd.log());
        let left = folder
            .read("take.raw")
            .chunks_exact(8)
            .map(|frame| f32::from_le_bytes(frame[..4].try_into().unwrap()))
            .collect::<Vec<_>>();
        (left, bpd.log())
    });
    let captured = &captured[onsets(&captured)[0] - onsets(&rendered)[0]..];
    assert!(captured.len() >= rendered.len(), "{log}");
    let worst = captured.iter().zip(&rendered).map(|(live, file)| (live - file).abs()).fold(0.0, f32::max);
    assert!(worst < 1e-4, "off by {worst}\n{log}");
}

#[cfg(feature = "jack")]
mod midi {
    use super::*;

    fn monitor(jack: &Jack) -> Process {
        let monitor = jack.run(&["stdbuf", "-oL", "jack_midi_dump", "-a"]);
        jack.wait_for_port("midi-monitor:input");
        monitor
    }

    /// Each with its frame.
    fn messages(monitor: &Process) -> Vec<(usize, String)> {
        let message = |line: &str| {
            let (frame, rest) = line.split_once(':')?;
            let bytes: Vec<&str> = rest.split_whitespace().take_while(|word| word.len() == 2).collect();
            Some((frame.trim().parse().ok()?, bytes.join(" ")))
        };
        monitor.log().lines().filter_map(message).collect()
    }

    #[test]
    fn a_monitor_gets_the_right_bytes() {
        let scene = "@mm:120\nS -> C4(vel:100) {1, E4 G4}(chan:3, ins:12, cc:74,20)";
        let (jack, folder) = (Jack::start(), Folder::with(&[("scene.bps", scene), ROOMY]));
        let messages = jack.clean_take(|| {
            let monitor = monitor(&jack);
            assert!(jack.client(play(&folder, "midi:monitor", &["--items", "1"])).wait().success());
            monitor.wait_to_say("82 43 40");
            messages(&monitor)
        });
        let bytes: Vec<&str> = messages.iter().map(|(_, bytes)| bytes.as_str()).collect();
        assert_eq!(
            bytes,
            ["90 3c 64", "80 3c 40", "c2 0b", "b2 4a 14", "92 40 40", "82 40 40", "92 43 40", "82 43 40"]
        );
        for (index, frame) in [(1, 24_000), (4, 24_000), (6, 36_000), (7, 48_000)] {
            assert!((messages[index].0 - messages[0].0).abs_diff(frame) <= 3 * PERIOD, "{messages:?}");
        }
    }

    #[test]
    fn a_controller_steers_a_flag_and_is_told_of_another() {
        const SOURCE: &str = "S -> C1(cc:1,127) C1(cc:1,126)\n@mm:600";
        let scene = "@mm:600\n@map cc:1(min:0, max:2) -> [mood]\n@map cc:20 <- [phase]\n[mood==0] S -> C4\n[mood==2] S -> G5 [phase=9]";
        let config = format!("{}\n[maps]\nmidi_in = \"none such\"\nmidi_out = \"monitor\"", ROOMY.1);
        let (jack, folder) =
            (Jack::start(), Folder::with(&[("scene.bps", scene), ("source.bps", SOURCE), ("config.toml", &config)]));
        let (monitor, _bpd) = (monitor(&jack), jack.client(play(&folder, "midi:monitor", &[])));
        monitor.wait_to_say("90 3c 40");
        jack.wait_for_port("bpd-maps:in");
        let _source =
            jack.client(folder.command(&["run", "source.bps", "--control", "off", "--out", "midi:bpd-maps:in"]));
        monitor.wait_to_say("90 4f 40");
        monitor.wait_to_say("b0 14 09");
    }

    #[test]
    fn a_signal_releases_every_note_and_the_pedal() {
        let (jack, folder) =
            (Jack::start(), Folder::with(&[("scene.bps", "S -> !(switchon:64) {99, C4, E4(chan:2)}"), ROOMY]));
        for signal in ["INT", "TERM"] {
            let monitor = monitor(&jack);
            let mut bpd = jack.client(play(&folder, "midi:monitor", &[]));
            monitor.wait_to_say("91 40 40");
            bpd.signal(signal);
            assert!(bpd.wait().success());
            monitor.wait_to_say("81 40 40");
            let bytes: Vec<String> = messages(&monitor).into_iter().map(|(_, bytes)| bytes).collect();
            assert_eq!(bytes, ["b0 40 7f", "90 3c 40", "91 40 40", "80 3c 40", "b0 40 00", "81 40 40"]);
        }
    }
}
