//! All that the music depends on, and the changes that can be made to it.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use super::ids::RunId;
use super::indexed::IndexedPiece;
use super::scope::Scope;
use bpd_core::control::swing::Swing;
use bpd_core::derive::{Carried, ImposedScale, ImposedTempo, Outside, Request};
use bpd_core::grammar::Voice;
use bpd_core::param::{Param, Value};
use bpd_core::piece::Piece;
use bpd_core::units::Beats;

/// Which seed a piece plays.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Seed {
    Given(u64),
    /// One that was drawn at random. A seed that the piece writes takes its place.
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
    /// The top of another piece, which is faded in over so many beats.
    Load(Beats),
    Seek(Beats),
}

/// The item from which a placed voice plays on, after a command has moved it. Until then that is item 0, at beat 0.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Anchor {
    pub beat: Beats,
    pub number: u64,
    pub carried: Carried,
}

/// What has been asked of one voice.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Steering {
    seed: Option<u64>,
    pub is_held: bool,
    pub anchor: Option<Anchor>,
    /// The last place to which it was sent, and the run that starts there.
    pub run: Option<(RunId, Destination)>,
}

/// A step from one setting to another.
#[derive(Clone, Debug)]
pub enum Change {
    Save(Arc<IndexedPiece>),
    /// With the beats of its crossfade.
    Load(Arc<IndexedPiece>, Beats),
    Flag {
        name: Arc<str>,
        value: i64,
        once: bool,
    },
    Parameter {
        index: i64,
        value: i64,
    },
    Set {
        owner: Arc<str>,
        param: Param,
        value: Value,
    },
    Unset {
        name: Arc<str>,
        param: Option<Param>,
    },
    Swing(Swing),
    Scale(Option<ImposedScale>),
    /// Has the items scored again for the tempo that plays.
    Tempo(Option<ImposedTempo>),
    /// Throws the dice of a child scene or a voice again, or those of the whole piece.
    Throw(Scope),
    Unthrow(Arc<str>),
    /// Forgets what was set from outside, and starts each voice again from this item.
    Reset(Vec<(Voice, u64)>),
    Seed(u64, Scope),
    Hold(bool, Scope),
    Send(Destination, Scope),
    Anchor(Voice, Anchor),
    /// Has each placed voice find its place again, after the scheduler had to play one elsewhere.
    Realign {
        /// Whether the transport has gone back to beat 0, which also undoes what has moved the voices.
        is_rewound: bool,
    },
}

/// What a change overwrites.
#[derive(PartialEq)]
enum Overwritten<'a> {
    Text(&'a Path),
    Flag { name: &'a str, once: bool },
    Parameter(i64),
    Value(&'a str, &'a Param),
    Swing(Option<&'a str>),
    Scale,
    Tempo,
    Seed(&'a Scope),
    Hold(&'a Scope),
    Destination(&'a Scope),
    Anchor(&'a Voice),
    Alignment { is_rewound: bool },
}

impl Change {
    /// Whether it leaves no trace of an earlier change. Of a stream of such changes, only the last need be kept.
    pub fn supersedes(&self, earlier: &Self) -> bool {
        let overwritten = self.overwritten();
        overwritten.is_some() && overwritten == earlier.overwritten()
    }

    fn overwritten(&self) -> Option<Overwritten<'_>> {
        Some(match self {
            Self::Save(piece) => Overwritten::Text(&piece.path),
            Self::Flag { name, once, .. } => Overwritten::Flag { name, once: *once },
            Self::Parameter { index, .. } => Overwritten::Parameter(*index),
            Self::Set { owner, param, .. } => Overwritten::Value(owner, param),
            Self::Swing(swing) => Overwritten::Swing(swing.actor.as_deref()),
            Self::Scale(_) => Overwritten::Scale,
            Self::Tempo(_) => Overwritten::Tempo,
            Self::Seed(_, scope) => Overwritten::Seed(scope),
            Self::Hold(_, scope) => Overwritten::Hold(scope),
            Self::Send(_, scope) => Overwritten::Destination(scope),
            Self::Anchor(voice, _) => Overwritten::Anchor(voice),
            Self::Realign { is_rewound } => Overwritten::Alignment { is_rewound: *is_rewound },
            Self::Load(..) | Self::Unset { .. } | Self::Throw(_) | Self::Unthrow(_) | Self::Reset(_) => return None,
        })
    }

    /// The piece that it brings, if it is a save or a load.
    pub fn piece(&self) -> Option<&Arc<IndexedPiece>> {
        if let Self::Save(piece) | Self::Load(piece, _) = self { Some(piece) } else { None }
    }
}

#[derive(Clone, Debug)]
pub struct Setting {
    /// The piece as it was read. Under other K parameters, it is compiled again.
    pub piece: Arc<IndexedPiece>,
    pub outside: Outside,
    seed: Seed,
    steering: BTreeMap<Voice, Steering>,
    last_run: RunId,
    /// How often the placed voices have had to find their places again.
    realignments: u64,
}

impl PartialEq for Setting {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.piece, &other.piece)
            && self.outside == other.outside
            && self.seed == other.seed
            && self.steering == other.steering
            && self.realignments == other.realignments
    }
}

impl Setting {
    pub fn new(piece: Arc<IndexedPiece>, seed: Seed) -> Self {
        Self {
            piece,
            outside: Outside::default(),
            seed,
            steering: BTreeMap::new(),
            last_run: RunId::default(),
            realignments: 0,
        }
    }

    pub fn steering(&self, voice: &Voice) -> Steering {
        self.steering.get(voice).cloned().unwrap_or_default()
    }

    pub fn seed(&self, voice: &Voice) -> u64 {
        self.steering(voice).seed.unwrap_or(self.seed.of(&self.piece))
    }

    /// The request for the item that has this number and starts from this state.
    pub fn request(&self, voice: &Voice, number: u64, carried: Carried) -> Request {
        Request { number, carried, outside: self.outside.clone(), ..Request::first(self.seed(voice), voice.clone()) }
    }

    /// Like the request of another setting: for the same number, from the same state, at the same beat.
    pub fn request_like(&self, other: &Request) -> Request {
        let beat = if self.piece.grammar().follows_transport { other.beat } else { Beats::ZERO };
        Request { beat, ..self.request(&other.voice, other.number, other.carried.clone()) }
    }

    /// Whether a placed voice may go on from where it stands under an earlier setting, and need not be placed anew.
    ///
    /// State that a voice carries outlasts all but a new text, as a flag that counts must outlast a turn of a knob.
    pub fn continues(&self, earlier: &Self, voice: &Voice) -> bool {
        let [own, other] = [self, earlier].map(|setting| setting.steering(voice));
        let draws_alike = self.seed(voice) == earlier.seed(voice) && self.outside.draws_like(&earlier.outside);
        Arc::ptr_eq(&self.piece, &earlier.piece)
            && self.realignments == earlier.realignments
            && (own.is_held, own.anchor, own.run) == (other.is_held, other.anchor, other.run)
            && (draws_alike || self.piece.carries_state(voice))
    }

    fn steer(&mut self, scope: &Scope, change: impl Fn(&mut Steering)) {
        for voice in self.piece.voices().into_iter().filter(|voice| scope.includes(voice)) {
            change(self.steering.entry(voice).or_default());
        }
    }

    pub fn apply(&mut self, change: &Change) {
        let outside = &mut self.outside;
        match change.clone() {
            // That piece has been left meanwhile, or is yet to be loaded.
            Change::Save(piece) if piece.path != self.piece.path => {}
            Change::Save(piece) => {
                outside.forget_rewritten(self.piece.written(), piece.written());
                self.steering.retain(|voice, _| piece.voices().contains(voice));
                self.piece = piece;
            }
            Change::Load(piece, over) => {
                *outside = Outside {
                    flags: outside.flags.clone(),
                    serial: outside.serial,
                    scale: outside.scale.take(),
                    ..Outside::default()
                };
                self.piece = piece;
                self.steering.clear();
                self.apply(&Change::Send(Destination::Load(over), Scope::All));
            }
            Change::Flag { name, value, once } => outside.set_flag(name, value, once),
            Change::Parameter { index, value } => outside.parameters.extend([(index, value)]),
            Change::Set { owner, param, value } => outside.set_value(owner, param, value),
            Change::Unset { name, param } => outside.unset(&name, param.as_ref()),
            Change::Swing(swing) => outside.set_swing(swing),
            Change::Scale(scale) => outside.scale = scale,
            Change::Tempo(tempo) => outside.tempo = tempo,
            Change::Throw(scope) => outside.throw(scope.name().cloned()),
            Change::Unthrow(name) => outside.throws.retain(|(thrown, _)| thrown.as_ref() != Some(&name)),
            Change::Reset(resets) => {
                *outside = Outside { tempo: outside.tempo, serial: outside.serial, resets, ..Outside::default() }
            }
            Change::Seed(seed, Scope::All) => {
                self.seed = Seed::Given(seed);
                for steering in self.steering.values_mut() {
                    steering.seed = None;
                }
            }
            Change::Seed(seed, scope) => self.steer(&scope, |steering| steering.seed = Some(seed)),
            Change::Hold(is_held, scope) => self.steer(&scope, |steering| steering.is_held = is_held),
            Change::Anchor(voice, anchor) => self.steering.entry(voice).or_default().anchor = Some(anchor),
            Change::Realign { is_rewound } => {
                self.realignments += 1;
                if is_rewound {
                    self.steer(&Scope::All, |steering| steering.anchor = None);
                }
            }
            Change::Send(destination, scope) => {
                if let Destination::Seek(_) = destination {
                    self.steer(&scope, |steering| steering.anchor = None);
                }
                self.last_run = self.last_run.next();
                let run = (self.last_run, destination);
                self.steer(&scope, |steering| steering.run = Some(run.clone()));
            }
        }
    }
}
