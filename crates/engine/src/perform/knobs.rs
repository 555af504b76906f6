//! Values from outside that move what sounds, and for which nothing is derived or scored again.
//!
//! They go by names, so that they outlast a save.

use serde::{Deserialize, Serialize};

use crate::score::{Player, Score};
use bpd_model::chance::Key;
use bpd_model::effect::{MASTER, Socket};
use bpd_model::param::{Dial, Dials, Param, Range, Unit};
use bpd_model::units::{Decibels, Seconds};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Knob {
    /// A number of all the notes that answer to a name.
    Dial(Key, Dial),
    /// An argument of an effect on a track.
    Socket(Key, Socket),
    /// A gain from 0 to 1, for all the notes that answer to a name.
    Fade(Key),
    /// How far the music has gone from the piece of this name to the next, from 0 to 1.
    Crossfade(Key),
}

/// The keys of those two. Logs store them.
const FADE: &str = "fade";
const CROSSFADE: &str = "crossfade";

impl Knob {
    /// The knob of an owner that a key stands for: a dial, or an argument such as `delay.feedback`.
    pub fn named(owner: &str, key: &str) -> Option<Self> {
        let owner = Key::of_text(owner);
        match Dial::of(&Param::named(key)).filter(|dial| dial.is_knob()) {
            Some(dial) => Some(Self::Dial(owner, dial)),
            None if key == FADE => Some(Self::Fade(owner)),
            None if key == CROSSFADE => Some(Self::Crossfade(owner)),
            None => Some(Self::Socket(owner, Socket::named(key)?)),
        }
    }

    /// It is added to the levels of all notes, where any other dial replaces what they have.
    pub fn master_level() -> Self {
        Self::Dial(Key::of_text(MASTER), Dial::Fader)
    }

    /// Whether even steps of it are heard as even if they are ratios, as those of a frequency are.
    pub fn is_frequency(self) -> bool {
        match self {
            Self::Dial(_, dial) => dial.param().row().unit == Some(Unit::Hertz),
            Self::Socket(_, socket) => ["hz", "tone", "rate"].contains(&socket.about().name),
            Self::Fade(_) | Self::Crossfade(_) => false,
        }
    }

    pub fn key(self) -> String {
        match self {
            Self::Dial(_, dial) => dial.param().to_string(),
            Self::Socket(_, socket) => socket.name(),
            Self::Fade(_) => FADE.to_owned(),
            Self::Crossfade(_) => CROSSFADE.to_owned(),
        }
    }

    /// The value that it takes for a number. Some dials are handed on to other programs as they are.
    pub fn clamp(self, number: f64) -> f32 {
        let range = match self {
            Self::Dial(_, dial) => dial.param().range(),
            Self::Socket(_, socket) => Some(socket.about().range),
            Self::Fade(_) | Self::Crossfade(_) => Some(Range { least: 0.0, most: 1.0 }),
        };
        range.map_or(number, |range| range.clamp(number)).clamp(f32::MIN.into(), f32::MAX.into()) as f32
    }

    pub fn owner(self) -> Key {
        let (Self::Dial(owner, _) | Self::Socket(owner, _) | Self::Fade(owner) | Self::Crossfade(owner)) = self;
        owner
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct KnobMove {
    pub knob: Knob,
    /// `None` gives the value back to the piece.
    pub value: Option<f32>,
}

impl KnobMove {
    /// Whether a move is heard before another cue. At the same time it is, however the two times have been rounded.
    pub fn comes_first(own: Seconds, other: Seconds) -> bool {
        own.0 <= other.0 + 1e-7
    }
}

/// Once made, it never allocates.
pub struct Knobs {
    /// In the order in which they were first set.
    set: Vec<(Knob, f32)>,
    /// The piece that was last faded from, and how far that has got.
    crossfade: Option<(Key, f32)>,
    /// The knobs as they were when that began. That piece keeps them.
    of_outgoing: Vec<(Knob, f32)>,
    master: Key,
}

impl Default for Knobs {
    fn default() -> Self {
        let room = || Vec::with_capacity(Self::ROOM);
        Self { set: room(), crossfade: None, of_outgoing: room(), master: Key::of_text(MASTER) }
    }
}

fn value_in(set: &[(Knob, f32)], knob: Knob) -> Option<f32> {
    set.iter().find(|(known, _)| *known == knob).map(|(_, value)| *value)
}

impl Knobs {
    /// Any further one is left out.
    pub const ROOM: usize = 1024;

    pub fn apply(&mut self, KnobMove { knob, value }: KnobMove) {
        if let Knob::Crossfade(piece) = knob {
            if !self.is_outgoing(piece) {
                self.of_outgoing.clone_from(&self.set);
            }
            return self.crossfade = value.map(|share| (piece, share));
        }
        match (self.set.iter().position(|(known, _)| *known == knob), value) {
            (Some(index), Some(value)) => self.set[index].1 = value,
            (Some(index), None) => drop(self.set.remove(index)),
            (None, Some(value)) if self.set.len() < Self::ROOM => self.set.push((knob, value)),
            (None, _) => {}
        }
    }

    pub fn clear(&mut self) {
        self.set.clear();
    }

    /// The piece that was last faded from. It stays silent until the crossfade is released.
    pub fn outgoing(&self) -> Option<Key> {
        self.crossfade.map(|(piece, _)| piece)
    }

    pub fn is_outgoing(&self, piece: Key) -> bool {
        self.outgoing() == Some(piece)
    }

    fn of_piece(&self, piece: Key) -> &[(Knob, f32)] {
        if self.is_outgoing(piece) { &self.of_outgoing } else { &self.set }
    }

    pub fn get(&self, knob: Knob) -> Option<f32> {
        value_in(&self.set, knob)
    }

    pub fn get_for(&self, piece: Key, knob: Knob) -> Option<f32> {
        value_in(self.of_piece(piece), knob)
    }

    /// The moves that would lead to them.
    pub fn moves(&self) -> impl Iterator<Item = KnobMove> {
        let crossfade = self.crossfade.map(|(piece, share)| (Knob::Crossfade(piece), share));
        crossfade.into_iter().chain(self.set.iter().copied()).map(|(knob, value)| KnobMove { knob, value: Some(value) })
    }

    /// What they give the notes of a player. Of two for one dial, the one that was first set later holds.
    #[inline]
    pub fn for_player(&self, score: &Score, player: Player) -> Dials {
        self.dials_by_names(score.piece, |name| score.players.answers_to(player, name))
    }

    #[inline]
    pub fn dials_by_names(&self, piece: Key, answers_to: impl Fn(Key) -> bool) -> Dials {
        let mut dials = Dials::default();
        for (knob, value) in self.of_piece(piece) {
            if let Knob::Dial(owner, dial) = *knob
                && (owner, dial) != (self.master, Dial::Fader)
                && answers_to(owner)
            {
                dials.set(dial, *value);
            }
        }
        dials
    }

    /// What the fades, a crossfade and the master's level leave of a player's notes.
    #[inline]
    pub fn gain(&self, score: &Score, player: Player) -> f32 {
        self.gain_by_names(score.piece, |name| score.players.answers_to(player, name))
    }

    #[inline]
    pub fn gain_by_names(&self, piece: Key, answers_to: impl Fn(Key) -> bool) -> f32 {
        let mut gain = match self.crossfade {
            // The powers of the two pieces add up to 1.
            Some((outgoing, share)) => if outgoing == piece { 1.0 - share } else { share }.sqrt(),
            None => 1.0,
        };
        for (knob, value) in self.of_piece(piece) {
            if matches!(*knob, Knob::Fade(name) if name != self.master && answers_to(name)) {
                gain *= value;
            }
        }
        let level = self.get(Knob::Dial(self.master, Dial::Fader)).map_or(1.0, |level| Decibels(level).factor());
        gain * level * self.get(Knob::Fade(self.master)).unwrap_or(1.0)
    }
}
