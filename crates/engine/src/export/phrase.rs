//! Music as plain notes in bars, for notation and for learning.

use super::ruler::Ruler;
use super::voices::Voices;
use crate::perform::{Music, Placed};
use crate::score::{Note, What};
use bpd_model::control::{Message, PEDAL_DOWN, SUSTAIN_PEDAL};
use bpd_model::timbre::DRUM_CHANNEL;
use bpd_model::units::Beats;
use bpd_phrase::{self as plain, Part, Phrase, Pitch, Tempo, Ticks};

pub fn phrase(music: &Music, title: &str) -> Phrase {
    let ruler = Ruler::of(music);
    let date = |beat: Beats| Ticks::of_beats(ruler.quarters_of(beat));
    let events = music.events();
    let players = Voices::of_players(&events);
    // A staff is either pitched or for drums, so each player has one of each. `tidy` drops those that stay empty.
    let mut staves: Vec<[Part; 2]> = vec![Default::default(); players.names.len()];
    let mut end = date(music.end().0);
    for (placed, note) in events.iter().filter_map(Placed::note) {
        let is_stroke = note.pitch.is_none() && placed.score.sound(note.sym).stroke.is_some();
        let channel = if is_stroke { DRUM_CHANNEL } else { note.midi_channel() };
        let [pitched, drums] = &mut staves[players.index(placed.score, note)];
        let part = if channel == DRUM_CHANNEL { drums } else { pitched };
        if part.notes.is_empty() {
            part.channel = channel as u8;
            part.program = placed.score.style(note).program.or(note.program);
        }
        let own = plain::Note {
            start: date(placed.event.start),
            end: date(placed.event.end),
            pitch: pitch(placed, note),
            velocity: note.velocity.round().clamp(1.0, 127.0) as u8,
            voice: note.field.min(u8::MAX.into()) as u8,
        };
        end = end.max(own.end);
        part.notes.push(own);
    }
    let mut parts = Vec::new();
    for ([pitched, drums], name) in staves.into_iter().zip(&players.names) {
        let name_of_drums = if pitched.notes.is_empty() { name.clone() } else { format!("{name}, drums") };
        parts.push(Part { name: name.clone(), ..pitched });
        parts.push(Part { name: name_of_drums, ..drums });
    }
    for placed in &events {
        if let What::Message(Message::Controller { channel, number: SUSTAIN_PEDAL, value }) = placed.event.what
            && let Some(part) = parts.iter_mut().find(|part| part.channel == channel)
        {
            part.pedal.push((date(placed.event.start), value >= PEDAL_DOWN));
        }
    }
    let tempos = ruler.marks().map(|(beat, micros, _)| Tempo::of_micros(date(beat), micros)).collect();
    let mut meters: Vec<_> = ruler.marks().map(|(beat, _, meter)| (date(beat), meter)).collect();
    meters.dedup_by_key(|(_, meter)| *meter);
    let mut phrase = Phrase { title: title.to_owned(), parts, bars: Vec::new(), tempos };
    phrase.fill_with_bars(end, &meters);
    phrase.tidy();
    phrase
}

fn pitch(placed: &Placed, note: &Note) -> Pitch {
    let sound = placed.score.sound(note.sym);
    match (note.pitch, sound.stroke.and_then(|stroke| stroke.key)) {
        (Some(pitch), _) => {
            let exact = pitch.key + placed.score.style(note).detune.0 / 100.0;
            let key = if (exact - pitch.key).abs() <= 0.5 { pitch.key.round() } else { exact.round() };
            let cents = ((exact - key) * 100.0).round() as i16;
            Pitch { cents, letter: letter(placed), ..Pitch::of_key(key as i32) }
        }
        (None, Some(key)) => Pitch::of_key(key.into()),
        (None, None) => Pitch { name: Some(sound.name.clone()), ..Pitch::of_key(60) },
    }
}

/// That with which the note is written, if it has an English name.
fn letter(placed: &Placed) -> Option<u8> {
    let score = placed.score;
    let written = score.sources.text(score.grammar.origin(placed.event.origin).span).trim_start_matches(['&', '~']);
    let rest = written.get(1..)?.trim_start_matches(['#', 'b']);
    let place = Pitch::LETTERS.find(written.get(..1)?)?;
    rest.starts_with(|c: char| c.is_ascii_digit()).then_some(place as u8)
}
