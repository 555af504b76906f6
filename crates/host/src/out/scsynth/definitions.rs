//! The built-in instruments as SuperCollider has them.

use super::synthdef::Operator::{Add, Greater, Multiply};
use super::synthdef::Rate::{Audio, Control};
use super::synthdef::{Input, SynthDef};
use bpd_core::instrument::{Analogue, Body, INSTRUMENTS, Instrument, Model, Pair};
use bpd_core::param::Dial;
use bpd_core::synth::VoiceSpec;
use bpd_core::timbre::{Layer, Timbre, Wave};
use bpd_core::units::{Cents, Hertz, Seconds};

pub const STROKE: &str = "bpd_stroke";

/// A name, and a value or those of an array.
pub type Controls = Vec<(&'static str, Vec<f64>)>;

const DO_NOTHING: Input = Input::Constant(0.0);
const FREE_SELF: Input = Input::Constant(2.0);
const ZERO: Input = Input::Constant(0.0);
const ONE: Input = Input::Constant(1.0);
/// Joins the steps of a glide.
const SMOOTHING_SECONDS: Input = Input::Constant(0.05);
const CUTOFF_SMOOTHING_SECONDS: Input = Input::Constant(0.02);
/// Below half of any usual sample rate.
const HIGHEST: Hertz = Hertz(19_000.0);
/// With more, a definition would not fit in one datagram on macOS.
const MOST_MODES: usize = 54;

/// `bpd_` and the instrument's name. A wave that is not its own is added, and `synth` goes by its wave alone.
pub fn name(instrument: &Instrument, timbre: &Timbre) -> String {
    let wave = timbre.wave.name();
    match instrument.model {
        _ if instrument.name == "synth" => {
            format!("bpd_{wave}{}", if timbre.cutoff.is_some() { "_filtered" } else { "" })
        }
        Model::Subtractive(_) if timbre.wave != instrument.timbre.wave => format!("bpd_{}_{wave}", instrument.name),
        _ => format!("bpd_{}", instrument.name),
    }
}

fn filter_controls(timbre: &Timbre) -> Controls {
    let filter =
        |cutoff: Hertz| vec![("cutoff", vec![cutoff.0.min(HIGHEST.0)]), ("rq", vec![timbre.quality().recip()])];
    timbre.cutoff.map(filter).unwrap_or_default()
}

/// The attack, and any decay of the note's patch.
fn envelope_controls(spec: &VoiceSpec) -> Controls {
    let mut controls = vec![("attack", vec![spec.timbre.attack.0])];
    if spec.dials.get(Dial::Decay).is_some() {
        controls.push(("fallTime", vec![spec.time(Dial::Decay).0]));
        controls.push(("fallLevel", vec![spec.dials.number(Dial::Sustain).into()]));
    }
    controls
}

/// What depends on the note's pitch and force.
fn model_controls(model: Model, hz: Hertz, force: f32) -> Controls {
    match model {
        Model::Subtractive(analogue) if analogue.opening > 0.0 => {
            vec![("opening", vec![(analogue.opening * force).into()])]
        }
        Model::Fm(pairs) => {
            let each = |read: fn(Pair) -> f64| pairs.iter().map(|pair| read(pair.played(hz, force))).collect();
            vec![
                ("indices", each(|pair| pair.index)),
                ("levels", each(|pair| pair.level)),
                ("decays", each(|pair| pair.decay.0)),
            ]
        }
        Model::Modal(body) => {
            let modes = (0..MOST_MODES).map_while(body).map(|mode| mode.played(hz, force));
            let (levels, decays) =
                modes.map(|mode| (if mode.ratio * hz.0 < HIGHEST.0 { mode.level } else { 0.0 }, mode.decay.0)).unzip();
            vec![("levels", levels), ("decays", decays)]
        }
        _ => Vec::new(),
    }
}

/// How long it rings if nothing ends it.
pub fn ring(instrument: &Instrument, spec: &VoiceSpec) -> Option<Seconds> {
    instrument.model.decay(spec.pitch(), spec.force).map(|decay| Seconds(1.2 * decay.0))
}

pub fn tone_controls(instrument: &Instrument, spec: &VoiceSpec, duration: Seconds) -> Controls {
    // If bpd is killed, a note still ends. The margin is for a tempo that falls while it sounds.
    let life = ring(instrument, spec).map_or(10.0 + 8.0 * duration.0, |ring| ring.0);
    [
        vec![("life", vec![life])],
        envelope_controls(spec),
        filter_controls(&spec.timbre),
        model_controls(instrument.model, spec.pitch(), spec.force),
    ]
    .concat()
}

pub fn stroke_controls(layer: &Layer, spec: &VoiceSpec) -> Controls {
    let hz = layer.hz * spec.bend();
    let [tone, noise] = layer.levels();
    let own = [
        ("from", Layer::START * hz),
        ("to", layer.drop * hz),
        ("fall", layer.fall().0),
        ("decay", layer.decay_ms / 1000.0),
        ("tone", tone),
        ("noise", noise),
        ("brightness", layer.brightness_hz * spec.tuning()),
    ];
    own.into_iter()
        .map(|(name, value)| (name, vec![value]))
        .chain(filter_controls(&spec.timbre))
        .chain(envelope_controls(spec))
        .collect()
}

pub fn all() -> Vec<Vec<u8>> {
    let mut all = std::collections::BTreeMap::from([(STROKE.to_owned(), stroke())]);
    for instrument in INSTRUMENTS.iter().filter(|instrument| !matches!(instrument.model, Model::Kit)) {
        for (wave, cutoff) in Wave::ALL.into_iter().flat_map(|wave| [(wave, Some(HIGHEST)), (wave, None)]) {
            let timbre = Timbre { wave, cutoff, ..instrument.timbre };
            all.entry(name(instrument, &timbre)).or_insert_with(|| tone(instrument, &timbre));
        }
    }
    all.iter().map(|(name, def)| def.encode(name)).collect()
}

fn with_usual_controls(timbre: &Timbre, own: Controls) -> SynthDef {
    let usual = [
        ("amp", 0.1),
        ("pan", 0.0),
        ("gate", 1.0),
        ("attack", timbre.attack.0),
        ("cutoff", HIGHEST.0),
        ("rq", 1.0),
        ("fallTime", 0.1),
        ("fallLevel", 1.0),
    ];
    SynthDef::new(usual.into_iter().map(|(name, value)| (name, vec![value])).chain(own).collect())
}

/// From a level, by 60 dB in a time.
fn fall(def: &mut SynthDef, level: Input, time: Input) -> Input {
    // It goes on falling for as long again, where a line would stay at its end.
    let twice = def.apply(Multiply, time, 2.0.into());
    let line = def.unit("XLine", Control, &[ONE, 1e-6.into(), twice, DO_NOTHING]);
    def.apply(Multiply, line, level)
}

/// Adds the filter, and an envelope that rises to 1, falls to a level, and stays there until the gate releases it and frees the synth.
fn finish(mut def: SynthDef, mut signal: Input, cutoff: Option<Input>, gain: f32) -> SynthDef {
    const NO_LOOP: f32 = -99.0;
    const CURVED: Input = Input::Constant(5.0);
    if let Some(cutoff) = cutoff {
        let cutoff = def.unit("Clip", Control, &[cutoff, 20.0.into(), (HIGHEST.0 as f32).into()]);
        signal = def.unit("RLPF", Audio, &[signal, cutoff, def.control("rq")]);
    }
    let head = [def.control("gate"), ONE, ZERO, ONE, FREE_SELF, ZERO, 3.0.into(), 2.0.into(), NO_LOOP.into()];
    let rise = [ONE, def.control("attack"), ONE, ZERO];
    let decay = [def.control("fallLevel"), def.control("fallTime"), CURVED, (-3.5).into()];
    let release = [ZERO, def.control("release"), CURVED, (-4.0).into()];
    let envelope = def.unit("EnvGen", Audio, &[&head[..], &rise, &decay, &release].concat());
    let [level, pan] = ["amp", "pan"].map(|name| def.unit("Lag", Control, &[def.control(name), SMOOTHING_SECONDS]));
    let signal = def.apply(Multiply, signal, envelope);
    let level = def.apply(Multiply, level, gain.into());
    def.output(signal, pan, level);
    def
}

fn oscillator(def: &mut SynthDef, wave: Wave, frequency: Input) -> Input {
    // The band-limited ones swing only half as far.
    let (signal, gain) = match wave {
        Wave::Sine => return def.unit("SinOsc", Audio, &[frequency, ZERO]),
        Wave::Triangle => return def.unit("LFTri", Audio, &[frequency, ZERO]),
        Wave::Square => (def.unit("Pulse", Audio, &[frequency, 0.5.into()]), 2.0),
        Wave::Sawtooth => (def.unit("Saw", Audio, &[frequency]), 2.0),
    };
    def.apply(Multiply, signal, gain.into())
}

fn subtractive(def: &mut SynthDef, analogue: Analogue, wave: Wave, frequency: Input) -> Input {
    let centre = oscillator(def, wave, frequency);
    if analogue.spread.0 == 0.0 {
        return centre;
    }
    Analogue::SIDES.into_iter().fold(centre, |sum, side| {
        let frequency =
            def.apply(Multiply, frequency, (Hertz(1.0).shifted(Cents(side * analogue.spread.0)).0 as f32).into());
        let side = oscillator(def, wave, frequency);
        def.unit("MulAdd", Audio, &[side, Analogue::SIDE_LEVEL.into(), sum])
    })
}

fn fm(def: &mut SynthDef, pairs: [Pair; 2], frequency: Input) -> Input {
    pairs.iter().enumerate().fold(ZERO, |sum, (number, pair)| {
        let [carrier, modulator] =
            [pair.carrier, pair.modulator].map(|ratio| def.apply(Multiply, frequency, (ratio as f32).into()));
        let [index, level, decay] = ["indices", "levels", "decays"].map(|name| def.element(name, number));
        let index = fall(def, index, (pair.dulling.0 as f32).into());
        let level = fall(def, level, decay);
        let modulator = def.unit("SinOsc", Audio, &[modulator, ZERO]);
        let shift = def.apply(Multiply, modulator, index);
        let carrier = def.unit("SinOsc", Audio, &[carrier, shift]);
        def.unit("MulAdd", Audio, &[carrier, level, sum])
    })
}

fn modal(def: &mut SynthDef, body: Body, frequency: Input) -> Input {
    // Some servers give an impulse in the very first sample to the filters twice. So it is the edge of a later step.
    let line = def.unit("Line", Audio, &[ZERO, 2.0.into(), 0.0002.into(), DO_NOTHING]);
    let step = def.apply(Greater, line, ONE);
    let half = def.unit("HPZ1", Audio, &[step]);
    let blow = def.apply(Add, half, half);
    (0..MOST_MODES).map_while(body).enumerate().fold(ZERO, |sum, (number, mode)| {
        let frequency = def.apply(Multiply, frequency, (mode.ratio as f32).into());
        let ring = def.unit("Ringz", Audio, &[blow, frequency, def.element("decays", number)]);
        def.unit("MulAdd", Audio, &[ring, def.element("levels", number), sum])
    })
}

fn tone(instrument: &Instrument, timbre: &Timbre) -> SynthDef {
    let own = [("freq", Hertz::CONCERT_A.0), ("life", 60.0), ("release", timbre.release.0)]
        .map(|(name, value)| (name, vec![value]));
    let mut def =
        with_usual_controls(timbre, [own.into(), model_controls(instrument.model, Hertz::CONCERT_A, 0.5)].concat());
    let frequency = def.unit("Lag", Control, &[def.control("freq"), SMOOTHING_SECONDS]);
    let mut cutoff = def.unit("Lag", Control, &[def.control("cutoff"), CUTOFF_SMOOTHING_SECONDS]);
    let signal = match instrument.model {
        Model::Subtractive(analogue) => {
            if analogue.opening > 0.0 {
                let opening = def.control("opening");
                let opening = fall(&mut def, opening, (Analogue::CLOSING.0 as f32).into());
                cutoff = def.unit("MulAdd", Control, &[opening, cutoff, cutoff]);
            }
            subtractive(&mut def, analogue, timbre.wave, frequency)
        }
        Model::Fm(pairs) => fm(&mut def, pairs, frequency),
        Model::Modal(body) => modal(&mut def, body, frequency),
        Model::Kit => ZERO,
    };
    def.unit("Line", Control, &[ZERO, ONE, def.control("life"), FREE_SELF]);
    finish(def, signal, timbre.cutoff.map(|_| cutoff), instrument.gain)
}

fn stroke() -> SynthDef {
    let own = [
        ("from", 320.0),
        ("to", 48.0),
        ("fall", 0.3),
        ("decay", 0.3),
        ("tone", 1.0),
        ("noise", 0.0),
        ("brightness", 1200.0),
        ("release", 0.1),
    ];
    let mut def = with_usual_controls(&Timbre::STRUCK, own.map(|(name, value)| (name, vec![value])).into());
    let [from, to, fall, decay, tone_share, noise_share, brightness, _] = own.map(|(name, _)| def.control(name));
    let frequency = def.unit("XLine", Audio, &[from, to, fall, DO_NOTHING]);
    let sine = def.unit("SinOsc", Audio, &[frequency, ZERO]);
    let noise = def.unit("WhiteNoise", Audio, &[]);
    let noise = def.unit("BPF", Audio, &[noise, brightness, (Layer::NOISE_QUALITY.recip() as f32).into()]);
    let sine = def.apply(Multiply, sine, tone_share);
    let noise = def.apply(Multiply, noise, noise_share);
    let mix = def.apply(Add, sine, noise);
    let shape = def.unit("XLine", Audio, &[ONE, 0.001.into(), decay, FREE_SELF]);
    let signal = def.apply(Multiply, mix, shape);
    let cutoff = def.control("cutoff");
    finish(def, signal, Some(cutoff), 1.0)
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_definition_fits_in_the_smallest_datagram_of_any_system() {
        assert!(super::all().iter().all(|definition| definition.len() < 9000));
    }
}
