//! `bpd new`.

use std::path::{Path, PathBuf};

use super::{Outcome, tell};
use bpd_core::files::folder_of;
use bpd_core::source::Report;
use bpd_host::disk;

/// The name and the text of each file of `scenes/` and `grammars/`.
const SHIPPED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/shipped.rs"));

/// Each piece that plays a sample, with the path of that beside it, and its content.
const SAMPLES: [(&str, &str, &[u8]); 1] =
    [("breaks", "samples/break/1.wav", include_bytes!("../../scenes/samples/break/1.wav"))];

/// The name by which `--from` knows a file, if that is a piece.
fn piece_name(file: &str) -> Option<&str> {
    file.strip_suffix(".bps").or(file.strip_prefix("-gr."))
}

pub fn pieces() -> impl Iterator<Item = &'static str> {
    SHIPPED.iter().filter_map(|(file, _)| piece_name(file))
}

/// The shipped files that a text names in a header line or an `@scene` line.
fn needed_by(text: &str) -> impl Iterator<Item = &'static (&'static str, &'static str)> {
    SHIPPED.iter().filter(move |(file, _)| {
        text.lines()
            .any(|line| line.trim() == *file || (line.starts_with("@scene") && line.contains(&format!("\"{file}\""))))
    })
}

pub fn new(name: &Path, from: &str) -> Outcome {
    let found = SHIPPED.iter().find(|(file, _)| piece_name(file) == Some(from));
    let (file, text) = found.ok_or_else(|| Report::plain(format!("bpd comes with no piece `{from}`")))?;
    let suffix = if file.ends_with(".bps") { "bps" } else { "bpgr" };
    let path = if name.extension().is_some_and(|own| own == suffix) {
        name.to_owned()
    } else {
        name.with_added_extension(suffix)
    };
    let mut files: Vec<(PathBuf, &[u8])> = vec![(path.clone(), text.as_bytes())];
    let samples = SAMPLES.into_iter().filter(|(piece, ..)| *piece == from).map(|(_, file, content)| (file, content));
    for (file, content) in needed_by(text).map(|(file, text)| (*file, text.as_bytes())).chain(samples) {
        let beside = path.with_file_name(file);
        if beside == path {
            return Err(Report::plain(format!("`{from}` plays a file {file}, so choose another name")).into());
        }
        if beside.exists() {
            tell(format_args!("{} is there already, and is used as it is", beside.display()));
        } else {
            files.push((beside, content));
        }
    }
    for (index, (path, content)) in files.iter().enumerate() {
        // The piece's own folder must be there, but that of a sample is made.
        let folder = if index == 0 { Ok(()) } else { std::fs::create_dir_all(folder_of(path)) };
        folder
            .and_then(|()| disk::write_new(path, content))
            .map_err(|error| Report::plain(format!("cannot write {}: {error}", path.display())))?;
    }
    for (needed, _) in &files[1..] {
        tell(format_args!("wrote {}, which it needs", needed.display()));
    }
    tell(format_args!("wrote {0}; play it with `bpd run {0}`, and edit it while it plays", path.display()));
    Ok(())
}
