//! Pieces from the page's files, with their samples, and with a word about what only the daemon can do.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::bank::MemoryBank;
use crate::files::{self, Memory};
use crate::host::{self, Channel};
use bpd_core::bank::Bank;
use bpd_core::chance::Key;
use bpd_core::config::{Config, Limits, Target};
use bpd_core::control::Code;
use bpd_core::control::map::Port;
use bpd_core::derive::Cancel;
use bpd_core::evaluator::{CodeError, Evaluator, Javascript};
use bpd_core::files::FileSystem;
use bpd_core::grammar::{Grammar, Route};
use bpd_core::load::Source;
use bpd_core::param::Value;
use bpd_core::piece::{Loaded, Piece};
use bpd_core::source::{Diagnostic, Report, Sources, Span};
use bpd_core::units::SampleRate;
use bpd_editor::Workspace;
use bpd_live::storage::Storage;

const NO_CODE: &str = "only the daemon runs code";

/// These limits keep the steps that do not pause for the clock within the longest lookahead.
pub fn config(rate: SampleRate) -> Config {
    let limits = Limits { rewrites: 1_000_000, symbols: 200_000, copies: 200_000, nesting: 200, ..Limits::default() };
    Config { sample_rate: rate, plays_silence: true, limits, ..Config::default() }
}

/// A link may hold a stranger's text, and its code would run with the rights of the page.
#[derive(Debug)]
struct NoCode;

impl Evaluator for NoCode {
    fn prepare(&self, _: &Grammar) {}

    fn start_javascript(&self, _: Key) -> Result<Box<dyn Javascript>, String> {
        Err(NO_CODE.to_owned())
    }

    fn ask_program(&self, _: &Code) -> Result<Value, CodeError> {
        Err(CodeError::Failed(NO_CODE.to_owned()))
    }
}

fn with_sounds(piece: Piece) -> Result<Piece, Report> {
    let bank = Arc::new(MemoryBank::new());
    let warnings = needs_of_the_daemon(&piece);
    piece.with_bank(bank).with_evaluator(Some(Arc::new(NoCode))).with_warnings(warnings).with_patches_checked()
}

fn needs_of_the_daemon(piece: &Piece) -> Vec<Diagnostic> {
    let grammar = piece.grammar();
    let mut warnings = Vec::new();
    for actor in &grammar.actors {
        let Route::To(target) = &actor.route else { continue };
        let message = match target {
            Target::Audio(_) | Target::None => continue,
            Target::Midi(_) => "these notes go to the playground's one output, with all the others".to_owned(),
            _ => format!("only the daemon can send to {target}, so here these notes go with all the others"),
        };
        let place = find(piece, &["@actor", actor.name.as_deref().unwrap_or_default()]);
        warnings.push(
            Diagnostic::warning(place, message).hint("the menu Output has the built-in sound and the MIDI ports"),
        );
    }
    for port in grammar.maps.iter().flat_map(|map| [&map.from, &map.to]) {
        if let Port::Osc(address) = port {
            let message = "only the daemon speaks OSC, so this map has no effect here";
            warnings.push(Diagnostic::warning(find(piece, &["@map", address]), message));
        }
    }
    warnings
}

/// The first line that has all these words. Actors and maps do not keep their places.
fn find(piece: &Piece, words: &[&str]) -> Option<Span> {
    let file = piece.sources.main();
    let (start, line) = file.lines().find(|(_, line)| words.iter().all(|word| line.contains(word)))?;
    Some(file.span(start..start + line.len()))
}

impl Storage for Memory {
    fn load(&self, source: Source, config: &Config) -> Loaded {
        let Loaded { piece, watched } = Piece::load(self, source, config);
        Loaded { piece: piece.and_then(with_sounds), watched }
    }

    fn load_again(&self, sources: &Sources, config: &Config, cancel: &Cancel) -> Loaded {
        Loaded { piece: Piece::from_sources(sources, config, cancel).and_then(with_sounds), watched: Vec::new() }
    }

    /// The page keeps the file as a piece of its own.
    fn write(&self, path: &Path, text: &str) -> io::Result<()> {
        files::put(path, text.as_bytes());
        host::send_json(Channel::Page, &("/bpd/file", path, text));
        Ok(())
    }

    fn write_new(&self, path: &Path, text: &str) -> io::Result<()> {
        if self.is_file(path) { Err(io::ErrorKind::AlreadyExists.into()) } else { self.write(path, text) }
    }
}

/// A text's URI is the name of its file.
impl Workspace for Memory {
    fn files(&self) -> &dyn FileSystem {
        self
    }

    fn path(&self, uri: &str) -> Option<PathBuf> {
        Some(uri.into())
    }

    fn uri(&self, path: &Path) -> String {
        path.to_string_lossy().into_owned()
    }

    fn config(&self, _: &Path) -> Result<Config, Report> {
        Ok(config(Config::default().sample_rate))
    }

    fn load(&self, source: Source, config: &Config) -> Loaded {
        Storage::load(self, source, config)
    }

    fn sample_folders(&self, _: &Path, _: &Config) -> Vec<String> {
        MemoryBank::new().folders().into_iter().map(str::to_owned).collect()
    }
}
