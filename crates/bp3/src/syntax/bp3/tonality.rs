//! Tonality files: scales, and the names of their notes.

use std::sync::Arc;

use compact_str::CompactString;
use smallvec::SmallVec;

use super::ast::Note;
use super::notes;
use crate::syntax::cursor::Cursor;
use crate::syntax::recovery::Reporter;
use bpd_model::source::{Diagnostics, SourceFile};
use bpd_model::tuning::{Scale, Temperament};
use bpd_model::units::Hertz;

#[derive(Clone, Debug)]
pub struct NamedScale {
    pub name: String,
    pub scale: Arc<Scale>,
    /// The names of the degrees that have one, in order. Each has its first byte beside it, by which most are ruled out.
    pub note_names: Vec<(u8, CompactString)>,
    pub base_octave: i32,
}

impl NamedScale {
    /// The note with which `text` starts, and its length.
    pub fn note(&self, text: &str) -> Option<(Note, usize)> {
        let initial = *text.as_bytes().first()?;
        let mut longest = None::<(usize, i32, usize)>;
        for (place, (_, name)) in self.note_names.iter().enumerate().filter(|(_, (own, _))| *own == initial) {
            let rest = text.strip_prefix(&**name);
            if let Some((octave, digits)) = rest.and_then(notes::read_octave)
                && longest.is_none_or(|(.., length)| name.len() + digits >= length)
            {
                longest = Some((place, octave, name.len() + digits));
            }
        }
        let (place, octave, length) = longest?;
        let key = self.scale.base_key + place as i32 + self.note_names.len() as i32 * (octave - self.base_octave);
        Some((Note { name: self.note_names[place].1.clone(), octave: Some(octave), key, is_from_scale: true }, length))
    }
}

/// The numbers of one scale.
type Few<T> = SmallVec<[T; 32]>;

/// Most are whole, and those are read faster as such.
fn number(word: &str) -> Option<f64> {
    word.parse::<u32>().map(f64::from).or_else(|_| word.parse()).ok()
}

/// What has been read of a scale before its last line.
#[derive(Default)]
struct Draft<'a> {
    name: Option<&'a str>,
    /// The whole line that has the names of the notes.
    note_names: &'a str,
    /// The whole line that has the fractions.
    fractions: &'a str,
    base_octave: Option<i32>,
}

impl Draft<'_> {
    /// From `f2 0 128 -51 n interval basefreq basekey r0 r1 … rn`.
    fn finish<'f>(self, table: &str, fields: impl Iterator<Item = &'f str>) -> Option<NamedScale> {
        let numbers: Few<f64> = fields.map(number).collect::<Option<_>>()?;
        let (&[count, period, base_hz, base_key], decimals) = numbers.split_first_chunk()?;
        let decimals = decimals.get(..count as usize)?;
        let mut terms = self.fractions.split_ascii_whitespace().map(|word| number(word).unwrap_or(0.0));
        let mut names = self.note_names.split_ascii_whitespace();
        let mut ratios = Vec::with_capacity(decimals.len());
        let mut note_names = Vec::with_capacity(decimals.len());
        let mut named_ratios = Few::new();
        for decimal in decimals {
            let ratio = match (terms.next(), terms.next()) {
                (Some(above), Some(below)) if above > 0.0 && below > 0.0 => above / below,
                _ => *decimal,
            };
            ratios.push(ratio);
            if let Some(name) = names.next().filter(|name| *name != "•") {
                note_names.push((name.as_bytes()[0], name.into()));
                named_ratios.push(ratio);
            }
        }
        if ratios.len() > 12 && !named_ratios.is_empty() {
            ratios = named_ratios.into_vec();
        }
        let is_sane = |number: &f64| (1e-6..1e6).contains(number);
        let is_playable = !ratios.is_empty() && ratios.iter().chain([&period, &base_hz]).all(is_sane);
        (is_playable && (0.0..128.0).contains(&base_key)).then(|| NamedScale {
            name: self.name.unwrap_or(table).to_owned(),
            scale: Arc::new(Scale {
                degrees: Temperament { ratios, period },
                base_key: base_key as i32,
                base_hz: Hertz(base_hz),
                keyboard: None,
            }),
            note_names,
            base_octave: self.base_octave.unwrap_or(4),
        })
    }
}

/// Reads the scales of a tonality file, and those that old Csound resource files hold.
pub fn read(file: &SourceFile, diagnostics: &mut Diagnostics) -> Vec<NamedScale> {
    let mut reporter = Reporter { file, diagnostics };
    let lines = file.lines().map(|(at, line)| Cursor::new(line, at).trimmed());
    let is_mark =
        |line: &Cursor, mark| line.rest.starts_with(mark) && line.rest.split_whitespace().eq([mark, "tables"]);
    let tables = lines.skip_while(|line| !is_mark(line, "_begin")).take_while(|line| !is_mark(line, "_end"));
    let mut scales = Vec::new();
    let mut draft = Draft::default();
    for line in tables {
        match line.peek() {
            Some('"') => draft.name = Some(line.rest.trim_matches('"')),
            Some('/') if !line.rest.starts_with("//") => draft.note_names = line.rest.trim_matches('/'),
            Some('[') => draft.fractions = line.rest.trim_matches(['[', ']']),
            Some('|') => draft.base_octave = line.rest.trim_matches('|').trim().parse::<i8>().ok().map(i32::from),
            Some('f') => {
                let draft = std::mem::take(&mut draft);
                let mut fields = line.rest.split_ascii_whitespace();
                // Csound's other tables are waves.
                let (Some(table), Some("-51")) = (fields.next(), fields.nth(2)) else { continue };
                match draft.finish(table, fields) {
                    Some(scale) => scales.push(scale),
                    None => reporter.error(
                        line.at,
                        line.end(),
                        "this scale cannot be played",
                        "write `f2 0 128 -51 n interval basefreq basekey` and then n ratios, all above 0",
                    ),
                }
            }
            _ => {}
        }
    }
    scales
}
