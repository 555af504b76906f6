//! A piece with the tables that spare the conductor from ever walking its rules.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Deref;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use bpd_core::chance::Key;
use bpd_core::derive::WrittenValues;
use bpd_core::grammar::Voice;
use bpd_core::piece::Piece;

#[derive(Debug)]
pub struct IndexedPiece {
    piece: Piece,
    written: WrittenValues,
    /// The actors, child scenes and variables: all that can be muted.
    players: Vec<Arc<str>>,
    /// The keys of the players, sorted.
    player_keys: Vec<Key>,
    triggers: BTreeSet<Arc<str>>,
    unused_flags: BTreeMap<Voice, FxHashSet<Arc<str>>>,
}

impl IndexedPiece {
    /// The work grows with the piece, so it is not for the conductor's thread.
    pub fn new(piece: Piece) -> Arc<Self> {
        let grammar = piece.grammar();
        let mut players = grammar.cast();
        players.extend(grammar.variables().cloned());
        let mut player_keys: Vec<Key> = players.iter().map(|name| Key::of_text(name)).collect();
        player_keys.sort();
        let mut unused_flags = BTreeMap::new();
        for voice in piece.voices() {
            let flags = grammar.flags_unused_by(&voice).into_iter().cloned().collect();
            unused_flags.insert(voice, flags);
        }
        let written = WrittenValues::of(grammar);
        let triggers = grammar.triggers().cloned().collect();
        Arc::new(Self { piece, written, players, player_keys, triggers, unused_flags })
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

impl Deref for IndexedPiece {
    type Target = Piece;

    fn deref(&self) -> &Piece {
        &self.piece
    }
}
