//! Owns what is known of the knobs: the values from outside that go straight to the scheduler.
//!
//! A knob holds until it is unset, another piece is loaded, or a save changes what is written for it.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::outlets::Outlets;
use super::versions::Versions;
use crate::ids::VersionId;
use crate::indexed::IndexedPiece;
use crate::ramp::Ramp;
use crate::scheduler::{Order, TransportAction};
use crate::setting::Change;
use bpd_core::derive::ImposedValue;
use bpd_core::param::Value;
use bpd_core::perform::{self, Knob, KnobMove};

/// A move, with what the scheduler has no use for.
#[derive(Clone)]
pub struct Turning {
    pub moved: KnobMove,
    owner: Arc<str>,
    /// The way there, if it is not a jump.
    pub ramp: Option<Ramp>,
}

#[derive(Default)]
pub struct Knobs {
    /// The last move of each knob that has been set, in the order in which they were first set.
    last: Vec<Turning>,
    /// Each knob with each waiting version that has been looked at for it.
    checked: FxHashSet<(VersionId, Knob)>,
}

impl Turning {
    pub fn is_dial(&self) -> bool {
        matches!(self.moved.knob, Knob::Dial(..))
    }

    pub fn action(&self) -> TransportAction {
        self.ramp.map_or(TransportAction::Knob(self.moved), |ramp| TransportAction::Ramp(self.moved.knob, ramp))
    }
}

impl Knobs {
    /// A move to a number, if there is room for the knob.
    pub fn turning(&self, owner: &Arc<str>, knob: Knob, number: f64) -> Result<Turning, String> {
        if self.value(knob).is_none() && self.in_force().count() >= perform::Knobs::ROOM {
            return Err(format!("{} values have been set already", perform::Knobs::ROOM));
        }
        Ok(Turning { moved: KnobMove { knob, value: Some(knob.clamp(number)) }, owner: owner.clone(), ramp: None })
    }

    pub fn value(&self, knob: Knob) -> Option<f32> {
        self.last.iter().find(|last| last.moved.knob == knob)?.moved.value
    }

    /// Each with its owner and its key. A fade that has ended is left out: it shows as a mute.
    pub fn shown(&self) -> impl Iterator<Item = (Arc<str>, String, Value)> {
        let is_shown =
            |last: &&Turning| last.moved != KnobMove { knob: Knob::Fade(last.moved.knob.owner()), value: Some(0.0) };
        let value = |last: &Turning| Value::Number(last.moved.value.unwrap_or_default().into());
        self.in_force().filter(is_shown).map(move |last| (last.owner.clone(), last.moved.knob.key(), value(last)))
    }

    fn in_force(&self) -> impl Iterator<Item = &Turning> {
        self.last.iter().filter(|last| last.moved.value.is_some())
    }

    /// The moves that give knobs back to the piece: those of one owner or of all, and for one key or for all.
    pub fn releases(&self, owner: Option<&str>, key: Option<&str>) -> Vec<Turning> {
        let is_meant = |last: &&Turning| {
            owner.is_none_or(|owner| *last.owner == *owner)
                && key.is_none_or(|key| Knob::named(&last.owner, key) == Some(last.moved.knob))
        };
        let release =
            |last: &Turning| Turning { moved: KnobMove { value: None, ..last.moved }, ramp: None, ..last.clone() };
        self.in_force().filter(is_meant).map(release).collect()
    }

    /// Notes a move that is on its way to the scheduler.
    pub fn note_sent(&mut self, turning: Turning) {
        match self.last.iter_mut().find(|last| last.moved.knob == turning.moved.knob) {
            Some(last) => *last = turning,
            None => self.last.push(turning),
        }
    }

    /// Notes what the scheduler has done, which may also have released a knob for a save.
    pub fn note_done(&mut self, moved: KnobMove) {
        if let Some(last) = self.last.iter_mut().find(|last| last.moved.knob == moved.knob) {
            last.moved = moved;
        }
    }

    /// Tells the scheduler which knobs each text that waits will release.
    pub fn tend(&mut self, versions: &Versions, out: &mut Outlets) {
        if versions.pending().is_empty() {
            return self.checked.clear();
        }
        let playing = &versions.playing().setting().piece;
        for version in versions.pending().iter().filter(|version| !Arc::ptr_eq(&version.setting().piece, playing)) {
            let is_load = version.goal.entries.iter().any(|entry| matches!(entry.change, Change::Load(..)));
            for Turning { moved, owner, .. } in self.last.iter().filter(|last| last.moved.value.is_some()) {
                let written = |piece: &IndexedPiece| match moved.knob {
                    Knob::Dial(_, dial) => Some(piece.written().fingerprint(owner, &dial.param())),
                    Knob::Socket(track, socket) => piece.grammar().chains.written(track, socket),
                    Knob::Fade(_) | Knob::Crossfade(_) => None,
                };
                let is_rewritten =
                    || written(playing).is_some_and(|old| Some(old) != written(&version.setting().piece));
                // The master's level suits the room, whatever plays.
                let is_lasting = moved.knob == Knob::master_level();
                if self.checked.insert((version.id, moved.knob)) && !is_lasting && (is_load || is_rewritten()) {
                    out.scheduler.order(Order::ReleaseWith(version.id, moved.knob));
                }
            }
        }
    }

    /// The dials, as values that an item can be kept with.
    pub fn as_values(&self) -> Vec<ImposedValue> {
        let imposed = |last: &Turning| {
            let Knob::Dial(_, dial) = last.moved.knob else { return None };
            (last.moved.knob != Knob::master_level()).then_some(())?;
            // Keeps 0.1 from becoming 0.10000000149.
            let value = Value::Number(last.moved.value?.to_string().parse().ok()?);
            Some(ImposedValue { owner: last.owner.clone(), param: dial.param(), value })
        };
        self.last.iter().filter_map(imposed).collect()
    }
}
