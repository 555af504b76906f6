//! Scala's scale files, `.scl`, and their keyboard mappings, `.kbm`.

use super::cursor::Cursor;
use bpd_model::source::{Diagnostic, SourceFile, Span, excerpt};
use bpd_model::tuning::{Scale, Temperament};
use bpd_model::units::Hertz;

const MIDDLE_C: i32 = 60;
const LARGEST: usize = 10_000;

/// The first word of each line that is not a comment.
struct Values<'a, I> {
    file: &'a SourceFile,
    lines: I,
    /// The place of the value that was read last.
    last: Span,
}

fn values(file: &SourceFile, descriptions: usize) -> Values<'_, impl Iterator<Item = Cursor<'_>>> {
    let lines =
        file.lines().map(|(at, line)| Cursor::new(line, at).trimmed()).filter(|line| !line.rest.starts_with('!'));
    Values { file, lines: lines.skip(descriptions).filter(|line| !line.is_empty()), last: file.span(0..0) }
}

impl<'a, I: Iterator<Item = Cursor<'a>>> Values<'a, I> {
    fn optional<T>(&mut self, what: &str, read: impl Fn(&str) -> Option<T>) -> Result<Option<T>, Diagnostic> {
        let Some(mut line) = self.lines.next() else { return Ok(None) };
        let start = line.at;
        let word = line.take_while(|c| !c.is_whitespace() && c != '!');
        self.last = self.file.span(start..line.at);
        let error = || {
            Diagnostic::error(self.last, format!("`{}` cannot stand here", excerpt(word)))
                .hint(format!("expected {what}"))
        };
        read(word).map(Some).ok_or_else(error)
    }

    fn next<T>(&mut self, what: &str, read: impl Fn(&str) -> Option<T>) -> Result<T, Diagnostic> {
        let end = self.file.span(self.file.text.len()..self.file.text.len());
        self.optional(what, read)?
            .ok_or_else(|| Diagnostic::error(end, "this file ends too soon").hint(format!("expected {what}")))
    }
}

fn count(word: &str) -> Option<usize> {
    word.parse().ok().filter(|count| *count <= LARGEST)
}

/// Reads a pitch, which is in cents if it has a point.
fn pitch(word: &str) -> Option<f64> {
    let ratio =
        if word.contains('.') { word.parse::<f64>().ok().map(|cents| (cents / 1200.0).exp2()) } else { ratio(word) };
    ratio.filter(|ratio| (1e-6..1e6).contains(ratio))
}

/// Its terms may have any number of digits.
fn ratio(word: &str) -> Option<f64> {
    // Both are read as fractions of one, since a float ends at 308 digits.
    let term = |digits: &str| {
        let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        let digits = digits.trim_start_matches('0');
        Some((format!("0.{digits}").parse::<f64>().ok().filter(|_| is_number)?, digits.len() as i32))
    };
    let (above, below) = word.split_once('/').unwrap_or((word, "1"));
    if let (Ok(above), Ok(below)) = (above.parse::<u64>(), below.parse::<u64>()) {
        return Some(above as f64 / below as f64);
    }
    let (above, above_digits) = term(above)?;
    let (below, below_digits) = term(below)?;
    Some(above / below * 10_f64.powi(above_digits - below_digits))
}

pub fn temperament(file: &SourceFile) -> Result<Temperament, Diagnostic> {
    let mut values = values(file, 1);
    let size = values.next("the number of notes", |word| count(word).filter(|size| *size > 0))?;
    let pitches = (0..size).map(|_| values.next("a ratio such as 3/2, or cents such as 701.955", pitch));
    let mut ratios: Vec<f64> = [Ok(1.0)].into_iter().chain(pitches).collect::<Result<_, _>>()?;
    let period = ratios.pop().unwrap_or(2.0);
    Ok(Temperament { ratios, period })
}

/// With no mapping, successive keys take successive degrees from middle C, which keeps its pitch.
pub fn scale(degrees: Temperament, mapping: Option<&SourceFile>) -> Result<Scale, Diagnostic> {
    let plain = Scale {
        degrees,
        base_key: MIDDLE_C,
        base_hz: Hertz::of_key(MIDDLE_C.into(), Hertz::CONCERT_A),
        keyboard: Some(Default::default()),
    };
    let Some(file) = mapping else { return Ok(plain) };
    let mut values = values(file, 0);
    let size = values.next("the number of keys in the pattern", count)?;
    let mut key = || values.next("a key from 0 to 127", |word| word.parse().ok().filter(|key| (0..128).contains(key)));
    let lowest: i32 = key()?;
    let highest = key()?;
    let base_key = key()?;
    let reference_key = key()?;
    let reference_span = values.last;
    let reference =
        values.next("a frequency in hertz", |word| word.parse::<f64>().ok().filter(|hz| (1e-3..1e6).contains(hz)))?;
    let octave = values.next("the degree at which the pattern repeats", count)?;
    let entry =
        |word: &str| if word.eq_ignore_ascii_case("x") { Some(None) } else { word.parse::<i16>().ok().map(Some) };
    let pattern = (0..size).map(|_| values.optional("a degree, or x for a silent key", entry).map(Option::flatten));
    let pattern: Vec<Option<i16>> = pattern.collect::<Result<_, _>>()?;
    let ratios = pattern.iter().map(|degree| plain.degrees.ratio(degree.unwrap_or(0).into())).collect();
    let period = if octave == 0 { plain.degrees.period } else { plain.degrees.ratio(octave as i32) };
    let degrees = if pattern.is_empty() { plain.degrees } else { Temperament { ratios, period } };
    let is_unmapped = |key: i32| size > 0 && pattern[(key - base_key).rem_euclid(size as i32) as usize].is_none();
    if is_unmapped(reference_key) {
        let message =
            format!("the reference key {reference_key} has no degree, so it cannot be tuned to {reference} Hz");
        return Err(
            Diagnostic::error(reference_span, message).hint("name a key that the pattern maps, and its frequency")
        );
    }
    let is_silent = |key: &i32| !(lowest..=highest).contains(key) || is_unmapped(*key);
    let base_hz = Hertz(reference / degrees.ratio(reference_key - base_key));
    Ok(Scale { degrees, base_key, base_hz, keyboard: Some((0..128).filter(is_silent).collect()) })
}
