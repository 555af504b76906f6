//! What instructions have set that outlasts every note. A new synthesiser can take it over from an old one.

use super::{Instruction, PieceChains};
use crate::perform::{Knob, Knobs};
use bpd_model::chance::Key;
use bpd_model::effect::{Chain, Effect, Socket};

/// Once made, it never allocates.
#[derive(Default)]
pub struct Standing {
    chains: Option<PieceChains>,
    /// Those of the piece that is being faded from.
    outgoing: Option<PieceChains>,
    pub knobs: Knobs,
    /// Where signals have brought the arguments of effects.
    swept: Knobs,
}

impl Standing {
    /// Gives whether the instruction has changed a chain or its arguments.
    pub fn heed(&mut self, instruction: &Instruction) -> bool {
        match instruction {
            Instruction::Chains(chains) => {
                let old = self.chains.replace(chains.clone());
                let is_new = old.is_none_or(|old| !old.is_same_as(chains));
                if is_new {
                    self.swept.clear();
                }
                is_new
            }
            Instruction::Knob(moved) => {
                if let Knob::Crossfade(piece) = moved.knob {
                    if !self.knobs.is_outgoing(piece) {
                        self.outgoing.clone_from(&self.chains);
                    }
                    // So that piece's effects stay where its signals have brought them.
                    self.swept.apply(*moved);
                }
                self.knobs.apply(*moved);
                matches!(moved.knob, Knob::Socket(..))
            }
            Instruction::Sweep(moved) => {
                self.swept.apply(*moved);
                true
            }
            _ => false,
        }
    }

    /// The instructions that would lead to it.
    pub fn instructions(&self) -> impl Iterator<Item = Instruction> {
        let chains = self.chains.clone().map(Instruction::Chains);
        let knobs = self.knobs.moves().map(Instruction::Knob);
        chains
            .into_iter()
            .chain(knobs)
            .chain(self.swept.moves().filter(|moved| matches!(moved.knob, Knob::Socket(..))).map(Instruction::Sweep))
    }

    pub fn chain(&self, piece: Key, track: Key) -> Option<&Chain> {
        let chains = if self.knobs.is_outgoing(piece) { &self.outgoing } else { &self.chains };
        chains.as_ref()?.get().of(track)
    }

    /// A knob beats a signal, and that beats a written number.
    pub fn argument(&self, piece: Key, track: Key, effect: &Effect, argument: usize) -> f32 {
        let knob = Knob::Socket(track, Socket { slot: effect.slot, argument: argument as u8 });
        self.knobs.get_for(piece, knob).or_else(|| self.swept.get_for(piece, knob)).unwrap_or(effect.numbers[argument])
    }
}
