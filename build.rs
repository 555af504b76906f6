//! Lists the files that the program holds: the pieces that come with bpd, so that `bpd new` needs no checkout, and
//! the page of `bpd run --web`.

use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};

fn main() -> Result<(), Box<dyn Error>> {
    write_table("shipped.rs", &["scenes", "grammars"], is_piece_or_alphabet)?;
    write_table("page.rs", &["web/page"], is_of_page)
}

/// Writes a list of the name and the text of each file. Editors leave their own files beside those, so not all are wanted.
fn write_table(name: &str, folders: &[&str], is_wanted: fn(&str) -> bool) -> Result<(), Box<dyn Error>> {
    let root = PathBuf::from(std::env::var("CARGO_MANIFEST_DIR")?);
    let mut table = String::new();
    for folder in folders {
        println!("cargo::rerun-if-changed={folder}");
        let mut paths: Vec<PathBuf> = root.join(folder).read_dir()?.flatten().map(|entry| entry.path()).collect();
        paths.sort();
        for path in paths {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            if is_wanted(&name) {
                writeln!(table, "({name:?}, include_str!({path:?})),")?;
            }
        }
    }
    Ok(std::fs::write(Path::new(&std::env::var("OUT_DIR")?).join(name), format!("&[{table}]"))?)
}

fn is_piece_or_alphabet(name: &str) -> bool {
    let stem = name.strip_suffix(".bps").or(name.strip_prefix("-gr.")).or(name.strip_prefix("-al."));
    stem.is_some_and(|stem| stem.chars().all(|c| c.is_ascii_lowercase()))
}

fn is_of_page(name: &str) -> bool {
    name.starts_with(char::is_alphabetic)
        && [".html", ".css", ".js", ".svg"].iter().any(|suffix| name.ends_with(suffix))
}
