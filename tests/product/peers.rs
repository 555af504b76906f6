//! Real peers on a JACK server with no sound card.

use std::process::Command;
use std::sync::{Mutex, MutexGuard};

use crate::playing::ROOMY;
use crate::sound::{amplitude, onsets, peak, read_wav};
use crate::support::{Folder, Network, Process, free_port, wait_for};

const PERIOD: usize = 1024;

/// JACK has room for few servers, and two at once disturb each other's timing.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

pub struct Jack {
    server: Process,
    name: String,
    _turn: MutexGuard<'static, ()>,
}

impl Jack {
    pub fn start() -> Self {
        let turn = ONE_AT_A_TIME.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let name = format!("bpd-test-{}", std::process::id());
        let jack = Self { server: Self::server(&name, 48_000), name, _turn: turn };
        jack.wait_for_port("system:playback_1");
        jack
    }

    fn server(name: &str, rate: u32) -> Process {
        let mut jackd = Command::new("jackd");
        jackd
            .args(["-n", name, "-S", "-d", "dummy", "-r", &rate.to_string(), "-p", &PERIOD.to_string()])
            .env("JACK_NO_AUDIO_RESERVATION", "1");
        Process::start(jackd)
    }

    /// Ends the server, waits for something, and starts another.
    #[cfg(feature = "jack")]
    pub fn restart(&mut self, rate: u32, meanwhile: impl FnOnce()) {
        self.server.signal("TERM");
        self.server.wait();
        meanwhile();
        self.server = Self::server(&self.name, rate);
    }

    pub fn scsynth(&self, network: &Network, port: u16) -> Process {
        let mut command = network.command("stdbuf");
        command.args([
            "-oL",
            "scsynth",
            "-u",
            &port.to_string(),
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
            "-l",
            "1",
        ]);
        let server = self.client(command);
        server.wait_to_say("server ready");
        server
    }

    pub fn client(&self, mut command: Command) -> Process {
        command.env("JACK_DEFAULT_SERVER", &self.name).env("JACK_NO_START_SERVER", "1");
        Process::start(command)
    }

    fn run(&self, words: &[&str]) -> Process {
        let mut command = Command::new(words[0]);
        command.args(&words[1..]);
        self.client(command)
    }

    pub fn wait_for_port(&self, port: &str) {
        wait_for(port, || {
            let mut list = self.run(&["jack_lsp", "-c"]);
            list.wait().success() && list.log().contains(port)
        });
    }

    /// A take during which the server lost time proves nothing, so it is made again.
    fn clean_take<T>(&self, mut take: impl FnMut() -> T) -> T {
        let xruns = || self.server.log().matches("XRun").count();
        for _ in 0..5 {
            let before = xruns();
            let taken = take();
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

/// What the server plays while bpd plays one item.
fn take_of_scsynth(jack: &Jack, folder: &Folder, port: u16, seconds: u32) -> (Vec<f32>, String) {
    jack.clean_take(|| {
        let file = folder.path("take.wav");
        let seconds = seconds.to_string();
        let mut recorder = jack.run(&[
            "jack_rec",
            "-f",
            file.to_str().unwrap(),
            "-d",
            &seconds,
            "-B",
            "262144",
            "SuperCollider:out_1",
        ]);
        jack.wait_for_port("   jackrec:input1");
        let mut bpd = jack.client(play(folder, &format!("sc:127.0.0.1:{port}"), &["--items", "1"]));
        assert!(bpd.wait().success());
        recorder.wait();
        (read_wav(&file), bpd.log())
    })
}

#[test]
fn scsynth_plays_a_users_synthdef_and_bpd_stands_in_for_one_that_it_lacks() {
    // To bpd, the name of one of its own definitions is as foreign as any other.
    let scene =
        "@mm:120\nS -> A3(ins:bpd_sawtooth_filtered, cutoff:60) - A3(ins:bpd_sawtooth) - A3(ins:nowhere, wave:sine) -";
    let jack = Jack::start();
    let folder = Folder::with(&[("scene.bps", scene), ROOMY]);
    let port = free_port();
    let server = jack.scsynth(&Network::shared(), port);
    let (samples, log) = take_of_scsynth(&jack, &folder, port, 5);
    let level = |second: usize, hz| amplitude(&samples[onsets(&samples)[0] + second * 48_000..][..19_200], hz);
    assert!(
        level(0, 220.0) < 0.2 * level(1, 220.0),
        "{:?}",
        [0, 1, 2].map(|second| [level(second, 220.0), level(second, 440.0)])
    );
    assert!(level(1, 440.0) > 0.02, "{:?}", [0, 1, 2].map(|second| [level(second, 220.0), level(second, 440.0)]));
    assert!(level(2, 440.0) < 1e-3, "{:?}", [0, 1, 2].map(|second| [level(second, 220.0), level(second, 440.0)]));
    assert!(level(2, 220.0) > 0.05, "{:?}", [0, 1, 2].map(|second| [level(second, 220.0), level(second, 440.0)]));
    assert!(peak(&samples[onsets(&samples)[0] + 82_000..][..9600]) < 1e-3, "the gate has closed");
    assert_eq!(log.matches("has no SynthDef").count(), 1, "{log}");
    let doctor = folder.output(&["doctor", "--control", "off", "--out", &format!("sc:127.0.0.1:{port}")]);
    assert!(doctor.contains("scsynth answers"), "{doctor}\n{}", server.log());
}

#[cfg(target_os = "linux")]
#[test]
fn the_audio_device_gets_the_samples_of_the_rendered_file() {
    const CAPTURE: &str = r#"pcm.!default { type file; file "take.raw"; format raw; hint.description "Capture"
        slave.pcm { type jack; playback_ports { 0 system:playback_1  1 system:playback_2 } } }"#;
    let scene = "@mm:120\nS -> A3(ins:sitar, level:20) {1, E4(ins:pad) A4(ins:keys, delay:0.1)} C2(ins:kit)";
    let config = format!("{}\n[audio]\nbuffer_frames = {PERIOD}", ROOMY.1);
    let jack = Jack::start();
    let folder = Folder::with(&[("scene.bps", scene), ("alsa.conf", CAPTURE), ("config.toml", &config)]);
    folder.output(&["render", "scene.bps", "-o", "file.wav", "--items", "2", "--seed", "1"]);
    let rendered = read_wav(&folder.path("file.wav"));
    let (captured, log) = jack.clean_take(|| {
        let mut command = play(&folder, "audio:alsa:default", &["--items", "2"]);
        command.env("ALSA_CONFIG_PATH", folder.path("alsa.conf"));
        let mut bpd = jack.client(command);
        assert!(bpd.wait().success(), "{}", bpd.log());
        assert!(bpd.log().contains("playing on"), "{}", bpd.log());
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
    use crate::stage::Stage;

    fn monitor(jack: &Jack) -> Process {
        let monitor = jack.run(&["stdbuf", "-oL", "jack_midi_dump", "-a"]);
        jack.wait_for_port("midi-monitor:input");
        monitor
    }

    fn messages(monitor: &Process) -> Vec<String> {
        let message = |line: &str| {
            let (frame, rest) = line.split_once(':')?;
            let bytes: Vec<&str> = rest.split_whitespace().take_while(|word| word.len() == 2).collect();
            frame.trim().parse::<u64>().is_ok().then(|| bytes.join(" "))
        };
        monitor.log().lines().filter_map(message).collect()
    }

    #[test]
    fn a_monitor_gets_the_right_bytes() {
        let scene = "@mm:120\nS -> C4(vel:100) {1, E4 G4}(chan:3, ins:12, cc:74,20)";
        let jack = Jack::start();
        let folder = Folder::with(&[("scene.bps", scene), ROOMY]);
        let messages = jack.clean_take(|| {
            let monitor = monitor(&jack);
            assert!(jack.client(play(&folder, "midi:monitor", &["--items", "1"])).wait().success());
            monitor.wait_to_say("82 43 40");
            messages(&monitor)
        });
        assert_eq!(
            messages,
            ["90 3c 64", "80 3c 40", "c2 0b", "b2 4a 14", "92 40 40", "82 40 40", "b2 4a 14", "92 43 40", "82 43 40"]
        );
    }

    #[test]
    fn a_controller_steers_a_flag_and_is_told_of_another() {
        const SOURCE: &str = "S -> C1(cc:1,127) C1(cc:1,126)\n@mm:600";
        let scene = "@mm:600\n@map cc:1(min:0, max:2) -> [mood]\n@map cc:20 <- [phase]\n[mood==0] S -> C4\n[mood==2] S -> G5 [phase=9]";
        let config = format!("{}\n[maps]\nmidi_in = \"none such\"\nmidi_out = \"monitor\"", ROOMY.1);
        let jack = Jack::start();
        let folder = Folder::with(&[("scene.bps", scene), ("source.bps", SOURCE), ("config.toml", &config)]);
        let (monitor, _bpd) = (monitor(&jack), jack.client(play(&folder, "midi:monitor", &[])));
        monitor.wait_to_say("90 3c 40");
        jack.wait_for_port("bpd-maps:in");
        let _source =
            jack.client(folder.command(&["run", "source.bps", "--control", "off", "--out", "midi:bpd-maps:in"]));
        monitor.wait_to_say("90 4f 40");
        monitor.wait_to_say("b0 14 09");
    }

    #[test]
    fn a_script_waits_for_the_silent_note_of_another_bpd_and_a_part_has_its_own_port() {
        let follower = "_mm(600) _script(wait for C3 channel 2) C4 _part(2) G5 -";
        let config = format!("{}\n[maps]\nmidi_in = \"none such\"", ROOMY.1);
        let leader = "_mm(600) _chan(2) D3 _vel(0) C3";
        let jack = Jack::start();
        let folder = Folder::with(&[("follower.bpda", follower), ("leader.bpda", leader), ("config.toml", &config)]);
        let run = |arguments: &[&str]| jack.client(folder.command(&[&["run", "--control", "off"], arguments].concat()));
        let monitor = monitor(&jack);
        let _follower = run(&["follower.bpda", "--out", "none", "--part", "2=midi:monitor"]);
        jack.wait_for_port("bpd-maps:in");
        let _leader = run(&["leader.bpda", "--out", "midi:bpd-maps:in"]);
        monitor.wait_to_say("90 4f 40");
        assert!(!monitor.log().contains("90 3c"), "{}", monitor.log());
    }

    #[test]
    fn a_phrase_that_is_played_into_a_port_is_captured_and_varied() {
        const PHRASE: [u8; 16] = [60, 62, 64, 62, 60, 64, 62, 60, 62, 60, 62, 64, 64, 60, 64, 62];
        let name = |key: u8| ["C4", "D4", "E4"][usize::from(key - 60) / 2];
        let scene = format!("@mm:200\nhands: {{{}}} (rndtime:15, chan:1)\n", PHRASE.map(name).join(" "));
        let jack = Jack::start();
        let config = format!("{}\n[maps]\nmidi_in = \"keyboard\"", ROOMY.1);
        let folder = Folder::with(&[("scene.bps", &scene), ("config.toml", &config)]);
        let monitor = monitor(&jack);
        let control = format!("127.0.0.1:{}", free_port());
        // Its own lane stands in for the player, and so keeps time with its bars.
        let outputs = ["--out", "midi:bpd-maps:in", "--out", "midi:monitor"];
        let _bpd = jack.client(folder.command(&[&["run", "scene.bps", "--control", &control], &outputs[..]].concat()));
        let struck = |status: &str| -> Vec<u8> {
            let log = monitor.log();
            log.split(status).skip(1).filter_map(|rest| u8::from_str_radix(rest.get(..2)?, 16).ok()).collect()
        };
        let tell = |words: &[&str]| folder.output(&[&["ctl", "--control", &control], words].concat());
        wait_for("seven bars", || struck(": 90 ").len() >= 28);
        tell(&["capture", "Riff", "16", "vary"]);
        assert_eq!(folder.read("scene.bps"), scene.as_bytes());
        folder.write("scene.bps", "@mm:800\necho: Riff (chan:2)\n");
        let played = PHRASE.repeat(2);
        let is_played = |run: &[u8]| played.windows(run.len()).any(|own| own == run);
        wait_for("a variation", || struck(": 91 ").chunks_exact(4).any(|bar| !is_played(bar)));
        assert!(struck(": 91 ").iter().all(|key| PHRASE.contains(key)));
    }

    #[test]
    fn an_unplugged_port_is_reported_once_and_comes_back_released_and_in_tune() {
        let jack = Jack::start();
        let first = monitor(&jack);
        let scene = "@mm:240\nS -> {64, C2, X}\nX -> E4(detune:30) X [weight:64-1]";
        let stage = Stage::on(&[("scene.bps", scene)], &["--out", "midi:monitor"], |command| jack.client(command));
        first.wait_to_say("b1 06 02");
        drop(first);
        stage.bpd.wait_to_say("has gone");
        assert_eq!(stage.status("out.midi:monitor"), "down");
        let _takes_its_index = jack.run(&["jack_midisine"]);
        let second = monitor(&jack);
        // All notes off, and then the range of the bend.
        for bytes in ["b0 7b 00", "b1 06 02"].iter() {
            second.wait_to_say(bytes);
        }
        assert_eq!(stage.status("out.midi:monitor"), "up", "{}", stage.bpd.log());
        assert_eq!(stage.bpd.log().matches("warning:").count(), 1, "{}", stage.bpd.log());
        stage.assert_unbroken("E4", 8);
    }

    #[test]
    fn an_audio_device_that_is_restarted_at_another_rate_is_picked_up_again() {
        let mut jack = Jack::start();
        let stage =
            Stage::on(&[("scene.bps", "@mm:240\nS -> A4")], &["--out", "audio"], |command| jack.client(command));
        stage.bpd.wait_to_say("at 48000 Hz");
        jack.restart(44_100, || wait_for("the loss", || stage.status("out.audio") == "down"));
        stage.bpd.wait_to_say("at 44100 Hz");
        assert_eq!(stage.bpd.log().matches("warning:").count(), 1, "{}", stage.bpd.log());
        stage.assert_unbroken("A4", 8);
    }

    #[test]
    fn one_bpd_follows_the_clock_of_another() {
        let jack = Jack::start();
        let follower =
            Stage::on(&[("scene.bps", "@mm:33\nS -> C4 D4 E4")], &["--follow", "midi"], |command| jack.client(command));
        jack.wait_for_port("bpd-clock:in");
        assert_eq!(follower.status("playing"), "0");
        let leader = Stage::on(&[("scene.bps", "@mm:150\nS -> G2")], &["--send-clock", "midi:bpd-clock"], |command| {
            jack.client(command)
        });
        let number = |stage: &Stage, key| stage.status(key).parse::<f64>().unwrap();
        // A busy JACK server loses and delays ticks, so how closely they are followed is tested on the virtual clock.
        let has_tempo = |tempo: f64| (number(&follower, "tempo") / tempo - 1.0).abs() < 0.1;
        wait_for("the tempo and the beat", || number(&follower, "beat") > 4.0 && has_tempo(150.0));
        leader.tell("tempo 100");
        wait_for("the new tempo", || has_tempo(100.0));
        wait_for("the new position", || {
            leader.tell("seek 400");
            std::thread::sleep(std::time::Duration::from_secs(1));
            (400.0..450.0).contains(&number(&follower, "beat"))
        });
        leader.tell("pause");
        wait_for("the stop", || follower.status("playing") == "0");
    }

    #[test]
    fn a_signal_releases_every_note_and_the_pedal() {
        let jack = Jack::start();
        let folder = Folder::with(&[("scene.bps", "S -> !(switchon:64) {99, C4, E4(chan:2)}"), ROOMY]);
        for signal in ["INT", "TERM"] {
            let monitor = monitor(&jack);
            let mut bpd = jack.client(play(&folder, "midi:monitor", &[]));
            monitor.wait_to_say("91 40 40");
            bpd.signal(signal);
            assert!(bpd.wait().success());
            monitor.wait_to_say("b0 40 00");
            assert_eq!(messages(&monitor), ["b0 40 7f", "90 3c 40", "91 40 40", "80 3c 40", "81 40 40", "b0 40 00"]);
        }
    }
}
