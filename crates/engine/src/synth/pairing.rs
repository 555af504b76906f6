//! Tells which effects of a changed chain are those that were sounding before.

use bpd_model::effect::{Chain, Effect, EffectKind, Slot};

use super::effects::Numbers;
use super::rack::{PING_PONG, ROOM};

/// What is written for an effect.
pub type Written = (Slot, Numbers);

/// For each new effect, the index of the old one that it continues. Pairs keep their order, because to move a sounding
/// effect would click: of two that change places, one is faded out and in again.
pub fn pair_off(old: &[Written], new: &[Effect]) -> [Option<usize>; Chain::MOST_EFFECTS] {
    // The greatest worth of any pairs among `old[o..]` and `new[n..]`.
    let mut best = [[0.0_f32; Chain::MOST_EFFECTS + 1]; ROOM + 1];
    for o in (0..old.len()).rev() {
        for n in (0..new.len()).rev() {
            let paired = worth(&old[o], &new[n]).map_or(0.0, |worth| worth + best[o + 1][n + 1]);
            best[o][n] = paired.max(best[o + 1][n]).max(best[o][n + 1]);
        }
    }
    let mut pairs = [None; Chain::MOST_EFFECTS];
    let mut o = 0;
    let mut n = 0;
    while o < old.len() && n < new.len() {
        if worth(&old[o], &new[n]).is_some_and(|worth| worth + best[o + 1][n + 1] >= best[o][n]) {
            pairs[n] = Some(o);
            o += 1;
            n += 1;
        } else if best[o + 1][n] >= best[o][n + 1] {
            o += 1;
        } else {
            n += 1;
        }
    }
    pairs
}

/// More for effects that are written more alike, and for those that would lose a tail. `None` for different kinds.
fn worth((slot, numbers): &Written, new: &Effect) -> Option<f32> {
    if slot.kind != new.slot.kind || (*slot == PING_PONG) != (new.slot == PING_PONG) {
        return None;
    }
    let distance = |(a, b): (&f32, &f32)| (a - b).abs() / (a.abs() + b.abs()).max(f32::EPSILON);
    let likeness = 1.0 / (1.0 + numbers.iter().zip(&new.numbers).map(distance).sum::<f32>());
    let has_tail = matches!(slot.kind, EffectKind::Delay | EffectKind::Reverb);
    Some(if has_tail { 100.0 * likeness } else { likeness })
}
