//! A note's pitch, a control's range, a rule's odds.

use serde_json::{Value, json};

use super::document::Document;
use super::odds::{odds, percent, share};
use super::{design, notation};
use bpd_core::grammar::{Place, Rule};
use bpd_core::instrument::Instrument;
use bpd_core::load::Parsed;
use bpd_core::param::{Param, Row, Takes};
use bpd_core::spelling::bp3::{self, Form};
use bpd_core::spelling::bpscript::{self, Keyword};
use bpd_core::syntax::lexeme::{Class, Lexeme};
use bpd_core::units::Hertz;

const MOST_RULES: usize = 12;

pub fn at(document: &Document, offset: usize) -> Option<Value> {
    let lexeme = document.lexeme_at(offset)?;
    let word = document.spelling(lexeme);
    let own_rule = || {
        document.grammar.rules.iter().find(|rule| {
            rule.span.file == lexeme.span.file && rule.span.range().contains(&(lexeme.span.start as usize))
        })
    };
    let file = document.file();
    let line = &file.text[file.line_range(file.line_index(offset)).start..lexeme.span.start as usize];
    let found =
        |entries: Vec<design::Entry>| entries.into_iter().find(|(name, _)| name == word).map(|(_, about)| about);
    let text = match lexeme.class {
        Class::Control
            if !line.ends_with('~')
                && let Some(about) = design::in_chain(line).and_then(found) =>
        {
            format!("`{word}`: {about}")
        }
        Class::Value if let Some(about) = found(design::patches(document)) => format!("`{word}`: {about}"),
        // `noise` is also a signal.
        Class::Control
            if document.is_scene() && !line.trim_end().ends_with(['~', '=']) && design::of_key(word).is_some() =>
        {
            format!("`{word}`: {}", of_key(word)?)
        }
        Class::Note(key) => {
            let middle_c = if let Some(Parsed::Bp3(piece)) = &document.parsed { piece.settings.middle_c } else { 60 };
            let key = key + middle_c - 60;
            let hz = Hertz::of_key(key.into(), document.grammar.settings.concert_a);
            format!("`{word}`: key {key}, {:.2} Hz before any `_scale` or transposition", hz.0)
        }
        Class::Control if document.is_scene() => {
            format!("`{word}`: {}", notation::of_word(word).map(str::to_owned).or_else(|| of_key(word))?)
        }
        Class::Lane => notation::of_lane(document, word, own_rule()),
        Class::Chord => notation::of_chord(word)?,
        Class::Value if let Some(scale) = notation::of_scale(document, word) => scale,
        Class::Operator | Class::Number if document.is_scene() => notation::of_mark(document, lexeme)?.to_owned(),
        Class::Control => {
            bp3::longest(word.trim_start_matches('_')).map(|(name, form)| format!("`_{name}`: {}", of_form(form)))?
        }
        Class::Keyword if !document.is_scene() => return None,
        Class::Keyword => format!("`{word}`: {}", notation::of_word(word).map(str::to_owned).or_else(|| of_key(word))?),
        Class::Value => format!("`{word}`: {}", Instrument::named(word)?.about),
        Class::Flag => {
            let index = document.grammar.flags.iter().position(|flag| &**flag == word)?;
            let count = |uses: &dyn Fn(&Rule) -> bool| document.grammar.rules.iter().filter(|rule| uses(rule)).count();
            let tested = count(&|rule| rule.tests.iter().any(|test| test.flag == index));
            format!(
                "Flag `{word}`. Rules that test it: {tested}. Rules that change it: {}",
                count(&|rule| rule.changes.iter().any(|change| change.flag == index))
            )
        }
        Class::Weight | Class::Arrow => odds(document, own_rule()?),
        Class::Definition if let Some(rule) = own_rule() => odds(document, rule),
        Class::Name | Class::Definition => of_name(document, lexeme)?,
        _ => return None,
    };
    Some(json!({ "contents": { "kind": "markdown", "value": text }, "range": document.range(lexeme.span) }))
}

pub fn of_key(name: &str) -> Option<String> {
    if let Some(about) = design::of_key(name) {
        return Some(format!("{about}; {}", of_row(Param::named(name).row())));
    }
    Some(match bpscript::keyword(name)? {
        Keyword::Param(param) => of_row(param.row()),
        Keyword::Instrument => {
            "an instrument, a folder of samples, a SynthDef, or a MIDI program from 1 to 128".to_owned()
        }
        key if key.takes_no_argument() => "takes no value".to_owned(),
        key if key.is_runtime() => "a value for the output, in round brackets".to_owned(),
        _ => "for the rules, in square brackets".to_owned(),
    })
}

fn of_row(row: &Row) -> String {
    match (row.takes, row.unit) {
        (Takes::Number(range) | Takes::AnythingButHears(range), Some(unit)) => format!("{range} {unit}"),
        (Takes::Number(range) | Takes::AnythingButHears(range), None) => range.to_string(),
        (Takes::Word(words), _) => format!("one of {}", words.join(", ")),
        (Takes::Anything, _) => "any value".to_owned(),
    }
}

pub fn of_form(form: &Form) -> String {
    match (form, form.arity()) {
        (Form::Whole(least, most, _), _) => format!("a whole number from {least} to {most}, or a K parameter"),
        (_, 0) => "takes no argument".to_owned(),
        (_, 1) => "takes one argument".to_owned(),
        (_, count) => format!("takes {count} arguments"),
    }
}

fn of_name(document: &Document, lexeme: &Lexeme) -> Option<String> {
    let grammar = &document.grammar;
    let name = document.spelling(lexeme);
    let is_lane = |place: &Place| grammar.lanes.iter().any(|lane| *place == Place::Is(lane.head));
    let is_for_it = |rule: &&Rule| {
        rule.sides
            .left
            .iter()
            .filter(|(place, _)| !is_lane(place))
            .any(|(_, span)| document.report.sources().text(*span).trim_matches('|') == name)
    };
    let rules = grammar.rules.iter().filter(is_for_it).take(MOST_RULES);
    let rules =
        rules.map(|rule| format!("- {} `{}`", share(document, rule).map_or("in turn".to_owned(), percent), rule.text));
    let sounds = document.sounds().filter(|sound| &*sound.name == name).map(|sound| {
        let player =
            grammar.actors[sound.actor].name.as_ref().map(|actor| format!(", played by `{actor}`")).unwrap_or_default();
        let hz = sound.pitch.as_ref().map(|pitch| pitch.unmoved(grammar.settings.concert_a).hz);
        let pitch = hz.map(|hz| {
            format!(
                "{:.2} Hz, key {} {:+.0} cents",
                hz.0,
                hz.to_key().round(),
                (100.0 * (hz.to_key() - hz.to_key().round())).round() + 0.0
            )
        });
        let is_sample = grammar.sample_names.iter().any(|(known, _)| *known == sound.name);
        let kind = match sound.stroke {
            _ if sound.is_patch => "a patch",
            Some(_) => "a drum stroke",
            None if is_sample => "the folder of samples of this name",
            None => "a terminal without pitch",
        };
        format!("`{name}`: {}{player}\n", pitch.as_deref().unwrap_or(kind))
    });
    let mut lines: Vec<_> = sounds.chain(rules).collect();
    lines.dedup();
    let line = |defined: &Lexeme| document.file().line_range(document.file().line_index(defined.span.start as usize));
    let declaration = || document.namesakes(lexeme).find(|other| other.class == Class::Definition).map(line);
    if lines.is_empty() {
        declaration().map(|line| format!("```\n{}\n```", &document.file().text[line]))
    } else {
        Some(lines.join("\n"))
    }
}
