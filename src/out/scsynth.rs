//! SuperCollider's server, in time-tagged bundles. It is given its own group and definitions, so a bare one sounds.

mod definitions;
mod synthdef;

use std::time::{Duration, Instant};

use rosc::{OscPacket, OscType};
use rustc_hash::FxHashMap;

use super::clock::WallClock;
use super::udp::{Outbox, Peer, bundle, message};
use super::worker::Trouble;
use super::{MasterClock, Transport};
use crate::config::Endpoint;
use crate::control::Level;
use crate::perform::{Action, Cue, NoteId, QUICK_FADE};
use crate::synth::{Instruction, Source, Timed, VoiceSpec};
use crate::units::Seconds;

/// How long the server may take over its first answer, and over any later one.
const FIRST_ANSWER: Duration = Duration::from_millis(400);
const LATER_ANSWER: Duration = Duration::from_secs(2);
const ADD_TO_TAIL: i32 = 1;
const ROOT_GROUP: i32 = 0;
/// Each process takes a range of node numbers of its own, above those that sclang hands out.
const FIRST_NODE: i32 = 1 << 30;
const NODES: i32 = 1 << 20;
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
    group: i32,
    nodes_made: i32,
    sounding: FxHashMap<NoteId, (i32, VoiceSpec)>,
    last_onset: Seconds,
}

/// A gate below -1 forces a release of that length less one, even if the note has only just been started.
fn release(node: i32, time: Seconds) -> OscPacket {
    message("/n_set", vec![node.into(), "gate".into(), (-1.001 - time.0 as f32).into()])
}

fn with_controls(mut arguments: Vec<OscType>, controls: impl IntoIterator<Item = (&'static str, f64)>) -> Vec<OscType> {
    arguments.extend(controls.into_iter().flat_map(|(name, value)| [name.into(), OscType::Float(value as f32)]));
    arguments
}

fn levels(spec: &VoiceSpec) -> impl Iterator<Item = (&'static str, f64)> + use<> {
    let pitch = if let Source::Tone(hz, _) = spec.source { Some(("freq", hz.shifted(spec.bend()).0)) } else { None };
    [("amp", spec.gain().into()), ("pan", spec.pan().into())].into_iter().chain(pitch)
}

impl Scsynth {
    pub fn new(server: Endpoint) -> Self {
        Self {
            peer: Peer::new(server),
            wall: WallClock::default(),
            outbox: Outbox::default(),
            stage: Stage::Unanswered,
            heard: Instant::now(),
            has_answered: false,
            group: FIRST_NODE + (std::process::id() % 1000) as i32 * NODES,
            nodes_made: 0,
            sounding: FxHashMap::default(),
            last_onset: Seconds(0.0),
        }
    }

    /// Faults show when the server is next asked for its status.
    fn send(&self, packet: &OscPacket) {
        self.peer.send(packet).ok();
    }

    fn start(&mut self, id: NoteId, spec: VoiceSpec, duration: Seconds) -> Vec<OscPacket> {
        let group = self.group;
        let new = |name: &str, node: i32, controls: Vec<(&'static str, f64)>| {
            message(
                "/s_new",
                with_controls(
                    vec![name.into(), node.into(), ADD_TO_TAIL.into(), group.into()],
                    levels(&spec).chain(controls),
                ),
            )
        };
        match spec.source {
            Source::Tone(_, timbre) => {
                self.nodes_made = self.nodes_made % (NODES - 1) + 1;
                self.sounding.insert(id, (group + self.nodes_made, spec));
                vec![new(
                    &definitions::tone_name(&timbre),
                    group + self.nodes_made,
                    definitions::tone_controls(&timbre, duration),
                )]
            }
            Source::Stroke(stroke) => stroke
                .0
                .iter()
                .flatten()
                .map(|layer| new(definitions::STROKE, -1, definitions::stroke_controls(layer)))
                .collect(),
        }
    }

    fn listen(&mut self) {
        while let Some(reply) = self.peer.receive() {
            (self.heard, self.has_answered) = (Instant::now(), true);
            // A server that was restarted between two questions has lost the definitions.
            let has_definitions = !matches!(reply.args.get(DEFINITIONS_FIELD), Some(OscType::Int(count)) if (*count as usize) < definitions::COUNT);
            let has_lost_group = reply
                .args
                .get(1)
                .is_some_and(|text| matches!(text, OscType::String(text) if text.starts_with("Group")));
            match (reply.addr.as_str(), self.stage) {
                ("/status.reply", Stage::Unanswered) => self.load(),
                ("/status.reply", Stage::Ready) if !has_definitions => self.load(),
                ("/synced", Stage::Loading) => self.stage = Stage::Ready,
                // Stopping everything in SuperCollider frees the group too.
                ("/fail", Stage::Ready) if has_lost_group => self.make_group(),
                _ => {}
            }
        }
    }

    fn make_group(&self) {
        self.send(&message("/g_new", vec![self.group.into(), ADD_TO_TAIL.into(), ROOT_GROUP.into()]));
    }

    fn load(&mut self) {
        self.stage = Stage::Loading;
        self.make_group();
        definitions::all()
            .into_iter()
            .for_each(|definition| self.send(&message("/d_recv", vec![OscType::Blob(definition)])));
        self.send(&message("/sync", vec![self.group.into()]));
    }
}

impl Transport for Scsynth {
    fn takes_time_tags(&self) -> bool {
        true
    }

    fn deliver(&mut self, cue: &Cue, clock: &MasterClock) {
        let Some(Timed { mut at, instruction }) = Timed::of(cue) else { return };
        let content = match (instruction, &cue.action) {
            (Instruction::Start(id, spec), Action::Attack(attack)) if self.stage == Stage::Ready => {
                self.last_onset = at;
                self.start(id, spec, attack.duration + attack.score.tempo.time_of(attack.note.pedalled()))
            }
            (Instruction::Fade(id, time), _) if let Some((node, _)) = self.sounding.remove(&id) => {
                vec![release(node, time)]
            }
            (Instruction::Move(id, level, value), _) if let Some((node, spec)) = self.sounding.get_mut(&id) => {
                spec.set(level, value);
                let cutoff = (level == Level::Cutoff).then_some(("cutoff", value.into()));
                vec![message("/n_set", with_controls(vec![(*node).into()], levels(spec).chain(cutoff)))]
            }
            // Nothing cancels a bundle, so the notes that were sent ahead are released once they have begun.
            (Instruction::Silence, _) if self.has_answered => {
                self.sounding.clear();
                self.flush();
                self.send(&release(self.group, QUICK_FADE));
                if self.last_onset < clock.now() {
                    return;
                }
                at = self.last_onset;
                vec![release(self.group, QUICK_FADE)]
            }
            _ => return,
        };
        let time = self.wall.time_of(at, clock);
        content.into_iter().for_each(|message| self.outbox.push(time, message));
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
        self.listen();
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
            self.send(&bundle(std::time::SystemTime::now() + GRACE, vec![message("/n_free", vec![self.group.into()])]));
        }
    }
}
