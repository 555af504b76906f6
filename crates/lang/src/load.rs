//! Finds and reads the files of a piece, and lists them for the watcher.

pub mod captured;
mod children;
mod defining;
pub mod imports;
mod language;
mod used;

use std::path::{Path, PathBuf};

pub use bpd_bp3::load::{Bp3Piece, FileReader, foreign};
use children::Loader;
pub use children::ScenePiece;
pub use defining::define;
use language::bp3_content;
pub use language::{FileKind, is_data, is_scene, suffix};

use crate::syntax::bp3::{self, Content};
use crate::syntax::bpscript;
use bpd_bp3::load::companions;
use bpd_model::cancel::Cancel;
use bpd_model::config::Config;
use bpd_model::source::{Diagnostics, FileId, SourceFile};

pub enum Parsed {
    Bp3(Box<Bp3Piece>),
    Scene(Box<ScenePiece>),
}

/// Items from outside a piece, in its language.
#[derive(Clone, Copy)]
pub enum Given<'a> {
    Nothing,
    /// Takes the place of `S`.
    Start(&'a str),
    /// One item to be analysed.
    Item(&'a str),
    /// A file of items to be analysed.
    Examples(&'a Path),
    /// The piece is a data file, whose items are to be analysed by the grammar that it names.
    OwnItems,
}

#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub path: &'a Path,
    /// Stands in for what the file holds.
    pub text: Option<&'a str>,
    pub given: Given<'a>,
    /// If there is one, the piece may name only these files and those in these folders.
    pub fence: Option<&'a [PathBuf]>,
    /// With one, the load can be given up.
    pub cancel: Option<&'a Cancel>,
}

impl<'a> Source<'a> {
    pub fn file(path: &'a Path) -> Self {
        Self { path, text: None, given: Given::Nothing, fence: None, cancel: None }
    }

    pub fn analyses(&self) -> bool {
        matches!(self.given, Given::Item(_) | Given::Examples(_) | Given::OwnItems)
    }
}

/// The data files that a data file lists, if it has nothing else.
pub fn batch(file: &SourceFile) -> Vec<String> {
    if !is_data(&file.path, &file.text) || bp3::has_body(&file.text) {
        return Vec::new();
    }
    named_files(file, "-da.")
}

/// The names in the header of a BP3 file that have a prefix. One that would lead into another folder is left out.
pub fn named_files(file: &SourceFile, prefix: &str) -> Vec<String> {
    let names = bp3::scan(file).files.into_iter().map(|(name, _)| name);
    names.filter(|name| name.starts_with(prefix) && !name.contains(['/', '\\'])).collect()
}

/// `None` if there is nothing to parse.
pub fn piece<'a>(
    source: Source<'a>,
    config: &Config,
    files: &mut FileReader<'a>,
    diagnostics: &mut Diagnostics,
) -> Option<(FileId, Parsed)> {
    if let Some(fence) = source.fence {
        files.keep_within(fence);
    }
    let id = imports::main_file(source, config, files, diagnostics)?;
    let given = match source.given {
        Given::Nothing | Given::OwnItems => None,
        Given::Start(text) => Some(files.add(Path::new("--start"), text.as_bytes())),
        Given::Item(text) => Some(files.add(Path::new("ITEM"), text.as_bytes())),
        Given::Examples(path) => Some(files.read(path, None)),
    };
    let given = diagnostics.keep(given.transpose())?;
    Some((id, Loader { config, files, diagnostics, lineage: <_>::default() }.parse(id, given, source.analyses())))
}

impl Loader<'_, '_> {
    fn parse(&mut self, id: FileId, given: Option<FileId>, analyses: bool) -> Parsed {
        let file = self.files.sources.file(id);
        let nesting = self.config.limits.nesting;
        match bp3_content(&file.path, &file.text) {
            Some(content) => {
                let mut piece = companions::load(id, content, analyses, self.config, self.files, self.diagnostics);
                if let Some(given) = given {
                    let file = self.files.sources.file(given);
                    piece.items = if analyses { bp3::items(file, &piece.lexicon) } else { Vec::new() };
                }
                piece.given = given.map(|given| {
                    bp3::parse(
                        self.files.sources.file(given),
                        Content::Items,
                        &piece.lexicon,
                        nesting,
                        self.diagnostics,
                    )
                });
                Parsed::Bp3(Box::new(piece))
            }
            None => {
                let used = self.used_files(id);
                let sources = &self.files.sources;
                let files: Vec<_> = [id].iter().chain(&used).map(|id| sources.file(*id)).collect();
                let given =
                    given.map(|given| bpscript::parse_items(sources.file(given), &files, nesting, self.diagnostics));
                let mut trees = bpscript::parse(&files, nesting, self.diagnostics);
                let ast = trees.remove(0);
                Parsed::Scene(Box::new(ScenePiece { used: trees, ..self.scene(id, ast, given.unwrap_or_default()) }))
            }
        }
    }
}
