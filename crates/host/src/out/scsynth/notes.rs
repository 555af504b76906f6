//! The messages that start, change and end each note.

use rosc::{OscArray, OscPacket, OscType};
use rustc_hash::FxHashMap;

use super::definitions::{self, Controls};
use bpd_core::arrange::Source;
use bpd_core::instrument::Ending;
use bpd_core::param::{Dial, Moving, Param};
use bpd_core::perform::{Attack, NoteId, QUICK_FADE};
use bpd_core::synth::{Instruction, VoiceSpec};
use bpd_core::timbre::Layer;
use bpd_core::units::Seconds;
use bpd_live::osc::message;

pub const ADD_TO_TAIL: i32 = 1;
/// Each process takes a range of node numbers of its own, above those that sclang hands out.
const FIRST_NODE: i32 = 1 << 30;
const NODES: i32 = 1 << 20;

struct Sounding {
    node: i32,
    spec: VoiceSpec,
    is_users: bool,
}

pub struct Notes {
    pub group: i32,
    nodes_made: i32,
    sounding: FxHashMap<NoteId, Sounding>,
    /// When the last tail will have ended.
    pub rings_until: Seconds,
}

/// A gate below -1 forces a release of that length less one, even if the note has only just been started.
pub fn release(node: i32, time: Seconds) -> OscPacket {
    message("/n_set", vec![node.into(), "gate".into(), (-1.001 - time.0 as f32).into()])
}

fn arguments<'n>(controls: impl IntoIterator<Item = (&'n str, Vec<f64>)>) -> impl Iterator<Item = OscType> {
    controls.into_iter().flat_map(|(name, values)| {
        let mut content: Vec<_> = values.into_iter().map(|value| OscType::Float(value as f32)).collect();
        [name.into(), if content.len() == 1 { content.remove(0) } else { OscType::Array(OscArray { content }) }]
    })
}

fn levels(spec: &VoiceSpec) -> Controls {
    let pitch = spec.hz.map(|hz| ("freq", hz.0 * spec.bend()));
    [("amp", spec.gain().into()), ("pan", spec.pan().into())]
        .into_iter()
        .chain(pitch)
        .map(|(name, value)| (name, vec![value]))
        .collect()
}

fn set(node: i32, controls: Controls) -> OscPacket {
    message("/n_set", [node.into()].into_iter().chain(arguments(controls)).collect())
}

impl Notes {
    pub fn new() -> Self {
        let group = FIRST_NODE + (std::process::id() % 1000) as i32 * NODES;
        Self { group, nodes_made: 0, sounding: FxHashMap::default(), rings_until: Seconds(0.0) }
    }

    pub fn next_node(&mut self) -> i32 {
        self.nodes_made = self.nodes_made % (NODES - 1) + 1;
        self.group + self.nodes_made
    }

    pub fn forget(&mut self) {
        self.sounding.clear();
        self.rings_until = Seconds(0.0);
    }

    fn new_synth(&self, name: &str, node: i32, spec: &VoiceSpec, controls: Vec<(&str, Vec<f64>)>) -> OscPacket {
        let head = [name.into(), node.into(), ADD_TO_TAIL.into(), self.group.into()];
        message("/s_new", head.into_iter().chain(arguments(levels(spec).into_iter().chain(controls))).collect())
    }

    /// Each message with its time. `users` is the SynthDef that plays in place of the built-in one.
    pub fn start(
        &mut self,
        attack: &Attack,
        spec: VoiceSpec,
        users: Option<&str>,
        at: Seconds,
    ) -> Vec<(Seconds, OscPacket)> {
        let node = self.next_node();
        let duration = attack.duration + attack.tempo.time_of(attack.note.pedalled());
        let (message, ring) = match (users, spec.source) {
            (Some(name), _) => {
                let controls = users_controls(attack, &spec, duration);
                let controls = controls.iter().map(|(name, value)| (&**name, vec![*value])).collect();
                (self.new_synth(name, node, &spec, controls), duration)
            }
            (_, Source::Tone(instrument)) => {
                let name = definitions::name(instrument, &spec.timbre);
                let controls = definitions::tone_controls(instrument, &spec, duration);
                let ring = match spec.ending {
                    Ending::Rings => definitions::ring(instrument, &spec).unwrap_or(duration),
                    Ending::After(tail) => duration + tail,
                    Ending::WithNote => duration,
                };
                (self.new_synth(&name, node, &spec, controls), ring)
            }
            (_, Source::Stroke(stroke)) => {
                return stroke.layers.iter().flatten().flat_map(|layer| self.strike(layer, &spec, at)).collect();
            }
            (_, Source::Nothing) => return Vec::new(),
        };
        self.rings_until = self.rings_until.max(at + ring);
        self.sounding.insert(attack.id, Sounding { node, spec, is_users: users.is_some() });
        vec![(at, message)]
    }

    fn strike(&mut self, layer: &Layer, spec: &VoiceSpec, at: Seconds) -> Vec<(Seconds, OscPacket)> {
        self.rings_until = self.rings_until.max(at + Seconds::from_millis(layer.decay_ms));
        let burst = |number: u8| {
            let layer =
                if number < layer.bursts { Layer { decay_ms: 3000.0 * Layer::BURST.0, ..*layer } } else { *layer };
            let message = self.new_synth(definitions::STROKE, -1, spec, definitions::stroke_controls(&layer, spec));
            (at + Seconds(f64::from(number) * Layer::BURST.0), message)
        };
        (0..=layer.bursts).map(burst).collect()
    }

    /// Gives the message that changes a sounding note, and its time.
    pub fn change(&mut self, instruction: &Instruction, at: Seconds) -> Option<(Seconds, OscPacket)> {
        match *instruction {
            Instruction::Fade(id, time) => {
                let Sounding { node, spec, is_users } = self.sounding.remove(&id)?;
                match spec.ending {
                    _ if is_users => Some((at + time, set(node, vec![("gate", vec![0.0])]))),
                    Ending::WithNote => Some((at, release(node, time))),
                    Ending::After(tail) => {
                        Some((at, set(node, vec![("release", vec![(time + tail).0]), ("gate", vec![0.0])])))
                    }
                    Ending::Rings => None,
                }
            }
            Instruction::Choke(id) => Some((at, release(self.sounding.remove(&id)?.node, QUICK_FADE))),
            Instruction::Move(id, Moving::Dial(dial), value) if dial.is_handed_on() => {
                let sounding = self.sounding.get(&id).filter(|sounding| sounding.is_users)?;
                Some((at, set(sounding.node, vec![(dial.param().row().name, vec![value.into()])])))
            }
            Instruction::Move(id, moving, value) => {
                let Sounding { node, spec, .. } = self.sounding.get_mut(&id)?;
                spec.set(moving, value);
                let cutoff = (moving == Moving::Cutoff).then(|| ("cutoff", vec![value.into()]));
                let quality =
                    (moving == Moving::Dial(Dial::Resonance)).then(|| ("rq", vec![spec.timbre.quality().recip()]));
                Some((at, set(*node, levels(spec).into_iter().chain(cutoff).chain(quality).collect())))
            }
            Instruction::Remix(id, strip) => {
                let Sounding { node, spec, .. } = self.sounding.get_mut(&id)?;
                spec.strip = strip;
                Some((at, set(*node, levels(spec))))
            }
            _ => None,
        }
    }
}

/// Whether a user's SynthDef gets a number that a note carries as it is, under the parameter's own name.
fn is_handed_on(param: &Param) -> bool {
    use Param::*;
    match param {
        // It gets these in seconds.
        Attack | Release => false,
        // These have gone into `freq` and `amp`, or have chosen the sound.
        Transpose | Detune | Fader | Instrument | Sample | Program | Wave => false,
        Velocity | Channel | Pan | Volume | Modulation | Pressure | Bend | OffVelocity | BendRange => true,
        Legato | Staccato | RandomVelocity | RandomTime | Cutoff | Resonance | ReverbSend | DelaySend => true,
        Scale | Rotate | Step | Key | SampleIndex | Part | Gain | Length | Swing => true,
        Controller(_) | Custom(_) => true,
        // A piece may mean its SynthDef's own controls of these names.
        Decay | Sustain | HighPass | FilterEnvelope | FilterDecay | Drive | Crush | Unison | Spread | Sub | Noise => {
            true
        }
        Fm | FmRatio | Vibrato | VibratoRate | Glide | Cut | Tune | Begin | End | Speed | Fit | Slices | Slice => true,
    }
}

/// The controls of SuperCollider's own events, and every number that the note or its actor carries.
fn users_controls(attack: &Attack, spec: &VoiceSpec, duration: Seconds) -> Vec<(String, f64)> {
    let Attack { score, note, .. } = attack;
    let own = attack.own_values();
    let with_patch = attack.all_values();
    let mut controls = vec![("sustain".into(), duration.0)];
    if with_patch.has(&Param::Attack) {
        controls.push(("attack".into(), spec.timbre.attack.0));
    }
    if with_patch.has(&Param::Release) {
        controls.push(("release".into(), spec.timbre.release.0));
    }
    // An actor's pan has gone into the `pan` of every note.
    let of_actor = score.actor(note).values.iter().filter(|(param, _)| *param != Param::Pan);
    for (param, value) in of_actor.chain(own.iter()).filter(|(param, _)| is_handed_on(param)) {
        controls.extend(value.number().map(|number| (param.to_string(), number)));
    }
    controls
}
