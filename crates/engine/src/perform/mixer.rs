//! Who is muted. It goes by names, so that it outlasts a save.

use crate::score::{Player, Score};
use bpd_model::chance::Key;

/// Beyond so many names of either kind, the oldest is forgotten.
const ROOM: usize = 1024;

/// `None` is everybody.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mix {
    Mute(Option<Key>),
    Unmute(Option<Key>),
    Solo(Key),
    Unsolo(Option<Key>),
}

pub struct Mixer {
    pub muted: Vec<Option<Key>>,
    pub soloed: Vec<Key>,
}

fn add<T: PartialEq>(names: &mut Vec<T>, name: T) {
    names.retain(|known| *known != name);
    names.drain(..names.len().saturating_sub(ROOM - 1));
    names.push(name);
}

impl Default for Mixer {
    fn default() -> Self {
        Self::new()
    }
}

impl Mixer {
    pub fn new() -> Self {
        Self { muted: Vec::with_capacity(ROOM), soloed: Vec::with_capacity(ROOM) }
    }

    pub fn apply(&mut self, mix: Mix) {
        match mix {
            Mix::Mute(name) => add(&mut self.muted, name),
            Mix::Unmute(name) => self.muted.retain(|muted| name.is_some() && *muted != name),
            Mix::Solo(name) => add(&mut self.soloed, name),
            Mix::Unsolo(name) => self.soloed.retain(|soloed| name.is_some_and(|name| name != *soloed)),
        }
    }

    /// Takes on the names of another, without allocating.
    pub fn become_like(&mut self, other: &Self) {
        self.muted.clone_from(&other.muted);
        self.soloed.clone_from(&other.soloed);
    }

    pub fn mutes(&self, score: &Score, player: Player) -> bool {
        let goes_by = |name: &Key| score.players.goes_by(player, *name);
        self.muted.iter().any(|name| name.as_ref().is_none_or(goes_by))
            || !(self.soloed.is_empty() || self.soloed.iter().any(goes_by))
    }

    /// Whether all who play on a channel are muted.
    pub fn mutes_channel(&self, score: &Score, channel: u16) -> bool {
        !(self.muted.is_empty() && self.soloed.is_empty())
            && score.players.on_channel(channel).map(|player| self.mutes(score, player)).min().unwrap_or(false)
    }
}
