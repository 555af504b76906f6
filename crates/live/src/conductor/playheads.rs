//! Where each voice stands in its item, for showing what is to come. A wait moves the rest of an item later.

use std::sync::Arc;

use crate::ids::VersionId;
use crate::take::Take;
use bpd_core::chance::Key;
use bpd_core::perform::Act;
use bpd_core::score::Wait;
use bpd_core::units::Beats;

pub struct Playhead {
    pub take: Arc<Take>,
    /// The beat of the item's top, counted back from where it now is.
    pub origin: Beats,
    /// The beat on which its last wait ended.
    pub resumed: Option<Beats>,
    /// How far into the item it waits.
    waits_at: Option<Beats>,
}

impl Playhead {
    pub fn waits_since(&self) -> Option<Beats> {
        self.waits_at.map(|date| self.origin + date)
    }

    /// Those at the place where it waits.
    pub fn waits(&self) -> impl Iterator<Item = &Wait> {
        self.take.part.score.waits.iter().filter(|wait| Some(wait.date) == self.waits_at)
    }
}

/// Those of the piece that plays, and of one that is being faded from.
#[derive(Default)]
pub struct Playheads(Vec<Playhead>);

impl Playheads {
    pub fn note_item(&mut self, take: Arc<Take>, origin: Beats) {
        self.0.retain(|head| head.take.part.voice != take.part.voice || piece_of(&head.take) != piece_of(&take));
        self.0.push(Playhead { take, origin, resumed: None, waits_at: None });
    }

    /// Lets go of the voices that have left, and so of their items.
    pub fn keep_those_of(&mut self, versions: [Option<VersionId>; 2]) {
        self.0.retain(|head| versions.contains(&Some(head.take.version)));
    }

    pub fn note_wait(&mut self, beat: Beats, act: &Act) {
        let (Act::Wait(voice) | Act::Resume(voice)) = *act else { return };
        let Some(head) = self.0.iter_mut().rfind(|head| head.take.part.voice == voice) else { return };
        match (act, head.waits_at.take()) {
            (Act::Resume(_), Some(date)) => (head.origin, head.resumed) = (beat - date, Some(beat)),
            (Act::Resume(_), None) => {}
            _ => head.waits_at = Some(beat - head.origin),
        }
    }

    /// The one that is at a take's turn, perhaps with another version of it.
    pub fn at(&self, take: &Take) -> Option<&Playhead> {
        let is_at =
            |own: &Take| own.part.voice == take.part.voice && piece_of(own) == piece_of(take) && own.turn == take.turn;
        self.0.iter().find(|head| is_at(&head.take))
    }
}

fn piece_of(take: &Take) -> Key {
    take.part.score.piece
}
