//! A scene with its own library and the scenes that it names.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use super::{FileReader, Parsed};
use crate::syntax::bp3::ast::{Element, Kind};
use crate::syntax::bpscript::ast::{Scene, SceneDirective, Voice};
use bpd_bp3::load::foreign;
use bpd_library::{self as library, Library};
use bpd_model::config::Config;
use bpd_model::source::{Diagnostic, Diagnostics, FileId, SourceFile};

const LIBRARY: &str = "library.toml";
/// Each `@scene` line is loaded apart, so a few files that name one another twice could otherwise make millions.
const MOST_CHILDREN: usize = 200;

pub struct ScenePiece {
    pub ast: Scene,
    /// The files that it uses. The names of each replace those of the ones before it.
    pub used: Vec<Scene>,
    /// Items from outside the piece.
    pub given: Vec<Voice>,
    pub library: Cow<'static, Library>,
    /// One for each `@scene`; `None` if an error has been reported.
    pub children: Vec<Option<Parsed>>,
}

/// The scenes that are being loaded.
#[derive(Default)]
pub struct Lineage {
    ancestors: Vec<PathBuf>,
    loaded: usize,
}

pub struct Loader<'a, 'f> {
    pub config: &'a Config,
    pub files: &'a mut FileReader<'f>,
    pub diagnostics: &'a mut Diagnostics,
    pub lineage: Lineage,
}

impl Loader<'_, '_> {
    pub fn scene(&mut self, id: FileId, ast: Scene, given: Vec<Voice>) -> ScenePiece {
        let path = self.files.sources.file(id).path.clone();
        let mut library = Cow::Borrowed(&*library::STANDARD);
        if let Some(found) = self.files.find([path.with_file_name(LIBRARY)])
            && let Some(id) = self.diagnostics.keep(self.files.read_once(&found))
        {
            let is_library = |file: &SourceFile, unshown: &mut Diagnostics| {
                library::STANDARD.clone().add(file, unshown);
                true
            };
            if self.files.admit(id, is_library) {
                library.to_mut().add(self.files.sources.file(id), self.diagnostics);
            } else {
                self.diagnostics.push(foreign(LIBRARY, "a library", None));
            }
        }
        self.lineage.ancestors.push(self.files.identity(&path));
        let children = ast.scenes.iter().map(|child| self.child(&path, child)).collect();
        self.lineage.ancestors.pop();
        ScenePiece { ast, used: Vec::new(), given, library, children }
    }

    fn child(&mut self, parent: &Path, child: &SceneDirective) -> Option<Parsed> {
        let name = child.file.text.trim_matches('"');
        let path = parent.parent().unwrap_or(Path::new("")).join(name);
        let refusal = |message: String, hint| Err(Diagnostic::error(child.file.span, message).hint(hint));
        self.lineage.loaded += 1;
        let read = if self.lineage.ancestors.contains(&self.files.identity(&path)) {
            refusal(format!("`{name}` would be a child of itself"), "scenes cannot name one another in a cycle")
        } else if self.lineage.loaded > MOST_CHILDREN {
            refusal(
                format!("this piece has over {MOST_CHILDREN} child scenes"),
                "a child can be played many times under one name",
            )
        } else if self.files.find([path.clone()]).is_none() {
            refusal(format!("`{name}` is not found"), "the name is relative to the file that holds this line")
        } else {
            self.files.read(&path, Some(child.file.span))
        };
        let id = self.diagnostics.keep(read)?;
        if !self.files.is_foreign(id) {
            return Some(self.parse(id, None, false));
        }
        let mut unshown = self.diagnostics.apart();
        std::mem::swap(self.diagnostics, &mut unshown);
        let parsed = self.parse(id, None, false);
        std::mem::swap(self.diagnostics, &mut unshown);
        if unshown.error_count() == 0 && has_music(&parsed) {
            self.diagnostics.extend(unshown.into_sorted());
            return Some(parsed);
        }
        self.files.sources.forget_from(id);
        self.diagnostics.push(foreign(name, "a piece", child.file.span));
        None
    }
}

/// Capitalised words read as the variables of a data file, and numbers as its rests, so those prove nothing.
fn has_music(parsed: &Parsed) -> bool {
    fn sounds(element: &Element) -> bool {
        matches!(
            element.kind,
            Kind::Note(_) | Kind::Terminal { .. } | Kind::Tie { .. } | Kind::Polymetric { .. } | Kind::HomoApply { .. }
        )
    }
    match parsed {
        Parsed::Scene(piece) => piece.ast.rules().next().is_some() || !piece.used.is_empty(),
        Parsed::Bp3(piece) => {
            piece.ast.grammars.iter().any(|block| !block.rules.is_empty())
                || piece.ast.items.iter().flat_map(|item| &item.elements).any(sounds)
        }
    }
}
