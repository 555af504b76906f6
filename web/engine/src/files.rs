//! The files that the page has handed over. They are all in one folder, or in folders within it.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use bpd_core::files::{FileSystem, are_namesakes};

thread_local!(static FILES: RefCell<BTreeMap<PathBuf, Arc<[u8]>>> = const { RefCell::new(BTreeMap::new()) });

pub struct Memory;

/// The one spelling of a path, which starts at the root.
fn whole(path: &Path) -> PathBuf {
    let mut whole = PathBuf::from("/");
    for part in path.components() {
        match part {
            Component::Normal(name) => whole.push(name),
            Component::ParentDir => drop(whole.pop()),
            Component::CurDir | Component::RootDir | Component::Prefix(_) => {}
        }
    }
    whole
}

pub fn clear() {
    FILES.take();
}

pub fn put(path: &Path, content: &[u8]) {
    FILES.with_borrow_mut(|files| files.insert(whole(path), content.into()));
}

pub fn get(path: &Path) -> Option<Arc<[u8]>> {
    FILES.with_borrow(|files| files.get(&whole(path)).cloned())
}

/// At any depth, in the order of their names.
pub fn within(folder: &Path) -> Vec<PathBuf> {
    let folder = whole(folder);
    FILES.with_borrow(|files| files.keys().filter(|path| path.starts_with(&folder)).cloned().collect())
}

impl FileSystem for Memory {
    fn read(&self, path: &Path, most_bytes: u64) -> io::Result<Vec<u8>> {
        let missing =
            || io::Error::new(io::ErrorKind::NotFound, "the playground has no such file; drop it on the page");
        let bytes = get(path).ok_or_else(missing)?;
        Ok(bytes[..most_bytes.min(bytes.len() as u64) as usize].to_vec())
    }

    fn is_file(&self, path: &Path) -> bool {
        get(path).is_some()
    }

    fn in_any_case(&self, path: &Path) -> Option<PathBuf> {
        let found = within(Path::new("")).into_iter().find(|own| are_namesakes(own, &whole(path)))?;
        Some(path.with_file_name(found.file_name()?))
    }

    fn canonical(&self, path: &Path) -> Option<PathBuf> {
        (!within(path).is_empty()).then(|| whole(path))
    }
}
