//! Joins the pieces of tied notes, once each has its own length.

use rustc_hash::FxHashMap;

use super::dates::Slot;
use super::{Event, What};
use bpd_model::chance::Key;

/// On one key and channel. Beyond it, the oldest stays an ordinary note.
const MOST_OPEN: usize = 64;

#[derive(Clone, Copy)]
pub struct Piece {
    pub event: usize,
    pub slot: Slot,
    pub opens: bool,
    pub closes: bool,
}

/// In the order of the text, each under its symbol, channel, instrument and part.
#[derive(Default)]
pub struct Ties(FxHashMap<Key, Vec<Piece>>);

impl Ties {
    pub fn add(&mut self, key: Key, piece: Piece) {
        self.0.entry(key).or_default().push(piece);
    }

    /// A closing piece gives its end to the ties that are open earlier in the text, in any field, and that start
    /// before it ends. Gives, for each event that is such a piece and no note, the note that it is part of.
    pub fn join(&self, events: &mut [Event]) -> FxHashMap<usize, usize> {
        let mut owners = FxHashMap::default();
        for pieces in self.0.values() {
            let mut open: Vec<Piece> = Vec::new();
            for piece in pieces {
                if !piece.closes {
                    // Bounds the work on a text of nothing but openings.
                    open.drain(..open.len().saturating_sub(MOST_OPEN));
                    open.push(*piece);
                    continue;
                }
                let is_matched = |tie: &Piece| tie.slot.start < piece.slot.end;
                owners
                    .insert(piece.event, open.iter().rfind(|tie| is_matched(tie)).map_or(piece.event, |tie| tie.event));
                open.iter()
                    .filter(|tie| is_matched(tie))
                    .for_each(|tie| events[tie.event].end = events[piece.event].end);
                open.retain(|tie| piece.opens || !is_matched(tie));
            }
        }
        owners
    }
}

/// Takes the closing pieces out, and gives their glides to the notes that they are part of.
pub fn remove_closings(events: &mut Vec<Event>, owners: &FxHashMap<usize, usize>) {
    events.retain_mut(|event| match &mut event.what {
        What::Note(note) => !owners.contains_key(&(note.serial as usize)),
        What::Glide(super::Glide { note: Some((serial, _)), .. }) => {
            *serial = owners.get(&(*serial as usize)).map_or(*serial, |owner| *owner as u32);
            true
        }
        _ => true,
    });
}
