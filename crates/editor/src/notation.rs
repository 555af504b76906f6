//! What the forms of the live notation mean, in a line each.

use super::document::Document;
use super::odds::{percent, share};
use bpd_core::grammar::Rule;
use bpd_core::library::Chord;
use bpd_core::load::Parsed;
use bpd_core::spelling::bpscript::{SHAPERS, SIGNALS};
use bpd_core::syntax::lexeme::Lexeme;

/// The keys of round brackets that a scene with `@key` has.
pub const KEY_WORDS: [(&str, &str); 2] = [
    ("key", "a tonic and a scale, as in `A3 minor`, for degrees such as `^1` and for `step`"),
    ("step", "with `@key`, moves notes so many steps along the scale"),
];

pub fn of_word(word: &str) -> Option<&'static str> {
    let directives = [
        ("@signal", "names a signal, which gives the same values in every lane"),
        ("@use", "reads the rules, macros, signals and patches of another file"),
        ("@patch", "names an instrument, a drum, a folder of samples or another patch, with some values"),
        ("@fx", "puts a chain of effects on a lane, a voice, an actor, `master`, or the send `reverb` or `delay`"),
    ];
    let shapers = SHAPERS.map(|(name, _, about)| (name, about));
    let signals = SIGNALS.map(|(name, _, about)| (name, about));
    let mut all = shapers.into_iter().chain(signals).chain(KEY_WORDS).chain(directives);
    all.find(|(name, _)| *name == word).map(|(_, about)| about)
}

pub fn of_mark(document: &Document, lexeme: &Lexeme) -> Option<&'static str> {
    let mark = document.spelling(lexeme);
    let (before, after) = document.file().text.split_at(lexeme.span.start as usize);
    let is_glued = !before.ends_with(char::is_whitespace);
    Some(match mark.as_bytes() {
        [b'!', _, ..] => "`X!3` is `X X X`, each derived on its own",
        [b':', _, ..] => "`X:2` lasts so many beats. Tidal's `bd:3`, the fourth sample of a folder, is `bd(n:3)`",
        b"|" => "One of the alternatives is drawn. They are equally likely, unless one ends with `[odds:3]`",
        b"<" | b">" if !before.rsplit(']').next()?.contains('[') => "The members take turns, one for each item",
        b"/bar" => "The members take turns with each bar, and not with each item",
        b"(" if is_glued && after[1..].starts_with(|c: char| c.is_ascii_digit()) => {
            "`X(3,8)` spreads 3 onsets evenly over 8 steps of a beat each. A third number rotates them to the left"
        }
        b"~" if before.rsplit(')').next()?.contains('(') => "The value follows a signal, on the transport's beat",
        _ => return None,
    })
}

pub fn of_lane(document: &Document, name: &str, rule: Option<&Rule>) -> String {
    let lane = format!("The lane `{name}`. It repeats at its own length, beside the other lanes");
    match rule.and_then(|rule| share(document, rule)) {
        Some(0.0) => format!("{lane}. This line is silent"),
        Some(share) if share < 1.0 => format!("{lane}. This line is drawn for **{}** of its items", percent(share)),
        _ => lane,
    }
}

/// `written` starts with the apostrophe.
pub fn of_chord(written: &str) -> Option<String> {
    Some(match Chord::named(written.strip_prefix('\'')?)? {
        Chord::Fixed(semitones) => format!("A chord of the notes {} semitones above its root", listed(semitones)),
        Chord::InKey(notes) => format!("A chord of {notes} notes, in thirds of the key's scale"),
    })
}

/// For a value that ends in the name of a scale.
pub fn of_scale(document: &Document, value: &str) -> Option<String> {
    let Some(Parsed::Scene(piece)) = &document.parsed else { return None };
    let name = value.trim_matches('"').split_whitespace().next_back()?;
    Some(format!("`{name}`: the notes {} semitones above the tonic", listed(piece.library.scale.get(name)?)))
}

fn listed(numbers: &[impl ToString]) -> String {
    numbers.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
}
