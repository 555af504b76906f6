//! `hold`, `item` and `restart` move a placed voice on purpose. Each gives it an anchor, from which it then plays on.

use super::version::Version;
use crate::setting::{Anchor, Change, Destination, Setting};
use bpd_core::grammar::Voice;
use bpd_core::units::Beats;

/// The anchors that go with a change of `setting`, if that is due at a beat.
pub fn of(change: &Change, beat: Beats, setting: &Setting, playing: &Version) -> Vec<Change> {
    let (Change::Hold(_, scope) | Change::Send(_, scope)) = change else { return Vec::new() };
    let anchor = |voice: &Voice| match change {
        Change::Hold(is_held, _) if *is_held != setting.steering(voice).is_held => item_at(playing, voice, beat),
        Change::Send(Destination::Restart, _) => {
            let ending = item_at(playing, voice, beat - Beats::LEAST).or_else(|| item_at(playing, voice, beat));
            Some(Anchor { beat, ..ending? })
        }
        Change::Send(Destination::Item(number, carried), _) => {
            Some(Anchor { beat, number: *number, carried: carried.clone() })
        }
        _ => None,
    };
    let voices =
        setting.piece.voices().into_iter().filter(|voice| scope.includes(voice) && setting.piece.is_placed(voice));
    voices.filter_map(|voice| anchor(&voice).map(|anchor| Change::Anchor(voice, anchor))).collect()
}

/// The item that will be heard at a beat. Those that have not been made yet are taken to be as long as the last.
fn item_at(playing: &Version, voice: &Voice, beat: Beats) -> Option<Anchor> {
    let last = &playing.item_by(voice, beat)?.composed;
    let since = beat - last.request.beat;
    let passed = if playing.setting().steering(voice).is_held { 0 } else { since.count(last.score.length) as u64 };
    let carried = last.request.carried.clone();
    Some(Anchor { beat: beat - since.modulo(last.score.length), number: last.request.number + passed, carried })
}
