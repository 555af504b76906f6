//! Reading one `config.toml` over the settings so far.

use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::Deserialize;
use toml::Spanned;

use bpd_core::config::{Config, Follow, Latency, Target};
use bpd_core::source::{Diagnostic, Diagnostics, SourceFile, in_plain_words};
use bpd_core::units::{SampleRate, Seconds};

/// A setting that a file may give, with its place there.
type Entry<T> = Option<Spanned<T>>;

/// Whose a file is. Only the user's own may start programs or reach other hosts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trust {
    Users,
    CameWithPiece,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Layer {
    allow_code: Entry<bool>,
    evaluators: std::collections::BTreeMap<String, Spanned<Vec<String>>>,
    maps: Maps,
    play: Play,
    sync: Sync,
    latency_ms: std::collections::BTreeMap<String, Spanned<f64>>,
    audio: Audio,
    files: Files,
    limits: Limits,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Play {
    outputs: Entry<Vec<Spanned<String>>>,
    quantum: Entry<toml::Value>,
    control: Entry<toml::Value>,
    token: Entry<String>,
    lookahead_ms: Entry<i64>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Sync {
    send_clock: Option<Vec<Spanned<String>>>,
    follow: Entry<toml::Value>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Audio {
    sample_rate: Entry<i64>,
    buffer_frames: Entry<i64>,
    device: Option<String>,
    sample_folders: Option<Vec<Spanned<PathBuf>>>,
    soundfont: Entry<PathBuf>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Files {
    search_path: Option<Vec<Spanned<PathBuf>>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Limits {
    rewrites: Entry<i64>,
    symbols: Entry<i64>,
    copies: Entry<i64>,
    nesting: Entry<i64>,
    file_bytes: Entry<i64>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Maps {
    midi_in: Option<String>,
    midi_out: Option<String>,
    osc_out: Entry<toml::Value>,
}

struct Reader<'a> {
    file: &'a SourceFile,
    diagnostics: &'a mut Diagnostics,
}

impl Reader<'_> {
    fn number(&mut self, key: Entry<i64>, range: RangeInclusive<i64>, set: impl FnOnce(u64)) {
        let Some(value) = key else { return };
        if range.contains(value.get_ref()) {
            return set(value.get_ref().unsigned_abs());
        }
        let error = Diagnostic::error(self.file.span(value.span()), format!("{} is out of range", value.get_ref()));
        self.diagnostics.push(error.hint(format!("this setting is from {} to {}", range.start(), range.end())));
    }

    fn word<T: FromStr<Err = String>>(&mut self, key: Entry<toml::Value>, setting: &mut T) {
        let Some(value) = key else { return };
        let text = value.get_ref().as_str().map_or_else(|| value.get_ref().to_string(), str::to_owned);
        match text.parse() {
            Ok(parsed) => *setting = parsed,
            Err(message) => self.diagnostics.push(Diagnostic::error(self.file.span(value.span()), message)),
        }
    }

    fn checked<T>(&mut self, span: Range<usize>, result: Result<T, String>) -> Option<T> {
        self.diagnostics.keep(result.map_err(|message| Diagnostic::error(self.file.span(span), message)))
    }

    /// `lack` says what trust a value would need, if any. Without that, the setting stays as it was.
    fn guarded<T: Clone + FromStr<Err = String>>(
        &mut self,
        key: Entry<toml::Value>,
        setting: &mut T,
        lack: impl FnOnce(&T) -> Option<&'static str>,
    ) {
        let mut wanted = setting.clone();
        let span = key.as_ref().map(Spanned::span);
        self.word(key, &mut wanted);
        match span.zip(lack(&wanted)) {
            Some((span, what)) => self.ignore(span, what),
            None => *setting = wanted,
        }
    }

    /// Relative to the file. One that is missing is kept, since it may be on a drive that is plugged in later.
    fn path(&mut self, written: &Spanned<PathBuf>) -> PathBuf {
        let path = match (written.get_ref().strip_prefix("~"), std::env::home_dir()) {
            (Ok(rest), Some(home)) => home.join(rest),
            _ => self.file.path.parent().unwrap_or(Path::new("")).join(written.get_ref()),
        };
        if !path.exists() {
            let span = self.file.span(written.span());
            self.diagnostics.push(Diagnostic::warning(span, format!("there is no {}", path.display())));
        }
        path
    }

    fn ignore(&mut self, span: Range<usize>, what: &str) {
        let warning =
            Diagnostic::warning(self.file.span(span), format!("{what} is ignored in a config.toml beside a piece"));
        self.diagnostics.push(warning.hint("set it in your own config.toml"));
    }

    fn outputs(&mut self, names: Spanned<Vec<Spanned<String>>>, may_leave_machine: bool) -> Vec<Target> {
        if names.get_ref().is_empty() {
            let warning = Diagnostic::warning(self.file.span(names.span()), "an empty list of outputs has no effect");
            self.diagnostics.push(warning.hint("for silence, write `[\"none\"]`"));
        }
        let mut targets = Vec::new();
        for name in names.into_inner() {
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

/// Applies the keys that `file` sets.
pub fn apply(config: &mut Config, file: &SourceFile, trust: Trust, diagnostics: &mut Diagnostics) {
    let trusted = trust == Trust::Users;
    let layer: Layer = match toml::from_str(&file.text) {
        Ok(layer) => layer,
        Err(error) => {
            let error = Diagnostic::error(file.span(error.span().unwrap_or(0..0)), in_plain_words(error.message()));
            return diagnostics.push(error.hint("the manual's page on configuration lists every setting"));
        }
    };
    match layer.allow_code {
        Some(allow) if trusted => config.allow_code = allow.into_inner(),
        Some(allow) if *allow.get_ref() => diagnostics.push(
            Diagnostic::warning(file.span(allow.span()), "`allow_code` is ignored in a config.toml beside a piece")
                .hint("pass --allow-code, or set it in your own config.toml"),
        ),
        _ => {}
    }
    let mut reader = Reader { file, diagnostics };
    for (tag, command) in layer.evaluators {
        match config.evaluators.get(&tag) {
            Some(usual) if usual == command.get_ref() => {}
            _ if !trusted => reader.ignore(command.span(), &format!("the command for `{tag}:`")),
            _ => drop(config.evaluators.insert(tag, command.into_inner())),
        }
    }
    let distrust = |is_remote: bool, what| (is_remote && !trusted).then_some(what);
    reader.guarded(layer.maps.osc_out, &mut config.maps.osc_out, |to| {
        distrust(to.loopback_address().is_none(), "another host")
    });
    reader.guarded(layer.play.control, &mut config.control, |at| distrust(at.is_remote(), "control from other hosts"));
    reader.guarded(layer.sync.follow, &mut config.follow, |clock| {
        distrust(*clock == Follow::Link, "Link, which reaches other hosts,")
    });
    match layer.play.token.filter(|token| !token.get_ref().is_empty()) {
        Some(token) if trusted => config.token = reader.checked(token.span(), token.get_ref().parse()),
        Some(token) => reader.ignore(token.span(), "a token"),
        None => {}
    }
    if let Some(names) = layer.sync.send_clock {
        config.send_clock =
            names.iter().filter_map(|name| reader.checked(name.span(), Target::for_clock(name.get_ref()))).collect();
    }
    for (output, millis) in layer.latency_ms {
        config.latencies.extend(reader.checked(millis.span(), Latency::new(&output, *millis.get_ref())));
    }
    config.maps.midi_in = layer.maps.midi_in.unwrap_or(config.maps.midi_in.clone());
    config.maps.midi_out = layer.maps.midi_out.unwrap_or(config.maps.midi_out.clone());
    let outputs = layer.play.outputs.map(|names| reader.outputs(names, trusted));
    if let Some(outputs) = outputs.filter(|outputs| !outputs.is_empty()) {
        config.outputs = outputs;
    }
    reader.word(layer.play.quantum, &mut config.quantum);
    reader.number(layer.play.lookahead_ms, 5..=2000, |ms| config.lookahead = Seconds::from_millis(ms as f64));
    config.is_rate_written |= layer.audio.sample_rate.is_some();
    reader.number(layer.audio.sample_rate, 8000..=384_000, |rate| config.sample_rate = SampleRate(rate as u32));
    reader.number(layer.audio.buffer_frames, 16..=Config::MOST_BUFFER_FRAMES.into(), |frames| {
        config.buffer_frames = frames as u32
    });
    if let Some(device) = layer.audio.device {
        config.device = Some(device).filter(|name| !name.is_empty());
    }
    if let Some(folders) = layer.audio.sample_folders {
        config.sample_folders = folders.iter().map(|folder| reader.path(folder)).collect();
    }
    if let Some(font) = layer.audio.soundfont {
        config.soundfont = (font.get_ref() != Path::new("")).then(|| reader.path(&font));
    }
    let limits = &mut config.limits;
    reader.number(layer.limits.rewrites, 1..=1_000_000_000_000, |n| limits.rewrites = n);
    reader.number(layer.limits.symbols, 1..=1_000_000_000, |n| limits.symbols = n as usize);
    reader.number(layer.limits.copies, 1..=1_000_000_000, |n| limits.copies = n as usize);
    reader.number(layer.limits.nesting, 1..=bpd_core::config::Limits::DEEPEST as i64, |n| limits.nesting = n as usize);
    reader.number(layer.limits.file_bytes, 1..=1_000_000_000, |n| limits.file_bytes = n);
    if let Some(folders) = layer.files.search_path {
        config.search_path = folders.iter().map(|folder| reader.path(folder)).collect();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use bpd_core::source::Sources;

    fn applied(text: &str, trust: Trust) -> (Config, Vec<String>) {
        let mut sources = Sources::default();
        let mut diagnostics = Diagnostics::default();
        let mut config = Config::default();
        let id = sources.add(Path::new("config.toml"), text.to_owned());
        apply(&mut config, sources.file(id), trust, &mut diagnostics);
        (config, diagnostics.into_sorted().iter().map(|diagnostic| sources.locate(diagnostic.span.unwrap())).collect())
    }

    #[test]
    fn the_commented_file_holds_the_defaults() {
        assert_eq!(applied(include_str!("../../../../config.toml"), Trust::Users), (Config::default(), Vec::new()));
    }

    #[test]
    fn a_file_beside_a_piece_cannot_grant_trust() {
        let text = "allow_code = true\n[play]\noutputs = [\"osc:far.invalid:9000\"]";
        assert_eq!(
            applied(text, Trust::CameWithPiece),
            (Config::default(), vec!["config.toml:1:14".into(), "config.toml:3:12".into()])
        );
        assert!(applied(text, Trust::Users).0.allow_code);
    }

    #[test]
    fn a_wrong_setting_is_placed() {
        assert_eq!(
            applied("[play]\nquantum = 0\nlookahead_ms = 1", Trust::Users).1,
            ["config.toml:2:11", "config.toml:3:16"]
        );
        assert_eq!(
            applied("[play]\noutputs = []\n[files]\nsearch_path = [\"absent\"]", Trust::Users).1,
            ["config.toml:2:11", "config.toml:4:16"]
        );
        assert_eq!(applied("[play]\nquantom = 1", Trust::Users).1, ["config.toml:2:1"]);
    }
}
