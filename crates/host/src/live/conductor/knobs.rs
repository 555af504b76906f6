//! Owns what is known of the knobs: the values from outside that go straight to the scheduler.
//!
//! A knob holds until it is unset, another piece is loaded, or a save changes what is written for it.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::names;
use super::outlets::Outlets;
use super::reporter::Reporter;
use super::versions::Versions;
use crate::live::ids::VersionId;
use crate::live::indexed::IndexedPiece;
use crate::live::notice::Notice;
use crate::live::scheduler::Order;
use crate::live::setting::Change;
use bpd_core::chance::Key;
use bpd_core::derive::ImposedValue;
use bpd_core::effect::{EffectKind, Socket};
use bpd_core::param::{Dial, Value};
use bpd_core::perform::{self, Knob, KnobMove};
use bpd_core::source::excerpt;
use bpd_core::spelling::bpscript;

/// A move, with what the scheduler has no use for.
#[derive(Clone)]
pub struct Turning {
    pub moved: KnobMove,
    owner: Arc<str>,
    /// Whether its number was out of range. A stream of such numbers is warned of once.
    is_doubtful: bool,
}

#[derive(Default)]
pub struct Knobs {
    /// The last move of each knob that has been set, in the order in which they were first set.
    last: Vec<Turning>,
    /// Each knob with each waiting version that has been looked at for it.
    checked: FxHashSet<(VersionId, Knob)>,
}

/// Whether a key has the form `effect.argument`. Any other key with a dot is one of the user's own.
fn names_an_argument(piece: &IndexedPiece, owner: &str, key: &str) -> bool {
    let Some((effect, _)) = key.split_once('.') else { return false };
    EffectKind::named(effect.trim_end_matches(|c: char| c.is_ascii_digit())).is_some()
        || piece.grammar().chains.of(Key::of_text(owner)).is_some()
}

fn socket(piece: &IndexedPiece, track: &str, key: &str) -> Result<Socket, String> {
    let chains = &piece.grammar().chains;
    let Some(chain) = chains.of(Key::of_text(track)) else {
        return Err(names::unknown(track, "has no `@fx`", chains.0.iter().map(|chain| &chain.name)));
    };
    Socket::named(key).filter(|socket| chain.effect(socket.slot).is_some()).ok_or_else(|| {
        let known: Vec<Arc<str>> = chain.sockets().map(|socket| socket.name().into()).collect();
        names::unknown(key, &format!("is no argument in the `@fx` of `{}`", excerpt(track)), &known)
    })
}

impl Knobs {
    /// What a `set` comes to. `None` if its key is no knob, so that items have to be scored again for it.
    pub fn set(
        &self,
        piece: &IndexedPiece,
        owner: &Arc<str>,
        key: &str,
        value: &Value,
        reporter: &Reporter,
    ) -> Result<Option<Turning>, String> {
        let (knob, number, doubt) = if names_an_argument(piece, owner, key) {
            let socket = socket(piece, owner, key)?;
            // OSC has no fractions, so one such as `3/4` comes as text.
            let number = value.number().or_else(|| Value::read(&value.to_string()).number());
            let number = number.ok_or_else(|| format!("`{key}` takes a number"))?;
            let range = socket.about().range;
            let doubt = (!range.contains(number)).then(|| format!("`{key}` is {range}, so {number} is clamped"));
            (Knob::Socket(Key::of_text(owner), socket), number, doubt)
        } else {
            let param = bpscript::param_of(piece.grammar(), owner, key);
            let Some((dial, number)) = Dial::of(&param).filter(|dial| dial.is_knob()).zip(value.number()) else {
                return Ok(None);
            };
            names::owner(piece, owner)?;
            (Knob::Dial(Key::of_text(owner), dial), number, bpscript::doubt(&param, value))
        };
        let last = self.last.iter().find(|last| last.moved.knob == knob);
        if last.is_none() && self.in_force().count() >= perform::Knobs::ROOM {
            return Err(format!("{} values have been set already", perform::Knobs::ROOM));
        }
        if let Some(doubt) = doubt.as_ref().filter(|_| last.is_none_or(|last| !last.is_doubtful)) {
            reporter.tell(Notice::Warning(doubt));
        }
        let moved = KnobMove { knob, value: Some(knob.clamp(number)) };
        Ok(Some(Turning { moved, owner: owner.clone(), is_doubtful: doubt.is_some() }))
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
        let release = |last: &Turning| Turning { moved: KnobMove { value: None, ..last.moved }, ..last.clone() };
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
            let is_load = version.goal.entries.iter().any(|entry| matches!(entry.change, Change::Load(_)));
            for Turning { moved, owner, .. } in self.last.iter().filter(|last| last.moved.value.is_some()) {
                let written = |piece: &IndexedPiece| match moved.knob {
                    Knob::Dial(_, dial) => Some(piece.written().fingerprint(owner, &dial.param())),
                    Knob::Socket(track, socket) => piece.grammar().chains.written(track, socket),
                };
                let is_rewritten =
                    || written(playing).is_some_and(|old| Some(old) != written(&version.setting().piece));
                if self.checked.insert((version.id, moved.knob)) && (is_load || is_rewritten()) {
                    out.scheduler.order(Order::ReleaseWith(version.id, moved.knob));
                }
            }
        }
    }

    /// The dials, as values that an item can be kept with.
    pub fn as_values(&self) -> Vec<ImposedValue> {
        let imposed = |last: &Turning| {
            let Knob::Dial(_, dial) = last.moved.knob else { return None };
            // Keeps 0.1 from becoming 0.10000000149.
            let value = Value::Number(last.moved.value?.to_string().parse().ok()?);
            Some(ImposedValue { owner: last.owner.clone(), param: dial.param(), value })
        };
        self.last.iter().filter_map(imposed).collect()
    }
}
