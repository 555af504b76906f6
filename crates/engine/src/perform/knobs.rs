//! Values from outside that move what sounds, and for which nothing is derived or scored again.
//!
//! They go by names, so that they outlast a save.

use crate::score::{Player, Score};
use bpd_model::chance::Key;
use bpd_model::effect::Socket;
use bpd_model::param::{Dial, Dials, Param};
use bpd_model::units::Seconds;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Knob {
    /// A number of all the notes that answer to a name.
    Dial(Key, Dial),
    /// An argument of an effect on a track.
    Socket(Key, Socket),
}

impl Knob {
    /// The knob of an owner that a key stands for: a dial, or an argument such as `delay.feedback`.
    pub fn named(owner: &str, key: &str) -> Option<Self> {
        let owner = Key::of_text(owner);
        let dial = Dial::of(&Param::named(key)).filter(|dial| dial.is_knob());
        dial.map(|dial| Self::Dial(owner, dial)).or_else(|| Some(Self::Socket(owner, Socket::named(key)?)))
    }

    pub fn key(self) -> String {
        match self {
            Self::Dial(_, dial) => dial.param().to_string(),
            Self::Socket(_, socket) => socket.name(),
        }
    }

    /// The value that it takes for a number. Some dials are handed on to other programs as they are.
    pub fn clamp(self, number: f64) -> f32 {
        let range = match self {
            Self::Dial(_, dial) => dial.param().range(),
            Self::Socket(_, socket) => Some(socket.about().range),
        };
        range.map_or(number, |range| range.clamp(number)).clamp(f32::MIN.into(), f32::MAX.into()) as f32
    }

    pub fn owner(self) -> Key {
        let (Self::Dial(owner, _) | Self::Socket(owner, _)) = self;
        owner
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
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

/// In the order in which they were first set. Once made, it never allocates.
pub struct Knobs(Vec<(Knob, f32)>);

impl Default for Knobs {
    fn default() -> Self {
        Self(Vec::with_capacity(Self::ROOM))
    }
}

impl Knobs {
    /// Any further one is left out.
    pub const ROOM: usize = 1024;

    pub fn apply(&mut self, KnobMove { knob, value }: KnobMove) {
        match (self.0.iter().position(|(known, _)| *known == knob), value) {
            (Some(index), Some(value)) => self.0[index].1 = value,
            (Some(index), None) => drop(self.0.remove(index)),
            (None, Some(value)) if self.0.len() < Self::ROOM => self.0.push((knob, value)),
            (None, _) => {}
        }
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn get(&self, knob: Knob) -> Option<f32> {
        self.0.iter().find(|(known, _)| *known == knob).map(|(_, value)| *value)
    }

    /// The moves that would lead to them.
    pub fn moves(&self) -> impl Iterator<Item = KnobMove> {
        self.0.iter().map(|&(knob, value)| KnobMove { knob, value: Some(value) })
    }

    /// What they give the notes of a player. Of two for one dial, the one that was first set later holds.
    #[inline]
    pub fn for_player(&self, score: &Score, player: Player) -> Dials {
        let mut dials = Dials::default();
        for (knob, value) in &self.0 {
            if let Knob::Dial(owner, dial) = *knob
                && score.players.answers_to(player, owner)
            {
                dials.set(dial, *value);
            }
        }
        dials
    }
}
