//! How a note rises and ends on SuperDirt.
//!
//! Its envelope is `attack`, `hold` and `release` from the note's start, whatever the note's length, so all three are
//! always sent. Apart from that, a gate ends the note after `sustain`, with a fade of `fadeTime`.

use bpd_core::instrument::{Ending, Instrument};
use bpd_core::param::{Dial, Param};
use bpd_core::perform::Attack;
use bpd_core::synth::VoiceSpec;
use bpd_core::timbre::Timbre;

use super::Numbers;

// Values of `curve`.
const STRAIGHT: f64 = 0.0;
const LINGERING: f64 = -3.5;
/// This one falls by 60 dB, evenly.
const DECAYING: f64 = -6.9;
/// So much of a lingering tail is loud enough to count.
const HEARD_SHARE_OF_TAIL: f64 = 0.6;
/// In seconds. No sample is longer.
const FOR_EVER: f64 = 3600.0;

/// The instruments that start much louder or softer than one even decay would have it, as measured.
const TRIMS: [(&str, f64); 2] = [("marimba", 1.5), ("tanpura", 0.65)];

pub struct Shape {
    pub numbers: Numbers,
    /// A factor of the note's level. It is below 1 for a note that is over before its attack is.
    pub level: f64,
}

/// All times are in seconds.
#[derive(Clone, Copy)]
struct Times {
    attack: f64,
    /// From the note's start to the start of its release.
    held: f64,
    release: f64,
}

impl Times {
    fn of(attack: &Attack, timbre: &Timbre) -> Self {
        let length = length(attack);
        let release = timbre.release.0.min(Timbre::LONGEST_RELEASE * length);
        Self { attack: timbre.attack.0, held: length - release, release }
    }

    fn shape(self, curve: f64) -> Shape {
        let attack = self.attack.min(self.held);
        let numbers =
            vec![("attack", attack), ("hold", self.held - attack), ("release", self.release), ("curve", curve)];
        Shape { numbers, level: if attack < self.attack { attack / self.attack } else { 1.0 } }
    }
}

pub fn of_tone(instrument: &Instrument, attack: &Attack, spec: &VoiceSpec) -> Shape {
    let mut times = Times::of(attack, &spec.timbre);
    if let Ending::After(tail) = spec.ending {
        times.release += tail.0;
    }
    let own_decay = instrument.model.decay(spec.pitch(), spec.force).map(|decay| (decay.0, DECAYING));
    let decays = own_decay.into_iter().chain(decay_of_patch(spec).map(|decay| (decay, LINGERING)));
    let Some((decay, curve)) = decays.min_by(|one, other| one.0.total_cmp(&other.0)) else {
        let mut shape = times.shape(if spec.ending == Ending::WithNote { STRAIGHT } else { LINGERING });
        shape.numbers.push(("sustain", times.held + times.release));
        return shape;
    };
    // The envelope is taken up by the decay, so the gate must end the note.
    let mut shape = Times { attack: times.attack, held: times.attack, release: decay }.shape(curve);
    let whole = times.attack + decay;
    let sustain = match spec.ending {
        Ending::WithNote => times.held + times.release,
        Ending::After(_) => times.held + HEARD_SHARE_OF_TAIL * times.release,
        Ending::Rings => whole,
    };
    shape.numbers.extend([("sustain", sustain.min(whole)), ("fadeTime", times.release)]);
    shape.level *= TRIMS.iter().find(|(name, _)| *name == instrument.name).map_or(1.0, |(_, trim)| *trim);
    shape
}

/// The time of a patch's decay. SuperDirt's envelope has no level to rest at, so only a decay to silence can be played.
fn decay_of_patch(spec: &VoiceSpec) -> Option<f64> {
    spec.dials.get(Dial::Decay).filter(|_| spec.dials.number(Dial::Sustain) == 0.0).map(|_| spec.time(Dial::Decay).0)
}

/// For as long as the key or the pedal is down.
pub fn length(Attack { note, duration, tempo, .. }: &Attack) -> f64 {
    (*duration + tempo.time_of(note.pedalled())).0
}

/// A sample or a synth has a shape of its own, unless the piece writes one.
pub fn of_recording(attack: &Attack, spec: &VoiceSpec) -> Shape {
    let values = attack.all_values();
    let mut times = Times::of(attack, &values.timbre(Timbre::RECORDED));
    if let Some(decay) = decay_of_patch(spec) {
        return Times { held: times.attack, release: decay, ..times }.shape(LINGERING);
    }
    if !values.has(&Param::Release) {
        times.held = FOR_EVER;
    }
    let is_written = values.has(&Param::Attack) || values.has(&Param::Release);
    if is_written { times.shape(STRAIGHT) } else { Shape { numbers: Vec::new(), level: 1.0 } }
}
