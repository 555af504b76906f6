//! SuperCollider patterns for a person to read and edit: a table of notes for each voice.

use std::io::{self, Write};

use super::short;
use super::voices::Voices;
use crate::perform::{Music, Placed, Section};
use crate::score::Note;
use bpd_model::param::Level;
use bpd_model::source::printable;
use bpd_model::units::Beats;

/// The tables are literal arrays: sclang cannot compile thousands of expressions in one file.
const HEADING: &str = r"// Each row is a note: its key (60 is middle C), the beats until the next row, the beats that it lasts, its
// velocity, its pan from -1 to 1, and its name. A terminal without pitch is a rest that keeps its name.
(
var voice = { |bpm, rows|
	Pbind(
		\instrument, \default,
		#[\midinote, \dur, \length, \velocity, \pan, \symbol], Pseq(rows),
		\stretch, 60 / bpm,
		\sustain, Pkey(\length) * Pkey(\stretch),
		\amp, Pkey(\velocity) / 127 * 0.3
	)
};";

fn symbol(name: &str) -> String {
    /// sclang's own limit is a little higher.
    const LONGEST: usize = 200;
    let name = printable(name);
    format!("'{}'", name[..name.floor_char_boundary(LONGEST)].replace('\\', r"\\").replace('\'', r"\'"))
}

/// Each is the difference of two rounded dates, so that no error adds up.
fn step(from: Beats, to: Beats) -> f64 {
    short(short(to.to_f64()) - short(from.to_f64()))
}

fn table(section: &Section, notes: &[(&Placed, &Note)], file: &mut impl Write) -> io::Result<()> {
    let top = section.map.beat;
    let mut bar = None;
    let first = notes.first().map_or(section.end, |(placed, _)| placed.event.start);
    if first > top || notes.is_empty() {
        writeln!(file, r"			[\rest, {}, 0, 0, 0, ''],", step(top, first))?;
    }
    let nexts = notes.iter().skip(1).map(|(placed, _)| placed.event.start).chain([section.end]);
    for ((Placed { score, event, .. }, note), next) in notes.iter().zip(nexts) {
        let cents = score.style(note).shift(note).0;
        let key = note.pitch.map_or(r"\rest".to_owned(), |pitch| {
            (((pitch.hz.to_key() + cents / 100.0) * 1000.0).round() / 1000.0).to_string()
        });
        let velocity =
            (note.velocity * note.levels[Level::Volume] / score.grammar.settings.volume.max(1.0) as f32).round();
        let pan = (100.0 * Level::side(note.levels[Level::Pan])).round().clamp(-100.0, 100.0) / 100.0;
        let length = step(event.start, event.end + note.pedalled());
        let name = symbol(&score.sound(note.sym).name);
        write!(file, "\t\t\t[{key}, {}, {length}, {velocity}, {pan}, {name}],", step(event.start, next))?;
        let here = (event.start - top).count(section.bar);
        if bar.replace(here) == Some(here) { writeln!(file) } else { writeln!(file, " // bar {here}") }?;
    }
    Ok(())
}

pub fn write(music: &Music, title: &str, file: &mut impl Write) -> io::Result<()> {
    let events = music.events();
    let voices = Voices::of(&events);
    let name = symbol(title);
    let mut notes = events.iter().filter_map(Placed::note).peekable();
    writeln!(file, "// Evaluate the block below, then Pdef({name}).play\n{HEADING}\nPdef({name}, Pseq([")?;
    for (number, section) in music.sections().iter().enumerate() {
        let mut tables = vec![Vec::new(); voices.names.len()];
        while let Some((placed, note)) = notes.next_if(|(placed, _)| placed.section <= number) {
            tables[voices.index(placed.score, note)].push((placed, note));
        }
        writeln!(file, "\t// from beat {}\n\tPpar([", section.map.beat)?;
        let used = tables.iter().zip(voices.names.iter().map(String::as_str)).filter(|(notes, _)| !notes.is_empty());
        let silence = tables.iter().all(Vec::is_empty).then_some((&[][..], "silence"));
        for (notes, name) in used.map(|(notes, name)| (notes.as_slice(), name)).chain(silence) {
            writeln!(file, "\t\t// {}\n\t\tvoice.({}, #[", printable(name), section.map.tempo.get())?;
            table(section, notes, file)?;
            writeln!(file, "\t\t]),")?;
        }
        writeln!(file, "\t]),")?;
    }
    writeln!(file, "]))\n)")
}
