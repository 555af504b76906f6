//! A piece with the tables that spare the conductor from ever walking it.

use std::ops::Deref;
use std::sync::Arc;

use bpd_core::derive::WrittenValues;
use bpd_core::piece::Piece;

#[derive(Debug)]
pub struct IndexedPiece {
    pub plain: Arc<Piece>,
    pub written: WrittenValues,
}

impl IndexedPiece {
    /// The work grows with the piece, so it is not for the conductor's thread.
    pub fn new(piece: Piece) -> Arc<Self> {
        Arc::new(Self { written: WrittenValues::of(piece.grammar()), plain: piece.into() })
    }
}

impl Deref for IndexedPiece {
    type Target = Piece;

    fn deref(&self) -> &Piece {
        &self.plain
    }
}
