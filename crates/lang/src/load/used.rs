//! Finds the files that a scene names with `@use`, and those that they name in turn.

use std::path::{Path, PathBuf};

use super::children::Loader;
use crate::syntax::bpscript::{self, ast::UseDirective};
use bpd_bp3::load::foreign;
use bpd_model::source::{Diagnostic, Diagnostics, FileId, SourceFile, excerpt};

const MOST_USED: usize = 100;

/// The search through the files of one scene.
#[derive(Default)]
struct Search {
    /// The files whose `@use` lines are being followed, by their one true name.
    open: Vec<PathBuf>,
    found: Vec<(PathBuf, FileId)>,
}

impl Loader<'_, '_> {
    /// Each file once, after all that it uses.
    pub fn used_files(&mut self, scene: FileId) -> Vec<FileId> {
        let mut search = Search::default();
        self.follow_uses(scene, &mut search);
        let captured = self.captured_file(scene, &search);
        search.found.into_iter().map(|(_, id)| id).chain(captured).collect()
    }

    /// `None` if there is none, or if a `@use` has brought it already.
    fn captured_file(&mut self, scene: FileId, search: &Search) -> Option<FileId> {
        let path = self.files.find([super::captured::path(&self.files.sources.file(scene).path)])?;
        let identity = self.files.identity(&path);
        if search.found.iter().any(|(known, _)| *known == identity) {
            return None;
        }
        self.diagnostics.keep(self.files.read(&path, None))
    }

    fn follow_uses(&mut self, id: FileId, search: &mut Search) {
        let file = self.files.sources.file(id);
        let path = file.path.clone();
        let lines = bpscript::uses(file, self.config.limits.nesting, self.diagnostics.apart());
        if lines.is_empty() {
            return;
        }
        search.open.push(self.files.identity(&path));
        for line in lines {
            if let Err(error) = self.follow_use(&line, &path, search) {
                self.diagnostics.push(error);
            }
        }
        search.open.pop();
    }

    fn follow_use(&mut self, line: &UseDirective, user: &Path, search: &mut Search) -> Result<(), Diagnostic> {
        let name = &line.file.text;
        let refusal = |fault: &str, hint: &str| {
            Diagnostic::error(line.file.span, format!("`{}` {fault}", excerpt(name))).hint(hint)
        };
        let beside = user.parent().unwrap_or(Path::new(""));
        let folders = [beside].into_iter().chain(self.config.search_path.iter().map(PathBuf::as_path));
        let path = self.files.find(folders.map(|folder| folder.join(name)));
        let path = path.ok_or_else(|| {
            refusal("is not found", "it is sought beside the file that holds this line, and then on `search_path` under `[files]` in config.toml")
        })?;
        let identity = self.files.identity(&path);
        if search.open.contains(&identity) {
            return Err(refusal("would use itself", "files cannot use one another in a cycle"));
        } else if search.found.iter().any(|(known, _)| *known == identity) {
            return Ok(());
        } else if search.found.len() + search.open.len() > MOST_USED {
            return Err(refusal("is one file too many", &format!("a scene uses at most {MOST_USED}")));
        }
        let id = self.files.read(&path, Some(line.file.span))?;
        let deepest = self.config.limits.nesting;
        let parses = |file: &SourceFile, unshown: &mut Diagnostics| {
            bpscript::parse(&[file], deepest, unshown);
            file.text.lines().any(|line| line.starts_with('@') || line.contains("->"))
        };
        if !self.files.admit(id, parses) {
            return Err(foreign(name, "a scene", line.file.span));
        } else if !super::is_scene(&path, &self.files.sources.file(id).text) {
            return Err(refusal("is no scene", "`@use` reads a `.bps` file; `@scene` can play a BP3 grammar"));
        }
        self.follow_uses(id, search);
        search.found.push((identity, id));
        Ok(())
    }
}
