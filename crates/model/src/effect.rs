//! Effects, and the chains in which a piece puts them on its tracks.

mod table;

use std::sync::Arc;

pub use table::{Argument, EffectKind, MOST_ARGUMENTS};

use serde::{Deserialize, Serialize};

use crate::chance::Key;
use crate::control::signal::Binding;

/// The track on which all others end.
pub const MASTER: &str = "master";
/// The tracks that notes send a share of their sound to.
pub const SENDS: [&str; 2] = ["reverb", "delay"];

/// Whether this names the master or a send, which all the music goes through.
pub fn is_shared(name: &str) -> bool {
    name == MASTER || SENDS.contains(&name)
}

/// The track of a lane, a voice or an actor. It is another than the master's or a send's, even if it has that name.
pub fn track_of(name: &str) -> Key {
    let key = Key::of_text(name);
    if is_shared(name) { key.with(1) } else { key }
}

/// One effect of a chain: its kind, and how many of that kind come before it. Knobs go by it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Slot {
    pub kind: EffectKind,
    pub rank: u8,
}

/// One argument of one effect of a chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Socket {
    pub slot: Slot,
    /// An index into the arguments of its kind.
    pub argument: u8,
}

impl Socket {
    /// Reads a name such as `delay.feedback`. The second delay of a chain is `delay2`.
    pub fn named(name: &str) -> Option<Self> {
        let (effect, argument) = name.split_once('.')?;
        let kind = effect.trim_end_matches(|c: char| c.is_ascii_digit());
        let number: u8 = if kind == effect { 1 } else { effect[kind.len()..].parse().ok()? };
        let kind = EffectKind::named(kind)?;
        let argument = kind.arguments().iter().position(|known| known.name == argument)? as u8;
        Some(Self { slot: Slot { kind, rank: number.checked_sub(1)? }, argument })
    }

    pub fn name(self) -> String {
        let number = if self.slot.rank == 0 { String::new() } else { (usize::from(self.slot.rank) + 1).to_string() };
        format!("{}{number}.{}", self.slot.kind.name(), self.about().name)
    }

    pub fn about(self) -> &'static Argument {
        &self.slot.kind.arguments()[usize::from(self.argument)]
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Effect {
    pub slot: Slot,
    /// In the order of its kind's arguments.
    pub numbers: [f32; MOST_ARGUMENTS],
    /// The arguments that follow signals, by their indices. A synthesiser is sent their values, and has no use for this.
    #[serde(skip)]
    pub signals: Vec<(u8, Arc<Binding>)>,
    /// For a duck, the name at whose onsets it dips.
    pub by: Option<Key>,
    /// Whether its input is heard beside its echoes. On a send it is not, since the note itself is heard already.
    pub keeps_dry: bool,
}

impl Effect {
    pub fn with_defaults(slot: Slot) -> Self {
        let numbers = std::array::from_fn(|index| slot.kind.arguments().get(index).map_or(0.0, |own| own.default));
        Self { slot, numbers, signals: Vec::new(), by: None, keeps_dry: true }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Chain {
    pub name: Arc<str>,
    /// The hash of that name.
    pub track: Key,
    pub effects: Vec<Effect>,
    /// The pair of the card's channels on which it ends, from 0. Only the first has the master's chain.
    pub pair: usize,
}

impl Chain {
    pub const MOST_EFFECTS: usize = 16;
    pub const MOST_PAIRS: usize = 8;

    pub fn effect(&self, slot: Slot) -> Option<&Effect> {
        self.effects.iter().find(|effect| effect.slot == slot)
    }

    pub fn sockets(&self) -> impl Iterator<Item = Socket> {
        let of_effect = |&Effect { slot, .. }: &Effect| {
            (0..slot.kind.arguments().len() as u8).map(move |argument| Socket { slot, argument })
        };
        self.effects.iter().flat_map(of_effect)
    }
}

/// All the chains of a piece.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Chains(pub Vec<Chain>);

impl Chains {
    pub fn of(&self, track: Key) -> Option<&Chain> {
        self.0.iter().find(|chain| chain.track == track)
    }

    pub fn effects(&self) -> impl Iterator<Item = &Effect> {
        self.0.iter().flat_map(|chain| &chain.effects)
    }

    /// How many channels a card needs to play them.
    pub fn channels(&self) -> usize {
        2 * self.0.iter().map(|chain| chain.pair + 1).max().unwrap_or(1)
    }

    /// A hash of what is written for an argument. `None` if there is no such effect.
    pub fn written(&self, track: Key, socket: Socket) -> Option<Key> {
        let effect = self.of(track)?.effect(socket.slot)?;
        let signal = effect.signals.iter().find(|(argument, _)| *argument == socket.argument);
        let number = Key::default().with(effect.numbers[usize::from(socket.argument)].to_bits().into());
        Some(signal.map_or(number, |(_, binding)| binding.spelling))
    }
}
