//! A piece with the tables that spare the conductor from ever walking its rules.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Deref;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use bpd_core::chance::Key;
use bpd_core::control::Control;
use bpd_core::derive::WrittenValues;
use bpd_core::effect::MASTER;
use bpd_core::grammar::{Grammar, Rewrite, Voice};
use bpd_core::piece::Piece;

#[derive(Debug)]
pub struct IndexedPiece {
    piece: Piece,
    written: WrittenValues,
    /// The actors, child scenes, variables and terminals, and the master: all that can be muted.
    players: Vec<Arc<str>>,
    /// The keys of the players, sorted.
    player_keys: Vec<Key>,
    triggers: BTreeSet<Arc<str>>,
    unused_flags: BTreeMap<Voice, FxHashSet<Arc<str>>>,
    placed: Vec<Voice>,
    /// The placed voices in which one item leaves state to the next.
    carrying: Vec<Voice>,
}

impl IndexedPiece {
    /// The work grows with the piece, so it is not for the conductor's thread.
    pub fn new(piece: Piece) -> Arc<Self> {
        let grammar = piece.grammar();
        let mut players = grammar.cast();
        players.extend(grammar.variables().chain(grammar.ruleless.iter().flatten()).cloned());
        players.push(MASTER.into());
        players.extend(grammar.named_terminals().cloned());
        let mut player_keys: Vec<Key> = players.iter().map(|name| Key::of_text(name)).collect();
        player_keys.sort();
        let mut unused_flags = BTreeMap::new();
        for voice in piece.voices() {
            let flags = grammar.flags_unused_by(&voice).into_iter().cloned().collect();
            unused_flags.insert(voice, flags);
        }
        let written = WrittenValues::of(grammar);
        let triggers = grammar.triggers().cloned().collect();
        let mut placed = if grammar.follows_transport { piece.voices() } else { Vec::new() };
        placed.retain(|voice| !may_wait(grammar, voice));
        let carrying = placed.iter().filter(|voice| piece.engine.carries_state(voice)).cloned().collect();
        Arc::new(Self { piece, written, players, player_keys, triggers, unused_flags, placed, carrying })
    }

    /// Whether the place of a voice depends only on the text and the beat. Any other goes on from where it stands.
    pub(super) fn is_placed(&self, voice: &Voice) -> bool {
        self.placed.contains(voice)
    }

    pub(super) fn carries_state(&self, voice: &Voice) -> bool {
        self.carrying.contains(voice)
    }

    pub(super) fn written(&self) -> &WrittenValues {
        &self.written
    }

    pub(super) fn players(&self) -> &[Arc<str>] {
        &self.players
    }

    /// It does not allocate, so the scheduler may ask.
    pub(super) fn has_player(&self, player: Key) -> bool {
        self.player_keys.binary_search(&player).is_ok()
    }

    /// The triggers that the piece waits for.
    pub(super) fn triggers(&self) -> &BTreeSet<Arc<str>> {
        &self.triggers
    }

    /// A voice has a copy of every flag, also of those that only the other voices read or change.
    pub(super) fn uses_flag(&self, voice: &Voice, flag: &str) -> bool {
        self.unused_flags.get(voice).is_none_or(|unused| !unused.contains(flag))
    }
}

/// Where a voice that waits for a trigger stands depends on when that came.
fn may_wait(grammar: &Grammar, voice: &Voice) -> bool {
    if grammar.triggers().next().is_none() {
        return false;
    }
    let waits = |sym| grammar.kind(sym).controls().iter().any(|control| matches!(control, Control::Wait(..)));
    grammar.children.iter().any(|child| child.grammar.triggers().next().is_some())
        || grammar.rules_of(voice).into_iter().flat_map(|rule| &rule.production).flat_map(Rewrite::written).any(waits)
}

impl Deref for IndexedPiece {
    type Target = Piece;

    fn deref(&self) -> &Piece {
        &self.piece
    }
}
