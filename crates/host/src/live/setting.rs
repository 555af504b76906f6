//! All that the music depends on, and the changes that can be made to it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::indexed::IndexedPiece;
use bpd_core::control::swing::Swing;
use bpd_core::derive::{Carried, ImposedTempo, Outside, Request};
use bpd_core::grammar::Voice;
use bpd_core::param::{Param, Value};
use bpd_core::piece::Piece;
use bpd_core::units::Beats;

/// Which seed a piece plays.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Seed {
    Given(u64),
    /// Unless the piece writes its own.
    Drawn(u64),
}

impl Seed {
    pub fn of(self, piece: &Piece) -> u64 {
        match self {
            Self::Given(seed) => seed,
            Self::Drawn(seed) => piece.seed().unwrap_or(seed),
        }
    }
}

/// Where a voice is sent.
#[derive(Clone, Debug, PartialEq)]
pub enum Destination {
    Restart,
    /// A number, and the state that the item began with.
    Item(u64, Carried),
    Load,
    Seek(Beats),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Steering {
    seed: Option<u64>,
    pub is_held: bool,
    /// The last place to which it was sent, with the number of that entry.
    pub entry: Option<(u64, Destination)>,
}

/// In each, a voice that is `None` stands for all.
#[derive(Clone, Debug)]
pub enum Change {
    Save(Arc<IndexedPiece>),
    Load(Arc<IndexedPiece>),
    Flag {
        name: Arc<str>,
        value: i64,
        once: bool,
    },
    Parameter(i64, i64),
    Set(Arc<str>, Param, Value),
    Unset(Arc<str>, Option<Param>),
    Swing(Swing),
    Tempo(Option<ImposedTempo>),
    Throw(Option<Arc<str>>),
    Unthrow(Arc<str>),
    /// With the present item of each voice.
    Reset(Vec<(Voice, u64)>),
    Seed(u64, Voice),
    Hold(bool, Voice),
    Send(Destination, Voice),
}

impl Change {
    /// Whether it leaves no trace of an earlier one.
    pub fn supersedes(&self, earlier: &Self) -> bool {
        use Change::*;
        match (self, earlier) {
            (Save(piece), Save(old)) => piece.path == old.path,
            (Tempo(_), Tempo(_)) => true,
            (Flag { name, once, .. }, Flag { name: old, once: was_once, .. }) => (name, once) == (old, was_once),
            (Parameter(index, _), Parameter(old, _)) => index == old,
            (Set(owner, key, _), Set(old_owner, old_key, _)) => (owner, key) == (old_owner, old_key),
            (Swing(swing), Swing(old)) => swing.actor == old.actor,
            (Seed(_, voice), Seed(_, old)) | (Hold(_, voice), Hold(_, old)) => voice == old,
            (Send(_, voice), Send(_, old)) => voice == old,
            _ => false,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Setting {
    /// As it was read. Under other K parameters, it is compiled again.
    pub piece: Arc<IndexedPiece>,
    pub outside: Outside,
    seed: Seed,
    steering: BTreeMap<Voice, Steering>,
    entries: u64,
}

impl PartialEq for Setting {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.piece, &other.piece)
            && (&self.outside, self.seed, &self.steering) == (&other.outside, other.seed, &other.steering)
    }
}

impl Setting {
    pub fn new(piece: Arc<IndexedPiece>, seed: Seed) -> Self {
        Self { piece, outside: Outside::default(), seed, steering: BTreeMap::new(), entries: 0 }
    }

    pub fn steering(&self, voice: &Voice) -> Steering {
        self.steering.get(voice).cloned().unwrap_or_default()
    }

    pub fn seed(&self, voice: &Voice) -> u64 {
        self.steering(voice).seed.unwrap_or(self.seed.of(&self.piece))
    }

    /// For the item that has this number and starts from this state.
    pub fn request(&self, voice: &Voice, number: u64, carried: Carried) -> Request {
        Request { number, carried, outside: self.outside.clone(), ..Request::first(self.seed(voice), voice.clone()) }
    }

    fn steer(&mut self, voice: &Voice, change: impl Fn(&mut Steering)) {
        for own in self.piece.voices().into_iter().filter(|own| voice.is_none() || own == voice) {
            change(self.steering.entry(own).or_default());
        }
    }

    pub fn apply(&mut self, change: &Change) {
        let outside = &mut self.outside;
        match change.clone() {
            // That piece has been left meanwhile, or is yet to be loaded.
            Change::Save(piece) if piece.path != self.piece.path => {}
            Change::Save(piece) => {
                outside.forget_rewritten(&self.piece.written, &piece.written);
                self.steering.retain(|voice, _| piece.voices().contains(voice));
                self.piece = piece;
            }
            Change::Load(piece) => {
                *outside = Outside { flags: outside.flags.clone(), serial: outside.serial, ..Outside::default() };
                (self.piece, self.steering) = (piece, BTreeMap::new());
                self.apply(&Change::Send(Destination::Load, None));
            }
            Change::Flag { name, value, once } => outside.set_flag(name, value, once),
            Change::Parameter(index, value) => outside.parameters.extend([(index, value)]),
            Change::Set(owner, key, value) => outside.set_value(owner, key, value),
            Change::Unset(name, key) => outside.unset(&name, key.as_ref()),
            Change::Swing(swing) => outside.set_swing(swing),
            Change::Tempo(tempo) => outside.tempo = tempo,
            Change::Throw(name) => outside.throw(name),
            Change::Unthrow(name) => outside.throws.retain(|(thrown, _)| thrown.as_ref() != Some(&name)),
            Change::Reset(resets) => {
                *outside = Outside { tempo: outside.tempo, serial: outside.serial, resets, ..Outside::default() }
            }
            Change::Seed(seed, None) => {
                self.seed = Seed::Given(seed);
                self.steering.values_mut().for_each(|steering| steering.seed = None);
            }
            Change::Seed(seed, voice) => self.steer(&voice, |steering| steering.seed = Some(seed)),
            Change::Hold(is_held, voice) => self.steer(&voice, |steering| steering.is_held = is_held),
            Change::Send(destination, voice) => {
                self.entries += 1;
                let entry = (self.entries, destination);
                self.steer(&voice, |steering| steering.entry = Some(entry.clone()));
            }
        }
    }
}
