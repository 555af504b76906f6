//! A note as SuperDirt's `/dirt/play`.

use rosc::OscType;

use super::osc::argument;
use crate::compile::Role;
use crate::control::{Level, Value};
use crate::perform::{Attack, Cue};
use crate::units::Cents;

const PITCHED_SOUND: &str = "superpiano";
/// At the usual velocity and volume this gives SuperDirt's own 0.4. Its `gain` is far from linear, so it is left alone.
const FULL_AMP: f64 = 0.4 * 127.0 / 64.0;
/// bpd has acted on these already, or they mean something else there.
const NOT_PASSED: [&str; 15] = [
    "s",
    "ins",
    "program",
    "legato",
    "staccato",
    "transpose",
    "detune",
    "wave",
    "filter",
    "filterQ",
    "attack",
    "release",
    "rndvel",
    "rndtime",
    "scale",
];

/// Name, value pairs. `None` for what makes no sound.
pub fn arguments(cue: &Cue, Attack { note, score, duration, tempo, .. }: &Attack) -> Option<Vec<OscType>> {
    let (patch, sound) =
        (score.patch(note), Some(score.sound(note.sym)).filter(|sound| matches!(sound.role, Role::Plays))?);
    let named = patch.value("s").or(patch.value("ins")).filter(|name| matches!(name, Value::Text(_)));
    let name = named
        .map_or_else(|| (if note.pitch.is_some() { PITCHED_SOUND } else { &sound.name }).to_owned(), Value::to_string);
    let (bar, level) = (score.bar.to_f64(), |level| f64::from(note.level(level)));
    let bend = Cents(patch.detune.0 + Cents::of_bend(note.level(Level::Bend), patch.bend_range).0);
    let numbers = [
        ("cps", Some(tempo.time_of(score.bar).0.recip())),
        ("cycle", Some(cue.beat.to_f64() / bar)),
        ("delta", Some(duration.0)),
        ("amp", Some(FULL_AMP * f64::from(note.velocity.min(127.0)) / 127.0 * level(Level::Volume) / 100.0)),
        ("pan", Some((0.5 + (level(Level::Pan) - 64.0) / 126.0).clamp(0.0, 1.0))),
        ("note", note.pitch.map(|pitch| pitch.hz.shifted(bend).to_key() - 60.0)),
        ("sustain", note.pitch.map(|_| duration.0)),
        ("cutoff", patch.timbre.cutoff.map(|cutoff| cutoff.0)),
        ("resonance", patch.value("filterQ").map(|_| 1.0 - 0.5 / patch.timbre.quality())),
        ("attack", patch.value("attack").map(|_| patch.timbre.attack.0)),
        ("release", patch.value("release").map(|_| patch.timbre.release.0)),
    ];
    let numbers = numbers.into_iter().filter(|(key, _)| NOT_PASSED.contains(key) || patch.value(key).is_none());
    let numbers = numbers.filter_map(|(key, number)| Some((key, OscType::Float(number? as f32))));
    let passed = patch
        .values
        .iter()
        .filter(|(key, _)| !NOT_PASSED.contains(&&**key))
        .map(|(key, value)| (&**key, argument(value.clone())));
    Some(
        [("s", name.into())]
            .into_iter()
            .chain(numbers)
            .chain(passed)
            .flat_map(|(key, value)| [key.into(), value])
            .collect(),
    )
}
