//! Remembers what keyboards have played, and turns the last of it into rules.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::path::Path;

use crate::ids::JumpCount;
use crate::storage::Storage;
use crate::timing::Position;
use bpd_core::load::captured;
use bpd_core::phrase::{Note, Part, Phrase, Pitch, Tempo, Ticks, grid, learn};
use bpd_core::source::decode;
use bpd_core::units::{Beats, Meter};

/// Some twenty minutes of a fast pianist.
const MOST_STROKES: usize = 20_000;
/// A note that is meant for a bar line may come so many beats before it.
const EARLINESS: f64 = 0.2;

struct Stroke {
    key: u8,
    velocity: u8,
    start: Beats,
    /// `None` while the key is down.
    end: Option<Beats>,
}

#[derive(Default)]
pub struct Keyboard {
    strokes: VecDeque<Stroke>,
    /// The beats of the strokes mean nothing after a jump.
    jumps: Option<JumpCount>,
}

impl Keyboard {
    /// A velocity of 0 lets the key go.
    pub fn hear(&mut self, key: u8, velocity: u8, position: &Position) {
        if self.jumps.replace(position.jumps) != Some(position.jumps) {
            self.strokes.clear();
        }
        if let Some(last) = self.strokes.iter_mut().rfind(|stroke| stroke.key == key) {
            last.end.get_or_insert(position.heard);
        }
        if velocity > 0 && position.is_running {
            if self.strokes.len() == MOST_STROKES {
                self.strokes.pop_front();
            }
            self.strokes.push_back(Stroke { key, velocity, start: position.heard, end: None });
        }
    }

    /// So many beats before the last bar line, on the simplest grid that fits them.
    pub fn phrase(&self, beats: Beats, position: &Position) -> Result<Phrase, String> {
        let bars = position.bars;
        let coming = bars.next_line(position.heard);
        let line = if (coming - position.heard).to_f64() < EARLINESS { coming } else { coming - bars.length };
        let date = |beat: Beats| Ticks::of_beats((beat - (line - beats)).to_f64());
        let end = date(line);
        // The grid counts from a whole beat before the phrase, so that an early note finds its place too.
        let note = |stroke: &Stroke| Note {
            start: date(stroke.start) + Ticks::BEAT,
            end: date(stroke.end.unwrap_or(position.heard.max(line))) + Ticks::BEAT,
            pitch: Pitch::of_key(stroke.key.into()),
            velocity: stroke.velocity,
            voice: 0,
        };
        let is_near = |stroke: &&Stroke| (Ticks::of_beats(-EARLINESS)..end).contains(&date(stroke.start));
        let strokes = self.strokes.iter().filter(|_| self.jumps == Some(position.jumps));
        let mut notes: Vec<Note> = strokes.filter(is_near).map(note).collect();
        grid::find(&mut notes, &|_| position.map.tempo.time_of(Beats::ONE));
        notes.retain(|note| note.start >= Ticks::BEAT);
        for note in &mut notes {
            (note.start, note.end) = (note.start - Ticks::BEAT, note.end - Ticks::BEAT);
        }
        let parts = vec![Part { channel: 1, notes, ..Part::default() }];
        let mut phrase = Phrase { parts, tempos: vec![Tempo::USUAL], ..Phrase::default() };
        phrase.fill_with_bars(end, &[(Ticks::ZERO, Meter::nearest(bars.length.to_f64()).unwrap_or(Meter::COMMON))]);
        if let Some(last) = phrase.bars.last_mut() {
            last.end = end;
        }
        phrase.tidy();
        if phrase.parts.is_empty() {
            return Err(format!(
                "no MIDI key was struck in the {beats} beats before the last bar line; `midi_in` under `[maps]` chooses the keyboard"
            ));
        }
        Ok(phrase)
    }
}

/// Puts the rules into the file beside the scene, in place of earlier ones of that name. Gives whether they can vary.
pub fn write(storage: &dyn Storage, file: &Path, name: &str, phrase: Phrase, vary: bool) -> io::Result<bool> {
    let learnt = learn::rules(phrase, name, vary);
    let old = match storage.read(file, u64::MAX) {
        Ok(bytes) => decode(&bytes).ok_or(io::Error::other("it is not text"))?,
        Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
        Err(error) => return Err(error),
    };
    storage.write(file, &captured::with_rules(&old, name, &learnt.text))?;
    Ok(learnt.choices > 0)
}
