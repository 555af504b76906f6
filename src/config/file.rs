//! Reading one `config.toml` over the settings so far.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::Deserialize;
use toml::Spanned;

use super::{Config, Target};
use crate::source::{Diagnostic, Diagnostics, SourceFile};
use crate::units::{SampleRate, Seconds};

type Key<T> = Option<Spanned<T>>;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Layer {
    allow_code: Key<bool>,
    evaluators: std::collections::BTreeMap<String, Spanned<Vec<String>>>,
    maps: Maps,
    play: Play,
    audio: Audio,
    files: Files,
    limits: Limits,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Play {
    outputs: Option<Vec<Spanned<String>>>,
    quantum: Key<toml::Value>,
    control: Key<toml::Value>,
    lookahead_ms: Key<i64>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Audio {
    sample_rate: Key<i64>,
    buffer_frames: Key<i64>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Files {
    search_path: Option<Vec<PathBuf>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Limits {
    rewrites: Key<i64>,
    symbols: Key<i64>,
    copies: Key<i64>,
    nesting: Key<i64>,
    file_bytes: Key<i64>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Maps {
    midi_in: Option<String>,
    midi_out: Option<String>,
    osc_out: Key<toml::Value>,
}

struct Reader<'a> {
    file: &'a SourceFile,
    diagnostics: &'a mut Diagnostics,
}

impl Reader<'_> {
    fn number(&mut self, key: Key<i64>, range: RangeInclusive<i64>, set: impl FnOnce(u64)) {
        let Some(value) = key else { return };
        if range.contains(value.get_ref()) {
            return set(value.get_ref().unsigned_abs());
        }
        let error = Diagnostic::error(self.file.span(value.span()), format!("{} is out of range", value.get_ref()));
        self.diagnostics.push(error.hint(format!("this setting is from {} to {}", range.start(), range.end())));
    }

    fn word<T: FromStr<Err = String>>(&mut self, key: Key<toml::Value>, setting: &mut T) {
        let Some(value) = key else { return };
        let text = value.get_ref().as_str().map_or_else(|| value.get_ref().to_string(), str::to_owned);
        match text.parse() {
            Ok(parsed) => *setting = parsed,
            Err(message) => self.diagnostics.push(Diagnostic::error(self.file.span(value.span()), message)),
        }
    }

    fn outputs(&mut self, names: Vec<Spanned<String>>, may_leave_machine: bool) -> Vec<Target> {
        let mut targets = Vec::new();
        for name in names {
            let span = self.file.span(name.span());
            match name.get_ref().parse::<Target>() {
                Ok(target) if target.is_remote() && !may_leave_machine => self.diagnostics.push(
                    Diagnostic::warning(
                        span,
                        format!("`{target}` is ignored: a config.toml beside a piece cannot reach another host"),
                    )
                    .hint("name it with --out, or in your own config.toml"),
                ),
                Ok(target) => targets.push(target),
                Err(message) => self.diagnostics.push(Diagnostic::error(span, message)),
            }
        }
        targets
    }
}

impl Config {
    /// Applies the keys that `file` sets. One that came with a piece is not `trusted`.
    pub fn apply(&mut self, file: &SourceFile, trusted: bool, diagnostics: &mut Diagnostics) {
        let layer: Layer = match toml::from_str(&file.text) {
            Ok(layer) => layer,
            Err(error) => {
                let error = Diagnostic::error(file.span(error.span().unwrap_or(0..0)), error.message());
                return diagnostics.push(error.hint("the manual's page on configuration lists every setting"));
            }
        };
        match layer.allow_code {
            Some(allow) if trusted => self.allow_code = allow.into_inner(),
            Some(allow) if *allow.get_ref() => diagnostics.push(
                Diagnostic::warning(file.span(allow.span()), "`allow_code` is ignored in a config.toml beside a piece")
                    .hint("pass --allow-code, or set it in your own config.toml"),
            ),
            _ => {}
        }
        let ignored = |span, what: &str| {
            Diagnostic::warning(file.span(span), format!("{what} is ignored in a config.toml beside a piece"))
                .hint("set it in your own config.toml")
        };
        for (tag, command) in layer.evaluators {
            match self.evaluators.get(&tag) {
                Some(usual) if usual == command.get_ref() => {}
                _ if !trusted => diagnostics.push(ignored(command.span(), &format!("the command for `{tag}:`"))),
                _ => drop(self.evaluators.insert(tag, command.into_inner())),
            }
        }
        let mut reader = Reader { file, diagnostics };
        let (mut osc_out, span) = (self.maps.osc_out.clone(), layer.maps.osc_out.as_ref().map(Spanned::span));
        reader.word(layer.maps.osc_out, &mut osc_out);
        match span.filter(|_| !trusted && osc_out.loopback_address().is_none()) {
            Some(span) => reader.diagnostics.push(ignored(span, "another host")),
            None => self.maps.osc_out = osc_out,
        }
        self.maps.midi_in = layer.maps.midi_in.unwrap_or(self.maps.midi_in.clone());
        self.maps.midi_out = layer.maps.midi_out.unwrap_or(self.maps.midi_out.clone());
        let outputs = layer.play.outputs.map(|names| reader.outputs(names, trusted));
        if let Some(outputs) = outputs.filter(|outputs| !outputs.is_empty()) {
            self.outputs = outputs;
        }
        reader.word(layer.play.quantum, &mut self.quantum);
        reader.word(layer.play.control, &mut self.control);
        reader.number(layer.play.lookahead_ms, 5..=2000, |ms| self.lookahead = Seconds::from_millis(ms as f64));
        reader.number(layer.audio.sample_rate, 8000..=384_000, |rate| self.sample_rate = SampleRate(rate as u32));
        reader.number(layer.audio.buffer_frames, 16..=8192, |frames| self.buffer_frames = frames as u32);
        let limits = &mut self.limits;
        reader.number(layer.limits.rewrites, 1..=1_000_000_000_000, |n| limits.rewrites = n);
        reader.number(layer.limits.symbols, 1..=1_000_000_000, |n| limits.symbols = n as usize);
        reader.number(layer.limits.copies, 1..=1_000_000_000, |n| limits.copies = n as usize);
        reader.number(layer.limits.nesting, 1..=2000, |n| limits.nesting = n as usize);
        reader.number(layer.limits.file_bytes, 1..=1_000_000_000, |n| limits.file_bytes = n);
        if let Some(folders) = layer.files.search_path {
            let base = file.path.parent().unwrap_or(Path::new(""));
            self.search_path = folders.iter().map(|folder| base.join(folder)).collect();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::Sources;

    fn applied(text: &str, is_trusted: bool) -> (Config, Vec<String>) {
        let (mut sources, mut diagnostics, mut config) =
            (Sources::default(), Diagnostics::default(), Config::default());
        let id = sources.add(Path::new("config.toml"), text.to_owned());
        config.apply(sources.file(id), is_trusted, &mut diagnostics);
        (config, diagnostics.into_sorted().iter().map(|diagnostic| sources.locate(diagnostic.span.unwrap())).collect())
    }

    #[test]
    fn the_commented_file_holds_the_defaults() {
        assert_eq!(applied(include_str!("../../config.toml"), true), (Config::default(), Vec::new()));
    }

    #[test]
    fn a_file_beside_a_piece_cannot_grant_trust() {
        let text = "allow_code = true\n[play]\noutputs = [\"osc:far.invalid:9000\"]";
        assert_eq!(
            applied(text, false),
            (Config::default(), vec!["config.toml:1:14".into(), "config.toml:3:12".into()])
        );
        assert!(applied(text, true).0.allow_code);
    }

    #[test]
    fn a_wrong_setting_is_placed() {
        assert_eq!(applied("[play]\nquantum = 0\nlookahead_ms = 1", true).1, ["config.toml:2:11", "config.toml:3:16"]);
        assert_eq!(applied("[play]\nquantom = 1", true).1, ["config.toml:2:1"]);
    }
}
