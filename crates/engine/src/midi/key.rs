//! A note's pitch as a key and a bend.

use super::zone::Retuning;
use crate::score::{Note, Score, fold};
use bpd_model::param::Level;
use bpd_model::units::Cents;

pub struct KeyAndBend {
    pub key: u8,
    /// The bend of a note that stays on its channel, in MIDI's numbers.
    pub bend: f32,
    /// For a note that needs a channel of its own.
    pub retuning: Option<Retuning>,
}

/// `None` for a terminal that is neither a pitch nor a drum.
pub fn key_and_bend(score: &Score, note: &Note) -> Option<KeyAndBend> {
    let style = score.style(note);
    let bend = note.levels[Level::Bend];
    if let Some(pitch) = note.pitch
        && score.is_retuned(note)
    {
        let exact = pitch.key + style.detune.0 / 100.0;
        let nearest = (exact + Cents::of_bend(bend, style.bend_range).0 / 100.0).round();
        let retuning = Retuning { offset: Cents(100.0 * (exact - nearest)), written_range: style.bend_range };
        return Some(KeyAndBend { key: fold(nearest as i32) as u8, bend, retuning: Some(retuning) });
    }
    let key = match note.pitch {
        Some(pitch) => fold(pitch.nearest_key()) as u8,
        None => score.sound(note.sym).stroke?.key?,
    };
    // Only a drum is detuned here. Its key names it, so its channel is bent instead.
    let detune = if style.detune.0 == 0.0 { 0.0 } else { Level::BEND_CENTRE * style.detune.0 / style.bend_range.0 };
    Some(KeyAndBend { key, bend: bend + detune as f32, retuning: None })
}
