//! Settings files, in JSON or in the older form of one value to a line.

use std::ops::RangeInclusive;

use compact_str::CompactString;
use rustc_hash::FxHashMap;
use serde_json::value::RawValue;

use super::notes;
use bpd_model::config::Convention;
use bpd_model::grammar::Settings;
use bpd_model::source::{Diagnostic, Diagnostics, SourceFile, Span, excerpt};
use bpd_model::units::{Bpm, Hertz};

enum Form<'a> {
    /// Few of its entries are wanted, so each is read only then.
    Json(FxHashMap<CompactString, &'a RawValue>),
    /// The old form, in lines. The number is that of its switches, which moves all that follows them.
    Lines(usize),
}

struct Reader<'a> {
    file: &'a SourceFile,
    form: Form<'a>,
    diagnostics: &'a mut Diagnostics,
}

/// The full count of switches, for which the line numbers below are given.
const SWITCHES: usize = 28;
const LAST_SWITCH_LINE: usize = 12 + SWITCHES;

impl Reader<'_> {
    /// The text of a value. `line` is 0 for a key that the old form lacks.
    fn text(&self, key: &str, line: usize) -> Option<(String, Span)> {
        match &self.form {
            Form::Json(entries) => {
                #[derive(serde::Deserialize)]
                struct Entry {
                    value: serde_json::Value,
                }
                let Entry { value } = serde_json::from_str(entries.get(key)?.get()).ok()?;
                let text = value.as_str().map(str::to_owned).or_else(|| value.as_number().map(ToString::to_string))?;
                Some((text, self.file.span(0..0)))
            }
            Form::Lines(switches) => {
                let line = match line {
                    33 | 34 if *switches < SWITCHES => line - 1,
                    _ if line > LAST_SWITCH_LINE => line + switches - SWITCHES,
                    _ if line > 12 + switches => return None,
                    _ => line,
                };
                let (start, text) = self.file.line(line.checked_sub(1)?)?;
                Some((text.split_whitespace().next()?.to_owned(), self.file.span(start..start + text.len())))
            }
        }
    }

    fn number(&mut self, key: &str, line: usize, range: RangeInclusive<f64>) -> Option<f64> {
        let (text, mut span) = self.text(key, line)?;
        let number = if text.trim().is_empty() { Some(0.0) } else { text.trim().parse().ok() };
        if number.is_some_and(|number| range.contains(&number)) {
            return number;
        }
        if let (Form::Json(_), Some(at)) = (&self.form, self.file.text.find(&format!("\"{key}\""))) {
            span = self.file.span(at..at + key.len() + 2);
        }
        self.diagnostics.push(
            Diagnostic::warning(
                span,
                format!("the setting `{key}` cannot be `{}`, so its default is used", excerpt(&text)),
            )
            .hint(format!("it is a number from {} to {}", range.start(), range.end())),
        );
        None
    }

    fn switch(&mut self, key: &str, line: usize) -> Option<bool> {
        self.number(key, line, -1.0..=1.0).map(|value| value != 0.0)
    }

    fn settings(&mut self) -> Settings {
        use Convention::*;
        let default = Settings::default();
        // Older files end, or hold other things, where newer ones have these.
        let is_recent = matches!(self.form, Form::Json(_) | Form::Lines(SWITCHES));
        let recent = |line| if is_recent { line } else { 0 };
        let has_spellings = is_recent && self.text("", 74).is_some_and(|(text, _)| text == "39");
        let respelt = std::array::from_fn(|degree| {
            let (usual, other) = notes::english_spellings(degree);
            let line = if has_spellings { 115 + degree } else { 0 };
            !other.is_empty()
                && self.text(&format!("{other}_instead_of_{usual}"), line).is_some_and(|(text, _)| text == "1")
        });
        let period = self.number("Pclock", 10, 0.0..=1e12).unwrap_or(1.0);
        let ticks = self.number("Qclock", 11, 0.0..=1e12).unwrap_or(1.0);
        let convention = self.number("NoteConvention", 50, 0.0..=4.0);
        let mut midi = |key, line, default| self.number(key, recent(line), 0.0..=127.0).unwrap_or(default);
        let volume = midi("DeftVolume", 68, default.volume);
        let volume_controller = midi("VolumeController", 69, 7.0);
        let pan = midi("DeftPanoramic", 71, default.pan);
        let pan_controller = midi("PanoramicController", 72, 10.0);
        Settings {
            has_silent_variables: false,
            convention: convention.map(|number| [English, French, Indian, Keys, Keys][number as usize]),
            respelt,
            resets_weights: self.switch("ResetWeights", 33).unwrap_or(false),
            resets_flags: self.switch("ResetFlags", 34).unwrap_or(false),
            plays_all_items: self.switch("AllItems", 16).unwrap_or(false),
            plays_each_pass: self.switch("UseEachSub", 15).unwrap_or(false),
            most_items: self
                .number("MaxItemsProduce", 14, 0.0..=1e9)
                .filter(|n| *n >= 2.0)
                .map_or(default.most_items, |n| n as usize),
            seed: self.number("Seed", 48, 0.0..=1e15).map(|seed| seed as u64).filter(|seed| *seed > 0),
            // A period of 0 is BP3's "no metronome", under which a beat lasts a second.
            tempo: Some(Bpm::new(60.0 * ticks / period).unwrap_or(Bpm::DEFAULT)),
            is_smooth: !self.switch("Nature_of_time", 9).unwrap_or(true),
            ignores_constraints: self.switch("NoConstraint", recent(36)).unwrap_or(false),
            middle_c: self.number("C4key", recent(65), 2.0..=127.0).map_or(default.middle_c, |key| key as i32),
            concert_a: self.number("A4freq", recent(66), 25.0..=2000.0).map_or(default.concert_a, Hertz),
            strikes_again: self.switch("StrikeAgainDefault", recent(67)).unwrap_or(true),
            velocity: self.number("DeftVelocity", recent(70), 1.0..=127.0).unwrap_or(default.velocity),
            volume,
            volume_controller: volume_controller as u8,
            pan,
            pan_controller: pan_controller as u8,
            sampling_rate: self.number("SamplingRate", recent(73), 1.0..=1000.0).unwrap_or(default.sampling_rate),
        }
    }
}

fn form(file: &SourceFile) -> Result<Form<'_>, Diagnostic> {
    if file.text.trim_start().starts_with('{') {
        return serde_json::from_str(&file.text).map(Form::Json).map_err(|error| {
            let line = file.line_range(error.line().saturating_sub(1));
            let at = file.text.floor_char_boundary((line.start + error.column().saturating_sub(1)).min(line.end));
            let message = error.to_string();
            let message = message.split(" at line ").next().unwrap_or_default();
            Diagnostic::error(file.span(at..at), format!("these settings are not valid JSON: {message}"))
                .hint(r#"each entry looks like "Qclock": {"value": "2"}"#)
        });
    }
    let (start, count) = file.line(11).unwrap_or((0, ""));
    let switches = count.split_whitespace().next().and_then(|count| count.parse().ok());
    switches.filter(|count| (21..=SWITCHES).contains(count)).map(Form::Lines).ok_or_else(|| {
        Diagnostic::error(file.span(start..start + count.len()), "this is not a settings file")
            .hint("settings are JSON, or one value to a line with a count from 21 to 28 on line 12")
    })
}

pub fn read(file: &SourceFile, diagnostics: &mut Diagnostics) -> Settings {
    match diagnostics.keep(form(file)) {
        Some(form) => Reader { file, form, diagnostics }.settings(),
        None => Settings::default(),
    }
}
