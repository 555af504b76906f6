//! The folder of the piece that bpd was started on. Verbs that name files stay inside it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::storage::Storage;
use bpd_core::files::{folder_of, has_suffix};
use bpd_core::source::excerpt;

const LONGEST_NAME: usize = 100;

pub struct Home {
    folder: PathBuf,
    storage: Arc<dyn Storage>,
}

impl Home {
    pub fn of(piece: &Path, storage: Arc<dyn Storage>) -> Self {
        Self { folder: folder_of(piece).to_owned(), storage }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    fn join(&self, name: &Path) -> PathBuf {
        if self.folder == Path::new(".") { name.to_owned() } else { self.folder.join(name) }
    }

    /// The file that `load` means by a name, which may lack its `.bps`.
    pub fn piece(&self, name: &Path) -> Result<PathBuf, String> {
        let path = self.join(name);
        match [path.clone(), path.with_added_extension("bps")].into_iter().find(|path| self.storage.is_file(path)) {
            Some(found) if self.storage.is_within(&found, &self.folder) => Ok(found),
            _ => Err(format!("there is no file `{}` inside the piece's folder", excerpt(&name.to_string_lossy()))),
        }
    }

    /// The file that `record` means by a name, which may lack its `.wav`.
    pub fn recording(&self, name: &Path) -> Result<PathBuf, String> {
        let path = self.join(name);
        if name.file_name().is_none() || !self.storage.is_within(folder_of(&path), &self.folder) {
            return Err("a recording goes in the piece's folder, or in one that exists inside it".to_owned());
        }
        Ok(if has_suffix(&path, "wav") { path } else { path.with_added_extension("wav") })
    }
}

/// A plain name cannot lead out of the piece's folder.
pub fn check_plain_name(name: &str) -> Result<(), String> {
    let has_plain_characters = name.chars().all(|c| c.is_alphanumeric() || "-_ .".contains(c));
    if has_plain_characters && name.starts_with(char::is_alphanumeric) && name.len() <= LONGEST_NAME {
        Ok(())
    } else {
        Err("a name starts with a letter or a digit, and has only those, blanks, `-`, `_` and `.`".to_owned())
    }
}
