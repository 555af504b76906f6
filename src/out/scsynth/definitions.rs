//! The built-in instruments as SuperCollider has them.

use super::synthdef::Operator::{Add, Multiply};
use super::synthdef::Rate::{Audio, Control};
use super::synthdef::{Input, SynthDef};
use crate::timbre::{Layer, Timbre, Wave};
use crate::units::Seconds;

pub const STROKE: &str = "bpd_stroke";
pub const COUNT: usize = 2 * Wave::ALL.len() + 1;

const DO_NOTHING: Input = Input::Constant(0.0);
const FREE_SELF: Input = Input::Constant(2.0);
/// Joins the steps of a glide.
const SMOOTHING_SECONDS: Input = Input::Constant(0.05);
const CUTOFF_SMOOTHING_SECONDS: Input = Input::Constant(0.02);

fn name(wave: Wave, is_filtered: bool) -> String {
    format!("bpd_{}{}", wave.name(), if is_filtered { "_filtered" } else { "" })
}

pub fn tone_name(timbre: &Timbre) -> String {
    name(timbre.wave, timbre.cutoff.is_some())
}

pub fn tone_controls(timbre: &Timbre, duration: Seconds) -> Vec<(&'static str, f64)> {
    // If bpd is killed, a note still ends. The margin is for a tempo that falls while it sounds.
    let life = 10.0 + 8.0 * duration.0;
    let filter = timbre.cutoff.map(|cutoff| [("cutoff", cutoff.0), ("rq", timbre.quality().recip())]);
    [("attack", timbre.attack.0), ("life", life)].into_iter().chain(filter.into_iter().flatten()).collect()
}

pub fn stroke_controls(layer: &Layer) -> Vec<(&'static str, f64)> {
    let (from, to, decay) = (Layer::START * layer.hz, layer.drop * layer.hz, layer.decay_ms / 1000.0);
    vec![
        ("from", from),
        ("to", to),
        ("decay", decay),
        ("tone", 1.0 - layer.noise),
        ("noise", 3.0 * layer.noise),
        ("brightness", layer.brightness_hz),
    ]
}

pub fn all() -> Vec<Vec<u8>> {
    let tones = Wave::ALL
        .into_iter()
        .flat_map(|wave| [false, true].map(|is_filtered| tone(wave, is_filtered).encode(&name(wave, is_filtered))));
    tones.chain([stroke().encode(STROKE)]).collect()
}

/// Rises to 1 and stays there until the gate forces its release, which frees the synth.
fn envelope(def: &mut SynthDef, attack: Input) -> Input {
    const NO_LOOP: f32 = -99.0;
    let [zero, one, two] = [0.0, 1.0, 2.0].map(Input::from);
    let (linear, release_node) = (one, one);
    let head = [def.control("gate"), one, zero, one, FREE_SELF, zero, two, release_node, NO_LOOP.into()];
    def.unit("EnvGen", Audio, &[&head[..], &[one, attack, linear, zero], &[zero, 0.1.into(), linear, zero]].concat())
}

fn tone(wave: Wave, is_filtered: bool) -> SynthDef {
    let mut def = SynthDef::new(&[
        ("freq", 440.0),
        ("amp", 0.1),
        ("pan", 0.0),
        ("gate", 1.0),
        ("attack", 0.02),
        ("life", 60.0),
        ("cutoff", 2000.0),
        ("rq", 1.0),
    ]);
    let [frequency, level, pan] =
        ["freq", "amp", "pan"].map(|name| def.unit("Lag", Control, &[def.control(name), SMOOTHING_SECONDS]));
    let (mut signal, gain) = match wave {
        Wave::Sine => (def.unit("SinOsc", Audio, &[frequency, 0.0.into()]), 1.0),
        Wave::Triangle => (def.unit("LFTri", Audio, &[frequency, 0.0.into()]), 1.0),
        // The band-limited ones swing only half as far.
        Wave::Square => (def.unit("Pulse", Audio, &[frequency, 0.5.into()]), 2.0),
        Wave::Sawtooth => (def.unit("Saw", Audio, &[frequency]), 2.0),
    };
    if is_filtered {
        let cutoff = def.unit("Lag", Control, &[def.control("cutoff"), CUTOFF_SMOOTHING_SECONDS]);
        signal = def.unit("RLPF", Audio, &[signal, cutoff, def.control("rq")]);
    }
    def.unit("Line", Control, &[0.0.into(), 1.0.into(), def.control("life"), FREE_SELF]);
    let attack = def.control("attack");
    let envelope = envelope(&mut def, attack);
    let (signal, level) = (def.apply(Multiply, signal, envelope), def.apply(Multiply, level, gain.into()));
    def.output(signal, pan, level);
    def
}

fn stroke() -> SynthDef {
    let mut def = SynthDef::new(&[
        ("amp", 0.1),
        ("pan", 0.0),
        ("gate", 1.0),
        ("from", 320.0),
        ("to", 48.0),
        ("decay", 0.3),
        ("tone", 1.0),
        ("noise", 0.0),
        ("brightness", 1200.0),
    ]);
    let [level, pan, from, to, decay, tone_share, noise_share, brightness] =
        ["amp", "pan", "from", "to", "decay", "tone", "noise", "brightness"].map(|name| def.control(name));
    let frequency = def.unit("XLine", Audio, &[from, to, decay, DO_NOTHING]);
    let sine = def.unit("SinOsc", Audio, &[frequency, 0.0.into()]);
    let noise = def.unit("WhiteNoise", Audio, &[]);
    let noise = def.unit("BPF", Audio, &[noise, brightness, 0.667.into()]);
    let (sine, noise) = (def.apply(Multiply, sine, tone_share), def.apply(Multiply, noise, noise_share));
    let shapes =
        [def.unit("XLine", Audio, &[1.0.into(), 0.001.into(), decay, FREE_SELF]), envelope(&mut def, 0.0005.into())];
    let mix = def.apply(Add, sine, noise);
    let signal = shapes.into_iter().fold(mix, |signal, shape| def.apply(Multiply, signal, shape));
    def.output(signal, pan, level);
    def
}
