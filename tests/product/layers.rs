//! The compiler keeps the crates in their layers. This keeps the modules within each crate in theirs.

use std::path::{Path, PathBuf};

use crate::support::project;

const CRATES: [&str; 6] = ["model", "phrase", "bp3", "lang", "engine", "host"];
/// Only the module `platform` may name these.
const SYSTEMS: [&str; 4] = ["cfg(unix)", "cfg(windows)", "cfg!(windows)", "target_os"];

fn files(path: &Path) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

/// Each file of a module, without its tests and comments.
fn sources(root: &Path, module: &str) -> impl Iterator<Item = (PathBuf, String)> + use<> {
    let all = files(&root.join(module)).into_iter().chain([root.join(format!("{module}.rs"))]);
    let is_test = |path: &PathBuf| path.ends_with("tests.rs") || path.parent().unwrap().ends_with("tests");
    all.filter(move |path| path.is_file() && !is_test(path)).map(|path| {
        let text = std::fs::read_to_string(&path).unwrap();
        let code = text
            .split("#[cfg(test)]\nmod tests {")
            .next()
            .unwrap()
            .lines()
            .filter(|line| !line.trim().starts_with("//"));
        (path, code.collect::<Vec<_>>().join("\n"))
    })
}

/// `crate::{a, b}` names both.
fn names(code: &str, name: &str) -> bool {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let has = |text: &str, word: &str| {
        text.match_indices(word)
            .any(|(at, _)| !text[..at].ends_with(is_word) && !text[at + word.len()..].starts_with(is_word))
    };
    let mut grouped = code.split("crate::{").skip(1).map(|rest| rest.split(';').next().unwrap());
    has(code, name) || name.strip_prefix("crate::").is_some_and(|module| grouped.any(|group| has(group, module)))
}

#[test]
fn a_name_is_found_alone_and_in_a_group() {
    assert!(names("use crate::load::Source;", "crate::load"));
    assert!(names("use crate::{export, load};", "crate::load"));
    assert!(!names("use crate::loader;", "crate::load"));
}

#[test]
fn no_module_uses_a_later_one_and_only_platform_names_a_system() {
    let mut faults = Vec::new();
    for name in CRATES {
        let root = project(&format!("crates/{name}/src"));
        let list = std::fs::read_to_string(root.join("lib.rs")).unwrap();
        let modules: Vec<&str> =
            list.lines().filter_map(|line| line.strip_prefix("pub mod ")?.strip_suffix(';')).collect();
        assert!(modules.len() >= 4, "{name} lists {modules:?}");
        for (rank, module) in modules.iter().enumerate() {
            let mut banned: Vec<String> = modules[rank + 1..].iter().map(|later| format!("crate::{later}")).collect();
            if *module != "platform" {
                banned.extend(SYSTEMS.map(str::to_owned));
            }
            for (path, code) in sources(&root, module) {
                let named = banned.iter().filter(|name| names(&code, name));
                faults.extend(named.map(|name| format!("{}: {name}", path.display())));
            }
        }
    }
    assert_eq!(faults, [""; 0]);
}

/// The modules in `folder` that a module's code names. `path` is how the crate names their parent.
fn siblings_used<'m>(folder: &Path, path: &str, module: &str, siblings: &'m [String]) -> Vec<&'m String> {
    let mut used = Vec::new();
    for (file, code) in sources(folder, module) {
        // Only in the module's own file does `super` mean the parent.
        let code = if file.parent() == Some(folder) { code.replace("super::", &format!("{path}::")) } else { code };
        let code = code
            .replace(&format!("{path}::"), "parent::")
            .replace("crate::", "elsewhere::")
            .replace("parent::", "crate::");
        used.extend(siblings.iter().filter(|other| *other != module && names(&code, &format!("crate::{other}"))));
    }
    used
}

#[test]
fn the_imports_within_live_form_no_circle() {
    let modules = [
        ("host/src/live", "crate::live"),
        ("live/src", "crate"),
        ("live/src/conductor", "crate::conductor"),
        ("live/src/scheduler", "crate::scheduler"),
    ];
    for (path, parent) in modules {
        let folder = project(&format!("crates/{path}"));
        let own_files = files(&folder).into_iter().filter(|file| file.parent() == Some(&folder));
        let all: Vec<String> = own_files.map(|file| file.file_stem().unwrap().to_str().unwrap().to_owned()).collect();
        let mut left: Vec<_> =
            all.iter().map(|module| (module, siblings_used(&folder, parent, module, &all))).collect();
        assert!(left.iter().filter(|(_, used)| !used.is_empty()).count() > 4, "no imports were found in {path}");
        // Taking away each module that uses none of the others leaves only the circles.
        while let Some(index) = left.iter().position(|(_, used)| left.iter().all(|(other, _)| !used.contains(other))) {
            left.remove(index);
        }
        assert_eq!(left, [], "in {path}");
    }
}
