//! What stands between this machine and a set, and the cure for each. Nothing here makes a sound.

use std::io::ErrorKind;
use std::net::UdpSocket;
use std::path::Path;
use std::time::{Duration, Instant, SystemTime};

use crate::out::ports::{self, OutputPort};
use crate::out::{self, Peer};
use crate::platform;
use crate::samples::{DiskBank, SoundPlaces};
use bpd_core::bank::Bank;
use bpd_core::config::{Config, Endpoint, Follow, Target};
use bpd_core::control::map::Port;
use bpd_core::grammar::Grammar;
use bpd_live::osc::{bundle, message};

const ANSWER_TIME: Duration = Duration::from_secs(1);
/// A host that has no listener on a port says so within this time.
const REFUSAL_TIME: Duration = Duration::from_millis(100);
const NO_MIDI_CURE: &str = if cfg!(feature = "jack") {
    "Start JACK, through which this build of bpd sends MIDI."
} else {
    "On Linux, load the sequencer with `sudo modprobe snd-seq`, and join the group `audio`."
};
const NO_PORT_CURE: &str = "Plug the device in, or take a name from `bpd ports`.";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Health {
    Fine,
    /// The set can be played, but could be safer.
    Weak,
    Broken,
}

pub struct Finding {
    pub health: Health,
    pub subject: String,
    pub state: String,
    /// Empty if all is well.
    pub cure: String,
}

impl Finding {
    pub fn fine(subject: &str, state: impl Into<String>) -> Self {
        Self { health: Health::Fine, subject: subject.to_owned(), state: state.into(), cure: String::new() }
    }

    pub fn broken(subject: &str, state: impl Into<String>, cure: impl Into<String>) -> Self {
        Self { health: Health::Broken, cure: cure.into(), ..Self::fine(subject, state) }
    }

    pub fn weak(subject: &str, state: impl Into<String>, cure: impl Into<String>) -> Self {
        Self { health: Health::Weak, ..Self::broken(subject, state, cure) }
    }
}

/// Looks at all that a run with these settings would use. `forced` are the outputs of `--out`.
pub fn examine(config: &Config, grammar: Option<&Grammar>, forced: Vec<Target>) -> Vec<Finding> {
    let mut targets = match grammar {
        Some(grammar) => bpd_live::routing::outputs_of(grammar, forced, config),
        None if forced.is_empty() => config.outputs.clone(),
        None => forced,
    };
    targets.extend(config.send_clock.iter().cloned());
    let mut findings = Vec::new();
    for (index, target) in targets.iter().enumerate() {
        if !targets[..index].contains(target) {
            findings.extend(output(target, config));
        }
    }
    findings.extend(follow(&config.follow));
    findings.extend(maps(config, grammar));
    findings.extend(soundfont(config));
    findings.extend(grammar.iter().flat_map(|grammar| &grammar.evaluators).map(|tag| evaluator(tag, config)));
    findings.extend([control(config), priority()]);
    findings
}

fn output(target: &Target, config: &Config) -> Option<Finding> {
    let subject = &target.to_string();
    Some(match target {
        Target::None => return None,
        Target::Audio(device) => match out::try_audio_device(device.as_deref().or(config.device.as_deref()), config) {
            Ok(description) => Finding::fine(subject, description),
            Err(trouble) => Finding::broken(subject, trouble.reason, trouble.advice),
        },
        Target::Midi(port) => midi_output(subject, port.clone()),
        Target::Scsynth(server) => {
            let cure = format!("Boot the server in SuperCollider, or start one with `scsynth -u {}`.", server.port);
            answering_peer(subject, server, "scsynth", "/status", &cure)
        }
        Target::Dirt(sampler) => {
            answering_peer(subject, sampler, "SuperDirt", "/dirt/handshake", "Run `SuperDirt.start` in SuperCollider.")
        }
        Target::Osc(receiver) | Target::OscNow(receiver) => osc_receiver(subject, receiver),
        Target::Artnet(node) => match connect(subject, node) {
            Ok(_) => Finding::fine(subject, "the host can be reached; a node does not say whether it listens"),
            Err(finding) => finding,
        },
    })
}

fn midi_output(subject: &str, wanted: Option<String>) -> Finding {
    let mut port = OutputPort::new("bpd", "bpd", wanted);
    port.tend();
    match port.state() {
        Ok(name) => Finding::fine(subject, name),
        Err(reason) => midi_fault(subject, reason),
    }
}

fn midi_input(subject: &str, wanted: &str) -> Finding {
    match ports::input_names() {
        Err(reason) => midi_fault(subject, &reason),
        Ok(_) if wanted.is_empty() => Finding::fine(subject, "MIDI can be heard"),
        Ok(names) => match ports::find(names.into_iter().map(|name| (name, ())), wanted) {
            Ok((name, ())) => Finding::fine(subject, name),
            Err(reason) => midi_fault(subject, &reason),
        },
    }
}

fn midi_fault(subject: &str, reason: &str) -> Finding {
    Finding::broken(subject, reason, if reason == ports::NO_SYSTEM { NO_MIDI_CURE } else { NO_PORT_CURE })
}

fn connect(subject: &str, endpoint: &Endpoint) -> Result<Peer, Finding> {
    let mut peer = Peer::new(endpoint.clone());
    match peer.connect() {
        Ok(()) => Ok(peer),
        Err(error) => Err(Finding::broken(subject, error.to_string(), "Check the host's name, and the network.")),
    }
}

/// One that answers `question` under an address that starts in the same way.
fn answering_peer(subject: &str, endpoint: &Endpoint, name: &str, question: &str, cure: &str) -> Finding {
    let peer = match connect(subject, endpoint) {
        Ok(peer) => peer,
        Err(finding) => return finding,
    };
    let asked = Instant::now();
    if peer.send(&message(question, Vec::new())).is_ok() {
        while asked.elapsed() < ANSWER_TIME {
            if peer.receive().is_some_and(|answer| answer.addr.starts_with(question)) {
                return Finding::fine(subject, format!("{name} answers"));
            }
            std::thread::sleep(Duration::from_millis(5));
        }
    }
    Finding::broken(subject, format!("{name} does not answer"), cure)
}

fn osc_receiver(subject: &str, endpoint: &Endpoint) -> Finding {
    let peer = match connect(subject, endpoint) {
        Ok(peer) => peer,
        Err(finding) => return finding,
    };
    let sent = peer.send(&bundle(SystemTime::now(), Vec::new()));
    std::thread::sleep(REFUSAL_TIME);
    if sent.is_ok() && peer.was_heard() {
        Finding::fine(subject, "an empty bundle was not refused")
    } else {
        Finding::broken(subject, "nothing listens there", "Start the receiver, or check its port.")
    }
}

fn follow(follow: &Follow) -> Option<Finding> {
    const SUBJECT: &str = "follow";
    match follow {
        Follow::Nobody => None,
        Follow::Midi(port) => Some(midi_input(SUBJECT, port.as_deref().unwrap_or_default())),
        Follow::Link if cfg!(feature = "link") => Some(Finding::fine(SUBJECT, "this build has Link")),
        Follow::Link => Some(Finding::broken(SUBJECT, "this build has no Link", "Build bpd with `--features link`.")),
    }
}

fn maps(config: &Config, grammar: Option<&Grammar>) -> Vec<Finding> {
    let maps = grammar.map_or(&[][..], |grammar| &grammar.maps);
    let mut findings = Vec::new();
    if !config.maps.midi_in.is_empty() {
        findings.push(midi_input("maps in", &config.maps.midi_in));
    } else if maps.iter().any(|map| matches!(map.from, Port::Controller(_))) {
        // No controller is named, so the piece may well be played without one.
        let finding = midi_input("maps in", "");
        let health = if finding.health == Health::Broken { Health::Weak } else { finding.health };
        findings.push(Finding { health, ..finding });
    }
    if !config.maps.midi_out.is_empty() {
        findings.push(midi_output("maps out", Some(config.maps.midi_out.clone())));
    }
    findings
}

fn soundfont(config: &Config) -> Option<Finding> {
    let bank = DiskBank::new(SoundPlaces::of(Path::new(""), config), config.sample_rate);
    Some(match bank.preset(0, false)? {
        Ok(_) => Finding::fine("soundfont", config.soundfont.as_ref()?.display().to_string()),
        Err(reason) => Finding::broken("soundfont", reason, "Name a whole .sf2 or .sf3 file under `[audio]`."),
    })
}

fn evaluator(tag: &str, config: &Config) -> Finding {
    let subject = &format!("code {tag}:");
    let Some(program) = config.evaluators.get(tag).and_then(|command| command.first()) else {
        return Finding::broken(subject, "no program is named for it", "Name one under `[evaluators]` in config.toml.");
    };
    if !config.allow_code {
        return Finding::broken(subject, "the piece may not start programs", "If you trust it, pass `--allow-code`.");
    }
    let folders = std::env::var_os("PATH").unwrap_or_default();
    let is_program = |path: &Path| path.is_file() || path.with_extension(std::env::consts::EXE_EXTENSION).is_file();
    // To join a folder to an absolute path gives that path.
    match std::env::split_paths(&folders).map(|folder| folder.join(program)).find(|path| is_program(path)) {
        Some(path) => Finding::fine(subject, path.display().to_string()),
        None => Finding::broken(
            subject,
            format!("`{program}` is not installed"),
            "Install it, or give its whole path under `[evaluators]` in config.toml.",
        ),
    }
}

fn control(config: &Config) -> Finding {
    const SUBJECT: &str = "control";
    let Some(address) = config.control.0 else { return Finding::fine(SUBJECT, "it is off") };
    if config.control.is_remote() && config.token.is_none() {
        return Finding::broken(
            SUBJECT,
            format!("{address} needs a token"),
            "Set `token` under `[play]` in config.toml.",
        );
    }
    match UdpSocket::bind(address) {
        Ok(_) => Finding::fine(SUBJECT, format!("{address} is free")),
        Err(error) if error.kind() == ErrorKind::AddrInUse => Finding::broken(
            SUBJECT,
            format!("{address} is in use"),
            "If another bpd is playing, `bpd ctl quit` ends it. Or choose another port with `--control`.",
        ),
        Err(error) => {
            Finding::broken(SUBJECT, format!("{address}: {error}"), "Choose another address with `--control`.")
        }
    }
}

fn priority() -> Finding {
    const SUBJECT: &str = "priority";
    if crate::threads::spawn("doctor", platform::raise_priority).join().unwrap_or(false) {
        Finding::fine(SUBJECT, "real-time priority is granted")
    } else {
        let state = "real-time priority is refused, so a busy machine may make notes late";
        Finding::weak(SUBJECT, state, platform::PRIORITY_ADVICE)
    }
}
