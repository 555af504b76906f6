//! A note as SuperDirt's `/dirt/play`.

use bpd_core::grammar::Role;
use bpd_core::param::{Level, Param, Value};
use bpd_core::perform::{Attack, Cue};
use rosc::OscType;

use super::packet::{argument, pairs};

const PITCHED_SOUND: &str = "superpiano";
/// At the usual velocity and volume this gives SuperDirt's own 0.4. Its `gain` is far from linear, so it is left alone.
const FULL_AMP: f64 = 0.4 * 127.0 / 64.0;

/// Whether SuperDirt gets a value that a note carries as it is, under the parameter's own name.
fn is_handed_on(param: &Param) -> bool {
    use Param::*;
    match param {
        // `arguments` gives these in SuperDirt's own terms.
        Sample | Instrument | Attack | Release | Cutoff | Resonance | Detune => false,
        // bpd has acted on these already, or SuperDirt means something else by their names.
        Legato | Staccato | Transpose | RandomVelocity | RandomTime | Scale | Wave | Program => false,
        Velocity | Channel | Pan | Volume | Modulation | Pressure | Bend | OffVelocity | BendRange => true,
        Fader | ReverbSend | DelaySend | Rotate | SampleIndex | Part | Gain | Length | Swing => true,
        Controller(_) | Custom(_) => true,
    }
}

/// The names and values of the message. `None` for what makes no sound.
pub fn arguments(cue: &Cue, attack: &Attack) -> Option<Vec<OscType>> {
    let Attack { note, score, duration, tempo, .. } = attack;
    let sound = score.sound(note.sym);
    if !matches!(sound.role, Role::Plays) {
        return None;
    }
    let patch = score.patch(note);
    let name = match patch.values.get(&Param::Sample).or(score.value(note, &Param::Instrument)) {
        Some(Value::Text(name)) => name,
        _ if note.pitch.is_some() => PITCHED_SOUND,
        _ => &sound.name,
    };
    let volume = f64::from(note.levels[Level::Volume]);
    let if_given = |param: Param, number: f64| patch.values.has(&param).then_some(number);
    let translated = [
        ("cps", Some(tempo.time_of(score.meter.bar()).0.recip())),
        ("cycle", Some(cue.beat.to_f64() / score.meter.bar().to_f64())),
        ("delta", Some(duration.0)),
        ("amp", Some(FULL_AMP * f64::from(note.velocity.min(127.0)) / 127.0 * volume / 100.0)),
        ("pan", Some((0.5 + f64::from(Level::side(note.levels[Level::Pan])) / 2.0).clamp(0.0, 1.0))),
        ("note", note.pitch.map(|pitch| pitch.hz.shifted(patch.shift(note)).to_key() - 60.0)),
        ("sustain", note.pitch.map(|_| duration.0)),
        ("cutoff", patch.timbre.cutoff.map(|cutoff| cutoff.0)),
        ("resonance", if_given(Param::Resonance, 1.0 - 0.5 / patch.timbre.quality())),
        ("attack", if_given(Param::Attack, patch.timbre.attack.0)),
        ("release", if_given(Param::Release, patch.timbre.release.0)),
    ];
    let handed_on = patch.values.iter().filter(|(param, _)| is_handed_on(param));
    let handed_on: Vec<_> = handed_on.map(|(param, value)| (param.name(), argument(value.clone()))).collect();

    let mut arguments = vec![("s".into(), name.into())];
    for (name, number) in translated {
        // A value that the piece gives under SuperDirt's own name wins.
        if let Some(number) = number
            && handed_on.iter().all(|(given, _)| given != name)
        {
            arguments.push((name.into(), OscType::Float(number as f32)));
        }
    }
    arguments.extend(handed_on);
    Some(pairs(arguments))
}
