//! A note as SuperDirt's `/dirt/play`.

use rosc::OscType;

use super::packet::{argument, pairs};
use bpd_core::control::bpscript::{self, Trait};
use bpd_core::control::{Level, Value};
use bpd_core::grammar::Role;
use bpd_core::perform::{Attack, Cue};

const PITCHED_SOUND: &str = "superpiano";
/// At the usual velocity and volume this gives SuperDirt's own 0.4. Its `gain` is far from linear, so it is left alone.
const FULL_AMP: f64 = 0.4 * 127.0 / 64.0;

fn is_passed(key: &str) -> bool {
    bpscript::is_handed_on(key, Trait::NotForDirt)
}

/// Name, value pairs. `None` for what makes no sound.
pub fn arguments(cue: &Cue, Attack { note, score, duration, tempo, .. }: &Attack) -> Option<Vec<OscType>> {
    let (patch, sound) =
        (score.patch(note), Some(score.sound(note.sym)).filter(|sound| matches!(sound.role, Role::Plays))?);
    let named = patch.value("s").or(score.value(note, "ins")).filter(|name| matches!(name, Value::Text(_)));
    let name = named
        .map_or_else(|| (if note.pitch.is_some() { PITCHED_SOUND } else { &sound.name }).to_owned(), Value::to_string);
    let (bar, volume) = (score.bar.to_f64(), f64::from(note.level(Level::Volume)));
    let numbers = [
        ("cps", Some(tempo.time_of(score.bar).0.recip())),
        ("cycle", Some(cue.beat.to_f64() / bar)),
        ("delta", Some(duration.0)),
        ("amp", Some(FULL_AMP * f64::from(note.velocity.min(127.0)) / 127.0 * volume / 100.0)),
        ("pan", Some((0.5 + f64::from(Level::side(note.level(Level::Pan))) / 2.0).clamp(0.0, 1.0))),
        ("note", note.pitch.map(|pitch| pitch.hz.shifted(patch.shift(note)).to_key() - 60.0)),
        ("sustain", note.pitch.map(|_| duration.0)),
        ("cutoff", patch.timbre.cutoff.map(|cutoff| cutoff.0)),
        ("resonance", patch.value("filterQ").map(|_| 1.0 - 0.5 / patch.timbre.quality())),
        ("attack", patch.value("attack").map(|_| patch.timbre.attack.0)),
        ("release", patch.value("release").map(|_| patch.timbre.release.0)),
    ];
    let numbers = numbers.into_iter().filter(|(key, _)| !is_passed(key) || patch.value(key).is_none());
    let numbers = numbers.filter_map(|(key, number)| Some((key, OscType::Float(number? as f32))));
    let passed =
        patch.values.iter().filter(|(key, _)| is_passed(key)).map(|(key, value)| (&**key, argument(value.clone())));
    Some(pairs([("s", name.into())].into_iter().chain(numbers).chain(passed)))
}
