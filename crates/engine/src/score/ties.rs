//! Joins the parts of tied notes, once each has its own length.

use rustc_hash::FxHashMap;

use super::dates::Slot;
use super::{Event, What};
use bpd_model::chance::Key;

/// So many ties can be open on one key and channel. Beyond that, the oldest stays an ordinary note.
const MOST_OPEN: usize = 64;

/// A note at which a tie starts or ends, or both.
#[derive(Clone, Copy)]
pub struct TiedPart {
    pub event: usize,
    pub slot: Slot,
    pub opens: bool,
    pub closes: bool,
}

/// The parts in the order of the text, under a hash of what they must share to be tied.
#[derive(Default)]
pub struct Ties(FxHashMap<Key, Vec<TiedPart>>);

impl Ties {
    pub fn add(&mut self, key: Key, part: TiedPart) {
        self.0.entry(key).or_default().push(part);
    }

    /// A closing part gives its end to the ties that are open earlier in the text, in any field, and that start
    /// before it ends. Gives, for each event that is such a part and no note, the note that it is part of.
    pub fn join(&self, events: &mut [Event]) -> FxHashMap<usize, usize> {
        let mut owners = FxHashMap::default();
        for parts in self.0.values() {
            let mut open: Vec<TiedPart> = Vec::new();
            for part in parts {
                if !part.closes {
                    // Bounds the work on a text of nothing but openings.
                    open.drain(..open.len().saturating_sub(MOST_OPEN));
                    open.push(*part);
                    continue;
                }
                let is_matched = |tie: &TiedPart| tie.slot.start < part.slot.end;
                owners.insert(part.event, open.iter().rfind(|tie| is_matched(tie)).map_or(part.event, |tie| tie.event));
                for tie in open.iter().filter(|tie| is_matched(tie)) {
                    events[tie.event].end = events[part.event].end;
                }
                open.retain(|tie| part.opens || !is_matched(tie));
            }
        }
        owners
    }
}

/// Takes the closing parts out, and gives their glides to the notes that they are part of.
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
