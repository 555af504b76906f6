//! The little that a synthesiser asks of a score.
//!
//! A synthesiser that shares the scheduler's memory asks the score itself, which costs no allocation. In a browser it
//! has a memory of its own, so the answers are serialised in the score's place.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::arrange::Playable;
use crate::score::Player;
use bpd_model::chance::Key;
use bpd_model::effect::Chains;

/// The names of the knobs that move a note.
#[derive(Clone, Debug)]
pub enum Names {
    /// Whoever made the score frees it.
    InScore(Arc<Playable>, Player),
    Sent(Arc<[Key]>),
}

impl Names {
    #[inline]
    pub fn has(&self, name: Key) -> bool {
        match self {
            Self::InScore(score, player) => score.players.answers_to(*player, name),
            Self::Sent(names) => names.contains(&name),
        }
    }
}

impl Serialize for Names {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::InScore(score, player) => score.players.knob_names(*player).serialize(serializer),
            Self::Sent(names) => names.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Names {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Arc::deserialize(deserializer).map(Self::Sent)
    }
}

/// The chains of one piece.
#[derive(Clone, Debug)]
pub enum PieceChains {
    InScore(Arc<Playable>),
    Sent(Arc<Chains>),
}

impl PieceChains {
    pub fn get(&self) -> &Chains {
        match self {
            Self::InScore(score) => &score.grammar.chains,
            Self::Sent(chains) => chains,
        }
    }

    /// All the scores of one text have the same.
    pub fn is_same_as(&self, other: &Self) -> bool {
        std::ptr::eq(self.get(), other.get())
    }
}

impl Serialize for PieceChains {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.get().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for PieceChains {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Arc::deserialize(deserializer).map(Self::Sent)
    }
}
