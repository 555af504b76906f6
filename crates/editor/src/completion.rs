//! What may be typed next. A line that is being typed seldom parses, so this goes by the text before the cursor.

use serde_json::{Value, json};

use super::document::{Document, Meaning};
use super::{design, hover, notation};
use bpd_core::compile::{DIRECTIVES, MODES};
use bpd_core::config::OutputKind;
use bpd_core::control::Arpeggio;
use bpd_core::effect::{MASTER, SENDS};
use bpd_core::grammar::Scan;
use bpd_core::instrument::INSTRUMENTS;
use bpd_core::library::{Chord, drums};
use bpd_core::load::{Bp3Piece, Parsed, ScenePiece};
use bpd_core::patch::Patch;
use bpd_core::spelling::{bp3, bpscript};
use bpd_core::syntax::bpscript::actor_properties;
use bpd_core::syntax::lexeme::Class;
use bpd_core::timbre::Wave;

/// The kinds of completion, numbered as the protocol has them.
#[derive(Clone, Copy)]
enum Kind {
    Variable = 3,
    Flag = 6,
    Actor = 7,
    Control = 10,
    Value = 12,
    Keyword = 14,
    Terminal = 20,
}

/// A completion: its text, its kind, and a few words about it.
type Offer = (String, Kind, String);

fn offers<N: ToString>(names: impl IntoIterator<Item = N>, kind: Kind, about: &str) -> Vec<Offer> {
    names.into_iter().map(|name| (name.to_string(), kind, about.to_owned())).collect()
}

fn split_word(text: &str) -> (&str, &str) {
    text.split_at(text.trim_end_matches(|c: char| c.is_alphanumeric() || "_#'".contains(c)).len())
}

pub fn at(document: &Document, offset: usize) -> Value {
    let file = document.file();
    let (before, word) = split_word(&file.text[file.line_range(file.line_index(offset)).start..offset]);
    let is_prose = before.contains("//") || before.matches('`').count() % 2 == 1;
    let all = match &document.parsed {
        Some(Parsed::Scene(piece)) if !is_prose => in_notation(piece, before, word)
            .or_else(|| in_design(document, before))
            .unwrap_or_else(|| in_scene(document, piece, before)),
        Some(Parsed::Bp3(piece)) if !is_prose => in_bp3(document, piece, before, word),
        _ => Vec::new(),
    };
    let range = document.range(file.span(offset - word.len()..offset));
    let mut seen = rustc_hash::FxHashSet::default();
    let item = |(name, kind, about): Offer| json!({ "label": name, "kind": kind as u8, "detail": about, "textEdit": { "range": range, "newText": name } });
    all.into_iter().filter(|(name, ..)| seen.insert(name.clone())).map(item).collect()
}

fn names(document: &Document, wanted: Option<Meaning>) -> Vec<Offer> {
    let offer = |(name, meaning): (&str, Meaning)| {
        let (kind, about) = match meaning {
            Meaning::Terminal => (Kind::Terminal, "terminal"),
            Meaning::Actor => (Kind::Actor, "actor"),
            Meaning::Macro => (Kind::Variable, "macro"),
            Meaning::Signal => (Kind::Variable, "signal"),
            Meaning::Variable => (Kind::Variable, "variable"),
        };
        (name.to_owned(), kind, about.to_owned())
    };
    document
        .meanings()
        .into_iter()
        .filter(|(name, meaning)| {
            !name.is_empty() && wanted.map_or(*meaning != Meaning::Signal, |wanted| wanted == *meaning)
        })
        .map(offer)
        .collect()
}

fn flags(document: &Document) -> Vec<Offer> {
    offers(
        document.lexemes.iter().filter(|lexeme| lexeme.class == Class::Flag).map(|flag| document.spelling(flag)),
        Kind::Flag,
        "flag",
    )
}

fn instruments(document: &Document) -> Vec<Offer> {
    let built_in =
        INSTRUMENTS.iter().map(|instrument| (instrument.name.to_owned(), Kind::Value, instrument.about.to_owned()));
    built_in
        .chain(entries(design::patches(document), Kind::Value))
        .chain(sample_folders(document, Kind::Value))
        .collect()
}

fn sample_folders(document: &Document, kind: Kind) -> Vec<Offer> {
    offers(document.workspace.sample_folders(&document.path, &document.config), kind, "samples")
}

fn keys(is_runtime: bool) -> Vec<Offer> {
    let all = bpscript::KEYWORDS
        .iter()
        .filter(|(_, key)| if is_runtime { key.fits_round_brackets() } else { !key.is_runtime() });
    described_keys(all.map(|(name, _)| *name).chain(bpscript::sound_keys().filter(|_| is_runtime)))
}

fn described_keys<'n>(names: impl Iterator<Item = &'n str>) -> Vec<Offer> {
    names.map(|name| (name.to_owned(), Kind::Control, hover::of_key(name).unwrap_or_default())).collect()
}

fn entries(entries: Vec<design::Entry>, kind: Kind) -> Vec<Offer> {
    entries.into_iter().map(|(name, about)| (name, kind, about)).collect()
}

/// The offers on a line of `@patch` or `@fx`. `None` on any other, and for a value.
fn in_design(document: &Document, before: &str) -> Option<Vec<Offer>> {
    let line = before.trim_start();
    if line.ends_with("by:") {
        return Some([offers(document.grammar.voice_names(), Kind::Variable, "lane"), names(document, None)].concat());
    }
    if line.ends_with(':') {
        return None;
    }
    if line.starts_with("@fx ") && !line.contains('=') {
        let fixed = offers([MASTER, SENDS[0], SENDS[1]], Kind::Value, "track");
        return Some(
            [
                offers(document.grammar.voice_names(), Kind::Variable, "lane"),
                names(document, Some(Meaning::Actor)),
                fixed,
            ]
            .concat(),
        );
    }
    if line.starts_with("@patch ") && line.contains('(') {
        return Some(described_keys(Patch::params().map(|param| param.row().name)));
    }
    if line.starts_with("@patch ") && line.contains('=') {
        return Some([instruments(document), offers(drums::of_kit(), Kind::Value, "drum")].concat());
    }
    design::in_chain(line).map(|found| entries(found, Kind::Control))
}

/// Of one actor, or else of the whole scene.
fn symbols(piece: &ScenePiece, actor: Option<&str>) -> Vec<Offer> {
    let scene = &piece.ast;
    let library = &piece.library;
    let of_actors = scene
        .actors
        .iter()
        .filter(|own| actor.is_none_or(|actor| own.name.text == actor))
        .filter_map(|own| own.properties.alphabet.as_ref());
    let of_scene = scene
        .directives
        .iter()
        .filter(|line| actor.is_none() && line.name.text == "alphabet")
        .filter_map(|line| line.subkey.as_ref().or(line.value.as_ref()));
    let mut alphabets: Vec<&str> = of_actors.chain(of_scene).map(|name| name.text.as_str()).collect();
    if alphabets.is_empty() && actor.is_none() {
        alphabets.push("western");
    }
    let of_alphabet =
        |name: &str| library.alphabet(name).map(|alphabet| offers(alphabet.usual_names(), Kind::Terminal, name));
    alphabets.into_iter().filter_map(of_alphabet).flatten().collect()
}

fn in_scene(document: &Document, piece: &ScenePiece, before: &str) -> Vec<Offer> {
    let library = &piece.library;
    let line = before.trim_start();
    let mark = before.chars().next_back();
    let (_, key) = split_word(before.strip_suffix([':', '.']).unwrap_or(""));
    let open = before.rfind(['(', ')', '[', ']']).map(|at| before.as_bytes()[at]);
    match (mark, key) {
        _ if line == "@" => offers(DIRECTIVES, Kind::Keyword, "directive"),
        (Some('@'), _) => names(document, Some(Meaning::Macro)),
        (_, "alphabet") => offers(library.alphabet_names(), Kind::Value, "alphabet"),
        (_, "scale" | "tuning") => offers(library.tuning_names(), Kind::Value, "tuning"),
        (_, "sounds") => offers(library.sounds.keys(), Kind::Value, "table of sounds"),
        (_, "transcription") => offers(library.transcription.keys(), Kind::Value, "transcription"),
        (Some(':'), "transport") => offers(OutputKind::all_names_in_scenes(), Kind::Value, "transport"),
        (Some(':'), "ins" | "s") => instruments(document),
        (Some(':'), "wave") => offers(Wave::NAMES, Kind::Value, "wave"),
        (Some(':'), "mode") => offers(MODES, Kind::Value, "mode"),
        (Some(':'), "scan") => offers(Scan::NAMES.map(|(name, _)| name), Kind::Value, "scan"),
        (Some(':'), _) if key == "actor" || ["gate ", "trigger ", "cv "].iter().any(|word| line.starts_with(word)) => {
            names(document, Some(Meaning::Actor))
        }
        (Some(':'), _) => Vec::new(),
        (Some('.'), _) if line.starts_with("@map") => keys(true),
        (Some('.'), actor) => symbols(piece, Some(actor)),
        _ if open == Some(b'(') && document.grammar.has_key => [keys(true), described(notation::KEY_WORDS)].concat(),
        _ if open == Some(b'(') => keys(true),
        _ if open == Some(b'[') => {
            [flags(document), keys(false), described(bpscript::SHAPERS.map(|(name, _, about)| (name, about)))].concat()
        }
        _ if line.starts_with("@actor ") => offers(actor_properties(), Kind::Control, "property of an actor"),
        _ if is_in_lane(line) || piece.ast.lanes().next().is_some() => {
            let drums = offers(drums::of_kit(), Kind::Terminal, "drum");
            let patches = document.grammar.patches.iter().filter(|patch| patch.is_terminal());
            let patches = offers(patches.map(|patch| &patch.name), Kind::Terminal, "patch");
            [names(document, None), symbols(piece, None), drums, patches, sample_folders(document, Kind::Terminal)]
                .concat()
        }
        _ => [names(document, None), symbols(piece, None)].concat(),
    }
}

/// The first lane of a scene is no part of its tree until its line is whole.
fn is_in_lane(line: &str) -> bool {
    line.split_whitespace().find(|word| !word.starts_with('[')).is_some_and(|first| first.ends_with(':'))
}

fn described<'w>(words: impl IntoIterator<Item = (&'w str, &'w str)>) -> Vec<Offer> {
    words.into_iter().map(|(name, about)| (name.to_owned(), Kind::Control, about.to_owned())).collect()
}

/// The offers for a chord, a degree, a signal, a scale or a shaper's value. `None` where none of those is being typed.
fn in_notation(piece: &ScenePiece, before: &str, word: &str) -> Option<Vec<Offer>> {
    if let Some((root, _)) =
        word.split_once('\'').filter(|_| before.ends_with('^') || word.contains(|c: char| c.is_ascii_digit()))
    {
        let chord = |name| {
            (format!("{root}'{name}"), Kind::Terminal, notation::of_chord(&format!("'{name}")).unwrap_or_default())
        };
        return Some(Chord::names().map(chord).collect());
    }
    if before.ends_with('^') {
        return Some(offers(1..=8, Kind::Terminal, "degree"));
    }
    let is_in_brackets = before.rsplit(')').next()?.contains('(');
    let starts_definition = before.starts_with("@signal") && before.trim_end().ends_with('=');
    if (before.ends_with('~') && is_in_brackets) || starts_definition {
        let named = piece.used.iter().chain([&piece.ast]).flat_map(|scene| &scene.signals).map(|own| &own.name.text);
        let shapes = described(bpscript::SIGNALS.map(|(name, _, about)| (name, about)));
        return Some([offers(named, Kind::Variable, "signal"), shapes].concat());
    }
    let (head, value) = before.rsplit_once(':').filter(|(_, value)| !value.contains([')', ']', ',']))?;
    let is_key = |name: &str| {
        split_word(head).1 == name && head.trim_end_matches(name).trim_end().ends_with(['@', '(', '[', ','])
    };
    match value {
        _ if is_key("key") => Some(offers(piece.library.scale.keys(), Kind::Value, "scale")),
        "" if is_key("arp") => Some(offers(Arpeggio::NAMES.map(|(name, _)| name), Kind::Value, "arpeggio")),
        "" if is_key("voicing") => Some(offers(["near"], Kind::Value, "voicing")),
        "" if is_key("order") => Some(offers(["shuffle"], Kind::Value, "order")),
        _ => None,
    }
}

fn in_bp3(document: &Document, piece: &Bp3Piece, before: &str, word: &str) -> Vec<Offer> {
    let lexicon = &piece.lexicon;
    match split_word(before.strip_suffix('(').unwrap_or("")).1 {
        "_scale" => offers(lexicon.scales.iter().map(|scale| &scale.name), Kind::Value, "scale"),
        "_ins" => instruments(document),
        _ if word.starts_with('_') => {
            bp3::FORMS.iter().map(|(name, form)| (format!("_{name}"), Kind::Control, hover::of_form(form))).collect()
        }
        _ if before.trim_end().ends_with('/') => flags(document),
        _ => [names(document, None), offers(lexicon.terminals.iter(), Kind::Terminal, "terminal")].concat(),
    }
}
