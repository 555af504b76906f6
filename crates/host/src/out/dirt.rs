//! A note as SuperDirt's `/dirt/play`, as near to the built-in sound as SuperDirt's own parts allow.
//!
//! What is said here of SuperDirt is from its `classes/DirtEvent.sc` and `synths/core-synths.scd`.

mod dials;
mod envelope;
mod sends;
mod sounds;

use bpd_core::grammar::Role;
use bpd_core::param::Param;
use bpd_core::perform::{Attack, Cue};
use bpd_core::synth::VoiceSpec;
use bpd_core::timbre::Timbre;
use rosc::{OscPacket, OscType};

use bpd_live::osc::{argument, message, pairs};
use sends::{Orbits, Sends};
use sounds::Sound;

/// Numbers under SuperDirt's names.
type Numbers = Vec<(&'static str, f64)>;

/// At the usual velocity and volume, a sample then has SuperDirt's own `amp` of 0.4.
const SAMPLE_AMP: f64 = 0.4 / (0.35 * 64.0 / 127.0);
/// Makes the synth `default` as loud as the built-in `synth`.
const TONE_AMP: f64 = 1.65;

/// Whether SuperDirt gets a value that a note carries as it is, under the parameter's own name.
fn is_handed_on(param: &Param) -> bool {
    use Param::*;
    match param {
        // It gets these in its own terms.
        Sample | Instrument | Attack | Release | Cutoff | Resonance | Detune | Fader | ReverbSend | DelaySend => false,
        // bpd has acted on these already, or SuperDirt means something else by their names.
        Legato | Staccato | Transpose | RandomVelocity | RandomTime | Scale | Wave | Program | Pan => false,
        Velocity | Channel | Volume | Modulation | Pressure | Bend | OffVelocity | BendRange => true,
        Rotate | Step | Key | SampleIndex | Part | Gain | Length | Swing => true,
        Controller(_) | Custom(_) => true,
        // A piece may mean SuperDirt's own keys of these names.
        Decay | Sustain | HighPass | FilterEnvelope | FilterDecay | Drive | Crush | Unison | Spread | Sub | Noise => {
            true
        }
        Fm | FmRatio | Vibrato | VibratoRate | Glide | Cut | Tune | Begin | End | Speed | Fit | Slices | Slice => true,
    }
}

#[derive(Default)]
pub struct Dirt {
    orbits: Orbits,
}

impl Dirt {
    /// A stroke of the tabla may take two samples, and what makes no sound takes none.
    pub fn messages(&mut self, cue: &Cue, attack: &Attack) -> Vec<OscPacket> {
        let Attack { note, score, duration, tempo, .. } = attack;
        let is_sound = matches!(score.sound(note.sym).role, Role::Plays);
        let Some(spec) = VoiceSpec::to_translate(attack).filter(|_| is_sound) else { return Vec::new() };
        let bar = score.meter.bar();
        let cycle = tempo.time_of(bar);
        let sends = Sends::of(attack, &spec);
        let mut shared: Numbers = vec![
            ("cps", cycle.0.recip()),
            ("cycle", cue.beat.to_f64() / bar.to_f64()),
            ("delta", duration.0),
            ("pan", 0.5 + f64::from(spec.pan()) / 2.0),
        ];
        shared.extend(sends.numbers(*tempo));

        let values = attack.own_values();
        let values = values.iter().filter(|(param, _)| is_handed_on(param));
        let mut handed_on: Vec<_> = values.map(|(param, value)| (param.name(), argument(value.clone()))).collect();
        if !sends.is_dry() && handed_on.iter().all(|(name, _)| name != "orbit") {
            handed_on.push(("orbit".into(), self.orbits.orbit_for(sends).into()));
        }

        let play = |sound: Sound| {
            let mut handed_on = handed_on.clone();
            if !matches!(sound, Sound::Tone(_)) {
                for (name, value) in dials::of_excerpt(attack, cycle) {
                    handed_on.retain(|(given, _)| given != name);
                    handed_on.push((name.into(), value));
                }
            }
            let mut arguments = vec![("s".into(), OscType::from(sound.name()))];
            for (name, number) in shared.iter().copied().chain(numbers(&sound, attack, &spec, sends)) {
                // A value that the piece gives under SuperDirt's own name wins.
                if handed_on.iter().all(|(given, _)| given != name) {
                    arguments.push((name.into(), OscType::Float(number as f32)));
                }
            }
            arguments.extend(handed_on);
            message("/dirt/play", pairs(arguments))
        };
        sounds::of(attack, &spec).into_iter().map(play).collect()
    }
}

fn numbers(sound: &Sound, attack: &Attack, spec: &VoiceSpec, sends: Sends) -> Numbers {
    let gain = f64::from(spec.gain()) / sends.gain_of_echo_on_note();
    let note = spec.hz.map(|hz| ("note", hz.to_key() + 12.0 * spec.bend().log2() - 60.0));
    let values = attack.all_values();
    let written = values.timbre(Timbre::USUAL);
    let tuning = (spec.tuning() != 1.0).then(|| ("note", 12.0 * spec.tuning().log2()));
    let mut numbers = dials::of_patch(&spec.dials);
    let timbre = match sound {
        Sound::Tone(instrument) => {
            let shape = envelope::of_tone(instrument, attack, spec);
            // This synth has an `amp` too, so the note is scaled by it twice.
            numbers.push(("amp", (TONE_AMP * gain * shape.level).sqrt()));
            numbers.extend(note.into_iter().chain(shape.numbers));
            spec.timbre
        }
        Sound::Drum(sample) => {
            let shape = envelope::of_recording(attack, spec);
            numbers.extend([("amp", SAMPLE_AMP * gain * sample.level * shape.level), ("n", sample.index.into())]);
            numbers.extend(tuning.into_iter().chain(shape.numbers));
            written
        }
        Sound::Named(_) => {
            let shape = envelope::of_recording(attack, spec);
            numbers.push(("amp", SAMPLE_AMP * gain * shape.level));
            // A fitted sample has the speed and the length that its note's time asks for, whatever its pitch.
            let note = note.filter(|_| !dials::excerpt(attack).is_fitted);
            numbers.extend(note.or(tuning).into_iter().chain(shape.numbers));
            numbers.extend(note.map(|_| ("sustain", envelope::length(attack))));
            numbers.extend(values.number(&Param::SampleIndex).map(|index| ("n", index)));
            written
        }
    };
    if let Some(cutoff) = timbre.cutoff {
        // Its filter has a Q of 1000 to the power of `resonance`.
        numbers.extend([("cutoff", cutoff.0), ("resonance", (timbre.quality().log10() / 3.0).clamp(0.0, 1.0))]);
    }
    numbers
}
