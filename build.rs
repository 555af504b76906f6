//! Lists the pieces that come with bpd, so that the program holds them and `bpd new` needs no checkout.

use std::fmt::Write;
use std::path::PathBuf;

const FOLDERS: [&str; 2] = ["scenes", "grammars"];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let root = PathBuf::from(std::env::var("CARGO_MANIFEST_DIR")?);
    let mut table = String::new();
    for folder in FOLDERS {
        println!("cargo::rerun-if-changed={folder}");
        let mut paths: Vec<PathBuf> = root.join(folder).read_dir()?.flatten().map(|entry| entry.path()).collect();
        paths.sort();
        for path in paths {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            // Editors leave their own files beside a piece that is being played.
            if is_piece_or_alphabet(&name) {
                writeln!(table, "({name:?}, include_str!({path:?})),")?;
            }
        }
    }
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    Ok(std::fs::write(out.join("shipped.rs"), format!("&[{table}]"))?)
}

fn is_piece_or_alphabet(name: &str) -> bool {
    let stem = name.strip_suffix(".bps").or(name.strip_prefix("-gr.")).or(name.strip_prefix("-al."));
    stem.is_some_and(|stem| stem.chars().all(|c| c.is_ascii_lowercase()))
}
