//! The items that a waiting version needs for a voice that is placed by the beat.
//!
//! Such a voice does not take over the item that plays. It enters with whichever item its own text has at the beat on
//! which the version lands.

use super::{MissingItem, ReadyItem, Version};
use crate::composer::ItemSpec;
use crate::setting::{Anchor, Destination};
use crate::take::{Opening, Turn};
use crate::timing::{Due, Position};
use bpd_core::derive::Request;
use bpd_core::grammar::Voice;
use bpd_core::units::Beats;

/// When and how a version comes in, as far as can be told now.
#[derive(Clone, Copy)]
pub struct Entrance {
    beat: Beats,
    opening: Opening,
}

impl Entrance {
    pub fn of(version: &Version, playing: &Version, position: &Position) -> Self {
        let due = version.goal.due;
        let due_beat = position.beat_of(due, position.horizon);
        // In a pause a time comes with the horizon unmoved, and an item that waits for a trigger has no end in sight.
        let stays_put = (matches!(due, Due::Time(_)) && !position.is_running) || due_beat > Beats::LONGEST;
        let mut entrance = Self { beat: if stays_put { position.horizon } else { due_beat }, opening: Opening::Top };
        for voice in version.voices.iter().map(|items| &items.voice) {
            let present = present(playing, voice).map(|item| item.take.turn.run);
            match version.setting().steering(voice).run.filter(|(run, _)| Some(*run) > present) {
                Some((_, Destination::Seek(beat))) => {
                    return Self { beat, opening: Opening::Seek { beat, offset: Beats::ZERO } };
                }
                Some((_, Destination::Load(over))) => entrance.opening = Opening::Load(over),
                Some((_, Destination::Restart | Destination::Item(..))) | None => {}
            }
        }
        entrance
    }
}

fn present<'v>(playing: &'v Version, voice: &Voice) -> Option<&'v ReadyItem> {
    playing.ready_of(voice)?.values().next()
}

/// The item at the entrance, and the one after it.
pub fn needs(version: &Version, rank: usize, playing: &Version, entrance: Entrance) -> Vec<MissingItem> {
    let Entrance { beat, opening } = entrance;
    let setting = version.setting();
    let voice = &version.voices[rank].voice;
    let ready = &version.voices[rank].ready;
    let old = playing.item_by(voice, beat).filter(|_| setting.continues(playing.setting(), voice));
    let like_old = old.map(|old| setting.request_like(&old.composed.request));
    // Until the playing version has got that far, it is not known from which state the voice goes on.
    let must_start_as = like_old.as_ref().filter(|_| old.is_some_and(|old| old.take.covers(beat)));
    let fits = |item: &&ReadyItem| {
        let starts_right = |start: &Request| item.composed.request == *start || item.asked.spec.request == *start;
        item.take.covers(beat) && item.asked.opening == opening && must_start_as.is_none_or(starts_right)
    };
    if let Some(first) = ready.values().rfind(fits) {
        let next = version.item_after(rank, first.take.turn).map(|next| MissingItem { opening, ..next });
        return [first.asked.clone()].into_iter().chain(next).collect();
    }
    let steering = setting.steering(voice);
    let own = || Some(version.item_by(voice, beat)?.composed.request.clone());
    let request = like_old.or_else(own).unwrap_or_else(|| from_anchor(version, voice, playing, beat));
    let runs = [steering.run.map(|(run, _)| run), present(playing, voice).map(|item| item.take.turn.run)];
    let run = runs.into_iter().flatten().max().unwrap_or_default();
    // The gap keeps the scheduler from going on to it from an item that is out of date.
    let count = ready.keys().next_back().map_or(0, |last| last.count + 2);
    let spec = ItemSpec { skip: beat - request.beat, request, is_placed: true, is_held: steering.is_held };
    vec![MissingItem { rank, turn: Turn { run, count }, spec, opening }]
}

/// The request for the item from which a voice plays on: item 0, unless a command has moved it.
fn from_anchor(version: &Version, voice: &Voice, playing: &Version, beat: Beats) -> Request {
    let setting = version.setting();
    let steering = setting.steering(voice);
    let present = present(playing, voice).map(|item| &item.composed.request);
    let held = present.filter(|_| steering.is_held);
    let held = held.map(|held| Anchor { beat: Beats::ZERO, number: held.number, carried: held.carried.clone() });
    let anchor = steering.anchor.filter(|anchor| anchor.beat <= beat).or(held).unwrap_or_default();
    // A flag that was set for one item must not come again if that item is over by then.
    let played = match playing.item_by(voice, beat).or(playing.ready_items().next()) {
        Some(item) if item.take.origin.is_some() && !item.take.covers(beat) => item.composed.carried.clone(),
        item => item.map(|item| item.composed.request.carried.clone()).unwrap_or_default(),
    };
    Request { beat: anchor.beat, ..setting.request(voice, anchor.number, anchor.carried.without_fills_of(&played)) }
}
