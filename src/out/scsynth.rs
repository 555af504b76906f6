//! SuperCollider's server, in time-tagged bundles. It is given its own group and definitions, so a bare one sounds.

mod definitions;
mod notes;
mod synthdef;

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use rosc::{OscPacket, OscType};
use rustc_hash::FxHashMap;

use super::clock::WallClock;
use super::udp::{Outbox, Peer, bundle, message};
use super::worker::Trouble;
use super::{MasterClock, Transport};
use crate::compile::Grammar;
use crate::config::Endpoint;
use crate::perform::{Action, Attack, Cue, QUICK_FADE};
use crate::source::excerpt;
use crate::synth::{Instruction, Timed};
use crate::units::Seconds;
use notes::{ADD_TO_TAIL, Notes, release};

/// How long the server may take over its first answer, and over any later one.
const FIRST_ANSWER: Duration = Duration::from_millis(400);
const LATER_ANSWER: Duration = Duration::from_secs(2);
/// And over whether it has a SynthDef, which a note waits for. After that it is taken to have it.
const PROBE_ANSWER: Duration = Duration::from_millis(15);
const ROOT_GROUP: i32 = 0;
/// The server's own counts, in `/status.reply`.
const DEFINITIONS_FIELD: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Unanswered,
    Loading,
    Ready,
}

pub struct Scsynth {
    peer: Peer,
    wall: WallClock,
    outbox: Outbox,
    stage: Stage,
    /// When the server last answered, or was first asked.
    heard: Instant,
    has_answered: bool,
    definitions: Vec<Vec<u8>>,
    notes: Notes,
    /// Whether the server has each of the user's SynthDefs, and as of which version of the piece.
    known: FxHashMap<Arc<str>, (bool, Weak<Grammar>)>,
    last_onset: Seconds,
    clock: MasterClock,
}

impl Scsynth {
    pub fn new(server: Endpoint, clock: MasterClock) -> Self {
        Self {
            peer: Peer::new(server),
            wall: WallClock::default(),
            outbox: Outbox::default(),
            stage: Stage::Unanswered,
            heard: Instant::now(),
            has_answered: false,
            definitions: definitions::all(),
            notes: Notes::new(),
            known: FxHashMap::default(),
            clock,
            last_onset: Seconds(0.0),
        }
    }

    /// Faults show when the server is next asked for its status.
    fn send(&self, packet: &OscPacket) {
        self.peer.send(packet).ok();
    }

    /// The server cannot list its SynthDefs. So a silent synth is made, asked for a control, and freed in one go.
    fn probe(&mut self, name: &str) -> bool {
        let (node, asked) = (self.notes.next_node(), Instant::now());
        let content = vec![
            message("/error", vec![(-1).into()]),
            message("/s_new", vec![name.into(), node.into(), ADD_TO_TAIL.into(), ROOT_GROUP.into()]),
            message("/s_get", vec![node.into(), 0.into()]),
            message("/n_free", vec![node.into()]),
            message("/sync", vec![node.into()]),
        ];
        self.send(&OscPacket::Bundle(rosc::OscBundle { timetag: (0, 1).into(), content }));
        while asked.elapsed() < PROBE_ANSWER {
            match self.peer.receive() {
Some(reply) if reply.args.first() == Some(&node.into()) => return reply.addr == "/n_set",
                Some(reply) => self.heed(&reply),
                None => std::thread::sleep(Duration::from_micros(200)),
            }
        }
        true
    }

    /// The SynthDef that a note names, if the server has it. One that it lacks is asked for again after a save.
    fn users_definition<'a>(&mut self, Attack { score, note, .. }: &'a Attack) -> Option<&'a str> {
        let (name, version) = (score.voicing(note).foreign.as_ref()?, Arc::downgrade(&score.grammar));
        let known = self.known.get(name).filter(|(is_there, asked)| *is_there || asked.ptr_eq(&version));
        let is_there = known.map(|(is_there, _)| *is_there).unwrap_or_else(|| {
            let is_there = self.probe(name);
            if self.known.insert(name.clone(), (is_there, version)).is_none() && !is_there {
                tracing::warn!(
                    "scsynth has no SynthDef `{}`, so the usual sound plays. Add it, and save the piece again.",
                    excerpt(name)
                );
            }
            is_there
        });
        is_there.then_some(name)
    }

    fn heed(&mut self, reply: &rosc::OscMessage) {
        (self.heard, self.has_answered) = (Instant::now(), true);
        // A server that was restarted between two questions has lost the definitions.
        let has_definitions = !matches!(reply.args.get(DEFINITIONS_FIELD), Some(OscType::Int(count)) if (*count as usize) < self.definitions.len());
        let has_lost_group = matches!(reply.args.get(1), Some(OscType::String(text)) if text.starts_with("Group"));
        match (reply.addr.as_str(), self.stage) {
            ("/status.reply", Stage::Unanswered) => self.load(),
            ("/status.reply", Stage::Ready) if !has_definitions => self.load(),
            ("/synced", Stage::Loading) => self.stage = Stage::Ready,
            // Stopping everything in SuperCollider frees the group too.
            ("/fail", Stage::Ready) if has_lost_group => self.make_group(),
            _ => {}
        }
    }

    fn make_group(&self) {
        self.send(&message("/g_new", vec![self.notes.group.into(), ADD_TO_TAIL.into(), ROOT_GROUP.into()]));
    }

    fn load(&mut self) {
        self.stage = Stage::Loading;
        self.make_group();
        self.known.clear();
        self.definitions
            .iter()
            .for_each(|definition| self.send(&message("/d_recv", vec![OscType::Blob(definition.clone())])));
        self.send(&message("/sync", vec![self.notes.group.into()]));
    }
}

impl Transport for Scsynth {
    fn takes_time_tags(&self) -> bool {
        true
    }

    fn deliver(&mut self, cue: &Cue, clock: &MasterClock) {
        let Some(Timed { at, instruction }) = Timed::of(cue) else { return };
        let content = match (instruction, &cue.action) {
            (Instruction::Start(_, spec), Action::Attack(attack)) if self.stage == Stage::Ready => {
                self.last_onset = at;
                let users = self.users_definition(attack);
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
        content.into_iter().for_each(|(at, message)| self.outbox.push(self.wall.time_of(at, clock), message));
    }

    fn is_ringing(&self) -> bool {
        self.stage == Stage::Ready && self.notes.rings_until > self.clock.now()
    }

    fn flush(&mut self) {
        self.outbox.bundles().iter().for_each(|bundle| self.send(bundle));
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
            self.stage = Stage::Unanswered;
            return trouble("scsynth does not answer".to_owned());
        }
        (self.stage == Stage::Ready).then(|| Ok("scsynth".to_owned()))
    }

    fn close(&mut self) {
        /// After the last release has ended.
        const GRACE: Duration = Duration::from_millis(500);
        if self.stage == Stage::Ready {
            self.send(&bundle(
                std::time::SystemTime::now() + GRACE,
                vec![message("/n_free", vec![self.notes.group.into()])],
            ));
        }
    }
}
