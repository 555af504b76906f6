//! An open text, and all that is known of it. A text with errors is compiled as far as it goes.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::places;
use bpd_core::check::check;
use bpd_core::compile::compile;
use bpd_core::config::Config;
use bpd_core::derive::Cancel;
use bpd_core::files::FileSystem;
use bpd_core::grammar::{Grammar, Rule, Sound};
use bpd_core::load::{self, FileReader, Parsed, Source};
use bpd_core::piece::Loaded;
use bpd_core::source::{Diagnostic, Diagnostics, Report, SourceFile, Span};
use bpd_core::syntax::lexeme::{Class, Lexeme};
use bpd_core::syntax::{bp3, bpscript};

/// What surrounds a text: the other files, the settings and the samples.
pub trait Workspace: Sync {
    fn files(&self) -> &dyn FileSystem;

    /// `None` for a text that is no file.
    fn path(&self, uri: &str) -> Option<PathBuf>;

    fn uri(&self, path: &Path) -> String;

    fn config(&self, piece: &Path) -> Result<Config, Report>;

    /// Reads a piece, and gives it its sounds.
    fn load(&self, source: Source, config: &Config) -> Loaded;

    fn sample_folders(&self, piece: &Path, config: &Config) -> Vec<String>;
}

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Variable,
    Terminal,
    Actor,
    Macro,
    Signal,
}

pub struct Document {
    pub workspace: &'static dyn Workspace,
    pub uri: String,
    /// The text as the editor gave it, before any decoding.
    pub text: String,
    pub language: String,
    pub version: Value,
    pub path: PathBuf,
    pub config: Config,
    /// `None` if it is too large, or not text.
    pub parsed: Option<Parsed>,
    pub grammar: Grammar,
    pub report: Report,
    pub lexemes: Vec<Lexeme>,
}

fn diagnostics(report: &Report) -> Vec<Value> {
    let sources = report.sources();
    let main = report.sources().main();
    let describe = |diagnostic: &Diagnostic| {
        // A fault in another file is shown at the top of this one.
        let own = diagnostic.span.filter(|span| span.file == main.id);
        let place = diagnostic.span.filter(|span| span.file != main.id).map(|span| sources.locate(span) + ": ");
        let lines: Vec<&str> = [&diagnostic.message].into_iter().chain(&diagnostic.hints).map(String::as_str).collect();
        json!({
            "range": places::range(main, own.unwrap_or_default()),
            "severity": if diagnostic.is_error() { 1 } else { 2 },
            "source": "bpd",
            "message": place.unwrap_or_default() + &lines.join("\n"),
        })
    };
    report.diagnostics().iter().map(describe).collect()
}

impl Document {
    pub fn new(workspace: &'static dyn Workspace, uri: &str, text: String, language: String, version: Value) -> Self {
        let path = workspace
            .path(uri)
            .unwrap_or_else(|| (if language == "bpscript" { "untitled.bps" } else { "untitled" }).into());
        let mut diagnostics = Diagnostics::default();
        let config = workspace.config(&path).unwrap_or_else(|report| {
            diagnostics.push(Diagnostic::error(None, report.summary()));
            Config::default()
        });
        let mut files = FileReader::new(workspace.files(), &config.limits);
        let source = Source { text: Some(&text), ..Source::file(&path) };
        let parsed = load::piece(source, &config, &mut files, &mut diagnostics).map(|(_, parsed)| parsed);
        let grammar = parsed.as_ref().map(|parsed| compile(parsed, false, &files.sources, &config, &mut diagnostics));
        let file = files.sources.main();
        let deepest = config.limits.nesting;
        let lexemes = match &parsed {
            Some(Parsed::Scene(_)) => bpscript::lexemes(file, deepest),
            Some(Parsed::Bp3(piece)) => bp3::lexemes(file, piece.content, &piece.lexicon, deepest),
            None => Vec::new(),
        };
        let report = Report::new(files.sources.into(), diagnostics.into_sorted());
        Self {
            workspace,
            uri: uri.to_owned(),
            text,
            language,
            version,
            path,
            config,
            parsed,
            grammar: grammar.unwrap_or_default(),
            report,
            lexemes,
        }
    }

    pub fn diagnostics(&self) -> Vec<Value> {
        diagnostics(&self.report)
    }

    /// The slow part of `bpd check`, for another thread.
    pub fn trial(&self) -> impl FnOnce(&Cancel) -> Vec<Value> + Send + use<> {
        let workspace = self.workspace;
        let path = self.path.clone();
        let text = self.text.clone();
        let config = self.config.clone();
        let known = self.diagnostics();
        move |cancel| {
            let source = Source { text: Some(&text), cancel: Some(cancel), ..Source::file(&path) };
            let Ok(piece) = workspace.load(source, &config).piece else {
                return Vec::new();
            };
            // Only a piece that has its samples can tell which names are no folders.
            let mut found = diagnostics(piece.warnings());
            found.retain(|warning| !known.contains(warning));
            found.extend(diagnostics(&check(piece, cancel)));
            found
        }
    }

    pub fn file(&self) -> &SourceFile {
        self.report.sources().main()
    }

    pub fn is_scene(&self) -> bool {
        matches!(self.parsed, Some(Parsed::Scene(_)))
    }

    pub fn spelling(&self, lexeme: &Lexeme) -> &str {
        self.report.sources().text(lexeme.span)
    }

    pub fn range(&self, span: Span) -> Value {
        places::range(self.file(), span)
    }

    /// A word that ends at the cursor beats punctuation that starts there.
    pub fn lexeme_at(&self, offset: usize) -> Option<&Lexeme> {
        let begun = &self.lexemes[..self.lexemes.partition_point(|lexeme| lexeme.span.start as usize <= offset)];
        let touching = begun.iter().rev().take(2).filter(|lexeme| offset <= lexeme.span.end as usize);
        touching.min_by_key(|lexeme| lexeme.class == Class::Operator)
    }

    /// Flags and lanes have names of their own.
    pub fn namesakes<'d>(&'d self, of: &'d Lexeme) -> impl Iterator<Item = &'d Lexeme> {
        let family = |class| match class {
            Class::Name | Class::Definition => Some(Class::Name),
            Class::Flag | Class::Lane | Class::Note(_) => Some(class),
            _ => None,
        };
        let is_alike =
            move |other: &&Lexeme| family(other.class) == family(of.class) && self.spelling(other) == self.spelling(of);
        self.lexemes.iter().filter(move |_| family(of.class).is_some()).filter(is_alike)
    }

    pub fn sounds(&self) -> impl Iterator<Item = &Sound> {
        self.grammar.symbols.iter().filter_map(|symbol| symbol.kind.sound())
    }

    /// Of every name but those of flags.
    pub fn meanings(&self) -> std::collections::BTreeMap<&str, Meaning> {
        let named = self.lexemes.iter().filter(|lexeme| lexeme.class == Class::Definition);
        let defined = named.map(|lexeme| (self.spelling(lexeme), Meaning::Variable));
        let sounds = self.sounds().map(|sound| (&*sound.name, Meaning::Terminal));
        let scene = self
            .parsed
            .iter()
            .filter_map(|parsed| if let Parsed::Scene(piece) = parsed { Some(piece) } else { None })
            .flat_map(|piece| piece.used.iter().chain([&piece.ast]));
        let declared = scene.flat_map(|scene| {
            let actors = scene.actors.iter().map(|actor| (actor.name.text.as_str(), Meaning::Actor));
            let signals = scene.signals.iter().map(|own| (own.name.text.as_str(), Meaning::Signal));
            actors.chain(signals).chain(scene.macros.iter().map(|own| (own.name.text.as_str(), Meaning::Macro)))
        });
        let is_lent = |rule: &&Rule| self.grammar.used_files.contains(&rule.span.file);
        let lent = self.grammar.rules.iter().filter(is_lent).flat_map(|rule| &rule.sides.left);
        let lent = lent.map(|(_, span)| (self.report.sources().text(*span), Meaning::Variable));
        defined.chain(lent).chain(sounds).chain(declared).collect()
    }
}
