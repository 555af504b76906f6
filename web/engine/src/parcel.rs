//! What passes between the player and the card, which share no memory.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::host::{self, Channel};
use bpd_core::bank::Keymap;
use bpd_core::synth::{Instruction, PieceChains, Timed, TrackLevel};

#[derive(Serialize, Deserialize)]
#[expect(clippy::large_enum_variant, reason = "nearly all are instructions, and none is kept")]
pub enum Parcel {
    /// A sound that later notes name by its place among those that have been sent.
    Sample(Arc<Keymap>),
    Instruction {
        timed: Timed,
        sample: Option<usize>,
    },
    /// The performance is over, and the next has knobs and samples of its own.
    End,
}

/// What the card has measured since it last said so.
#[derive(Default, Serialize, Deserialize)]
pub struct Readings {
    pub peak: f32,
    pub tracks: Vec<TrackLevel>,
    /// Notes that came too late, or for which there was no room.
    pub dropped: u64,
}

pub fn send(value: &impl Serialize) {
    host::send(Channel::Sound, &postcard::to_allocvec(value).expect("each list knows its length"));
}

/// The player's end. It remembers what the card has already.
#[derive(Default)]
pub struct Packer {
    samples: Vec<Arc<Keymap>>,
    chains: Option<PieceChains>,
}

impl Packer {
    pub fn send(&mut self, timed: Timed) {
        let sample = match &timed.instruction {
            Instruction::Start(_, spec) => spec.sampled.as_ref().map(|keymap| self.number_of(keymap)),
            // The card would take a second copy for the chains of a new text.
            Instruction::Chains(new) if self.chains.replace(new.clone()).is_some_and(|old| old.is_same_as(new)) => {
                return;
            }
            _ => None,
        };
        send(&Parcel::Instruction { timed, sample });
    }

    fn number_of(&mut self, keymap: &Arc<Keymap>) -> usize {
        self.samples.iter().position(|known| Arc::ptr_eq(known, keymap)).unwrap_or_else(|| {
            send(&Parcel::Sample(keymap.clone()));
            self.samples.push(keymap.clone());
            self.samples.len() - 1
        })
    }
}
