//! A patch's values, and the part of a sample that a note plays, in SuperDirt's terms.

use bpd_core::param::{Dial, Dials, Excerpt};
use bpd_core::perform::Attack;
use bpd_core::units::Seconds;
use rosc::OscType;

use super::Numbers;

/// SuperDirt's `shape` is a square wave at 1. Here it is about as rough as the greatest `drive`.
const SHAPE_FOR_FULL_DRIVE: f64 = 0.7;

pub fn of_patch(dials: &Dials) -> Numbers {
    let translated = |(dial, number): (Dial, f32)| match (dial, f64::from(number)) {
        (_, 0.0) => None,
        (Dial::HighPass, hz) => Some(("hcutoff", hz)),
        (Dial::Drive, amount) => Some(("shape", SHAPE_FOR_FULL_DRIVE * amount)),
        (Dial::Crush, bits) => Some(("crush", bits.max(1.0))),
        (Dial::Cut, group) => Some(("cut", group.round())),
        _ => None,
    };
    dials.iter().filter_map(translated).collect()
}

pub fn excerpt(attack: &Attack) -> Excerpt {
    Excerpt::of(&Dials::of_sound(&attack.all_values()))
}

/// These take the place of the note's own values. A note that has only SuperDirt's own keys needs none.
pub fn of_excerpt(attack: &Attack, cycle: Seconds) -> Vec<(&'static str, OscType)> {
    let voicing = attack.score.voicing(&attack.note);
    let is_of_patch = |dial| voicing.of_patch.get(dial).is_some();
    let Excerpt { begin, end, mut speed, is_fitted } = excerpt(attack);
    if !(is_fitted
        || voicing.dials.get(Dial::Slices).is_some()
        || [Dial::Begin, Dial::End, Dial::Speed].into_iter().any(is_of_patch))
    {
        return Vec::new();
    }
    if is_fitted && attack.duration.0 > 0.0 {
        // With the unit `c`, the whole file lasts a cycle at a speed of 1.
        speed *= (end - begin) * cycle.0 / attack.duration.0;
    }
    let numbers =
        [("begin", begin), ("end", end), ("speed", speed)].map(|(name, number)| (name, OscType::Float(number as f32)));
    numbers.into_iter().chain(is_fitted.then(|| ("unit", "c".into()))).collect()
}
