//! Puts a link under each example, which holds it in the form that `web/playground/link.js` reads.

use std::io::{self, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::DeflateEncoder;

/// The word after a fence, and the name of such an example in the playground.
const PIECES: [(&str, &str); 2] = [("bpscript", "example.bps"), ("bp3", "example.bpgr")];
/// Where the files are that the examples of the syntax reference name.
const COMPANIONS: &str = "tests/samples";

pub fn with_links(page: &str, root: &Path) -> io::Result<String> {
    let mut written = String::new();
    let mut example: Option<(&str, String)> = None;
    for line in page.split_inclusive('\n') {
        written += line;
        match (line.strip_prefix("```").map(str::trim), example.take()) {
            (Some(word), None) => {
                example = PIECES.iter().find(|(known, _)| *known == word).map(|(_, name)| (*name, String::new()));
            }
            (Some(_), Some((name, text))) => written += &link(name, text, root)?,
            (None, open) => example = open.map(|(name, text)| (name, text + line)),
        }
    }
    Ok(written)
}

fn link(name: &str, text: String, root: &Path) -> io::Result<String> {
    let mut files = vec![(name.to_owned(), text.clone())];
    for line in text.lines().filter(|line| root.join(COMPANIONS).join(line).is_file()) {
        files.push((line.to_owned(), std::fs::read_to_string(root.join(COMPANIONS).join(line))?));
    }
    let mut packer = DeflateEncoder::new(Vec::new(), Compression::best());
    packer.write_all(&serde_json::to_vec(&files)?)?;
    let packed = data_encoding::BASE64URL_NOPAD.encode(&packer.finish()?);
    // The book is built into a folder of the playground's site.
    Ok(format!("\n<p class=\"play\"><a href=\"../index.html#piece={packed}\">▶ Open in the playground</a></p>\n\n"))
}
