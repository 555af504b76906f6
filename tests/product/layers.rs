//! Data goes one way through the stages, and each is kept from what it must not know.

use std::path::{Path, PathBuf};

use crate::support::project;

/// What a group of modules may not name, beyond the modules that come after it.
const UNKNOWN: [(&str, &str); 9] = [
    ("config", "crate::chance"),
    ("syntax", "std::fs"),
    ("compile convert", "rand std::time std::fs"),
    ("derive", "crate::syntax crate::load crate::threads is_bp3 std::time std::fs std::net std::thread"),
    ("code", "crate::syntax crate::compile crate::derive"),
    (
        "score perform midi synth export",
        "crate::syntax crate::platform crate::threads std::time std::net std::thread cpal midir rosc",
    ),
    ("midi synth", "std::fs crate::derive crate::compile"),
    ("out", "crate::syntax crate::derive crate::piece crate::load"),
    ("live", "ratatui lsp_server clap"),
];
const EDGES: [&str; 3] = ["lsp", "tui", "cli"];

fn files(path: &Path) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

/// Each file of a module, without its tests and comments.
fn sources(module: &str) -> impl Iterator<Item = (PathBuf, String)> {
    let all = files(&project(&format!("src/{module}"))).into_iter().chain([project(&format!("src/{module}.rs"))]);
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
fn no_module_uses_a_later_one_or_what_it_must_not_know() {
    assert!(names("use crate::{export, load};", "crate::load") && !names("use crate::loader;", "crate::load"));
    let root = std::fs::read_to_string(project("src/lib.rs")).unwrap();
    let modules: Vec<&str> = root.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')).collect();
    assert!(
        modules.ends_with(&EDGES)
            && UNKNOWN.iter().flat_map(|(group, _)| group.split(' ')).all(|module| modules.contains(&module))
    );
    let mut faults = Vec::new();
    for (rank, module) in modules.iter().enumerate() {
        let later = modules[rank + 1..].iter().map(|later| format!("crate::{later}"));
        let own = UNKNOWN
            .iter()
            .filter(|(group, _)| group.split(' ').any(|member| member == *module))
            .flat_map(|(_, names)| names.split(' '));
        let printing = ["println", "eprintln", "stdout()", "stderr()"].into_iter().filter(|_| !EDGES.contains(module));
        let systems =
            ["cfg(unix)", "cfg(windows)", "cfg!(windows)", "target_os"].into_iter().filter(|_| *module != "platform");
        let unknown: Vec<String> = later.chain(own.chain(printing).chain(systems).map(str::to_owned)).collect();
        for (path, code) in sources(module) {
            faults.extend(
                unknown.iter().filter(|name| names(&code, name)).map(|name| format!("{}: {name}", path.display())),
            );
        }
    }
    assert_eq!(faults, [""; 0]);
}
