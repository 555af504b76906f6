//! Finds the notes that are held to their very end, because the next one slides from them.

use rustc_hash::FxHashMap;

use super::Playable;
use crate::score::{Event, Note};
use bpd_model::param::Dial;
use bpd_model::units::Beats;

/// Their serials, in order. A note that glides and reaches the item's end is one, since the next item may go on from it.
pub fn find(score: &Playable) -> Vec<u32> {
    let glides = |note: &Note| score.voicing(note).dials.number(Dial::Glide) > 0.0;
    let mut slurred = Vec::new();
    // The last note so far of each actor in each field.
    let mut last: FxHashMap<(usize, u16), (&Event, &Note)> = FxHashMap::default();
    let mut last_glider: Option<(&Event, &Note)> = None;
    for (event, note) in score.notes().filter(|(_, note)| note.pitch.is_some()) {
        let of_field = last.insert((note.player.actor(), note.field), (event, note));
        if glides(note) {
            let before = of_field.into_iter().chain(last_glider.replace((event, note)));
            slurred.extend(before.filter(|(earlier, _)| earlier.end >= event.start).map(|(_, earlier)| earlier.serial));
        }
    }
    // An item is most often followed by one like it.
    let first = score.notes().next().filter(|(event, note)| event.start <= Beats::ZERO && glides(note));
    let leads_on = |note: &Note| {
        glides(note)
            || first.is_some_and(|(_, first)| first.field == note.field && first.player.actor() == note.player.actor())
    };
    slurred.extend(
        last.values().filter(|(event, note)| event.end >= score.length && leads_on(note)).map(|(_, note)| note.serial),
    );
    slurred.sort_unstable();
    slurred
}
