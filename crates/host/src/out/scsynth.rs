//! SuperCollider's server, in time-tagged bundles. It is given its own group and definitions, so a bare one sounds.

mod definitions;
mod notes;
mod probes;
mod synthdef;

use std::time::{Duration, Instant};

use rosc::{OscPacket, OscType};

use super::outbox::Outbox;
use super::udp::Peer;
use super::wall::WallClock;
use super::worker::Trouble;
use super::{MasterClock, Transport};
use bpd_core::config::Endpoint;
use bpd_core::perform::{Action, Attack, Cue, QUICK_FADE};
use bpd_core::synth::{Instruction, Timed, VoiceSpec};
use bpd_core::units::Seconds;
use bpd_live::osc::{bundle, message};
use notes::{ADD_TO_TAIL, Notes, release};
use probes::Probes;

/// How long the server may take over its first answer, and over any later one.
const FIRST_ANSWER: Duration = Duration::from_millis(400);
const LATER_ANSWER: Duration = Duration::from_secs(2);
/// A note waits so long to learn whether the server has its SynthDef, but leaves so long before it is due.
const PROBE_ANSWER: Seconds = Seconds::from_millis(100.0);
const PROBE_MARGIN: Seconds = Seconds::from_millis(15.0);
const ROOT_GROUP: i32 = 0;
/// The server's own counts, in `/status.reply`.
const DEFINITIONS_FIELD: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum ServerState {
    Unanswered,
    Loading,
    Ready,
}

pub struct Scsynth {
    peer: Peer,
    wall: WallClock,
    outbox: Outbox,
    server: ServerState,
    /// When the server last answered, or was first asked.
    heard: Instant,
    has_answered: bool,
    definitions: Vec<Vec<u8>>,
    notes: Notes,
    probes: Probes,
    last_onset: Seconds,
    clock: MasterClock,
}

impl Scsynth {
    pub fn new(server: Endpoint, clock: MasterClock) -> Self {
        Self {
            peer: Peer::new(server),
            wall: WallClock::default(),
            outbox: Outbox::default(),
            server: ServerState::Unanswered,
            heard: Instant::now(),
            has_answered: false,
            definitions: definitions::all(),
            notes: Notes::new(),
            probes: Probes::default(),
            clock,
            last_onset: Seconds(0.0),
        }
    }

    /// Faults show when the server is next asked for its status.
    fn send(&self, packet: &OscPacket) {
        self.peer.send(packet).ok();
    }

    /// The SynthDef that a note names, unless the server is known to lack it.
    fn users_definition<'a>(&mut self, Attack { score, note, .. }: &'a Attack, at: Seconds) -> Option<&'a str> {
        let name = score.voicing(note).foreign.as_ref()?;
        if let Some(question) = self.probes.ask(name, &score.grammar, || self.notes.next_node()) {
            self.send(&question);
            let deadline = (at - PROBE_MARGIN).min(self.clock.now() + PROBE_ANSWER);
            while self.probes.has(name).is_none() && self.clock.now() < deadline {
                match self.peer.receive() {
                    Some(reply) => self.heed(&reply),
                    None => std::thread::sleep(Duration::from_micros(200)),
                }
            }
        }
        (self.probes.has(name) != Some(false)).then_some(name)
    }

    fn heed(&mut self, reply: &rosc::OscMessage) {
        self.heard = Instant::now();
        self.has_answered = true;
        self.probes.heed(reply);
        // A server that was restarted between two questions has lost the definitions.
        let has_definitions = !matches!(reply.args.get(DEFINITIONS_FIELD), Some(OscType::Int(count)) if (*count as usize) < self.definitions.len());
        let has_lost_group = matches!(reply.args.get(1), Some(OscType::String(text)) if text.starts_with("Group"));
        match (reply.addr.as_str(), self.server) {
            ("/status.reply", ServerState::Unanswered) => self.load(),
            ("/status.reply", ServerState::Ready) if !has_definitions => self.load(),
            ("/synced", ServerState::Loading) => self.server = ServerState::Ready,
            // Stopping everything in SuperCollider frees the group too.
            ("/fail", ServerState::Ready) if has_lost_group => self.make_group(),
            _ => {}
        }
    }

    fn make_group(&self) {
        self.send(&message("/g_new", vec![self.notes.group.into(), ADD_TO_TAIL.into(), ROOT_GROUP.into()]));
    }

    fn load(&mut self) {
        self.server = ServerState::Loading;
        self.make_group();
        self.probes = Probes::default();
        for definition in self.definitions.iter() {
            self.send(&message("/d_recv", vec![OscType::Blob(definition.clone())]));
        }
        self.send(&message("/sync", vec![self.notes.group.into()]));
    }
}

impl Transport for Scsynth {
    fn wants(action: &Action) -> bool {
        matches!(action, Action::Attack(_) | Action::Fade(..) | Action::Choke(_) | Action::Remix(..) | Action::Move(_))
    }

    fn takes_time_tags(&self) -> bool {
        true
    }

    fn deliver(&mut self, cue: &Cue, clock: &MasterClock) {
        let Some(Timed { at, instruction }) = Timed::of(cue) else { return };
        let content = match (instruction, &cue.action) {
            (_, Action::Attack(attack)) if self.server == ServerState::Ready => {
                let Some(spec) = VoiceSpec::to_translate(attack) else { return };
                self.last_onset = at;
                let users = self.users_definition(attack, at);
                self.notes.start(attack, spec, users, at)
            }
            // Nothing cancels a bundle, so the notes that were sent ahead are released once they have begun.
            (Instruction::Silence, _) if self.has_answered => {
                self.notes.forget();
                self.flush();
                self.send(&release(self.notes.group, QUICK_FADE));
                let is_ahead = self.last_onset >= clock.now();
                is_ahead.then(|| (self.last_onset, release(self.notes.group, QUICK_FADE))).into_iter().collect()
            }
            (instruction, _) => self.notes.change(&instruction, at).into_iter().collect(),
        };
        for (at, message) in content {
            self.outbox.push(self.wall.time_of(at, clock), message);
        }
    }

    fn is_ringing(&self) -> bool {
        self.server == ServerState::Ready && self.notes.rings_until > self.clock.now()
    }

    fn flush(&mut self) {
        for bundle in self.outbox.bundles().iter() {
            self.send(bundle);
        }
    }

    fn tend(&mut self) -> Option<Result<String, Trouble>> {
        let trouble =
            |reason| Some(Err(Trouble { reason, advice: "Boot the server, or start one with `scsynth -u 57110`." }));
        if let Err(error) = self.peer.connect() {
            return trouble(error.to_string());
        }
        while let Some(reply) = self.peer.receive() {
            self.heed(&reply);
        }
        self.send(&message("/status", Vec::new()));
        if self.heard.elapsed() > if self.has_answered { LATER_ANSWER } else { FIRST_ANSWER } {
            self.server = ServerState::Unanswered;
            return trouble("scsynth does not answer".to_owned());
        }
        (self.server == ServerState::Ready).then(|| Ok("scsynth".to_owned()))
    }

    fn close(&mut self) {
        /// After the last release has ended.
        const GRACE: Duration = Duration::from_millis(500);
        if self.server == ServerState::Ready {
            self.send(&bundle(
                std::time::SystemTime::now() + GRACE,
                vec![message("/n_free", vec![self.notes.group.into()])],
            ));
        }
    }
}
