//! Turns each `.lalrpop` grammar into the parser that its crate includes. `make parsers` runs it.
//!
//! This is no build script, because compiling LALRPOP itself would add an eighth to every user's first build.

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};

/// The folder of each crate, and that of its grammar within it.
const GRAMMARS: [(&str, &str); 2] = [("crates/bp3", "src/syntax/bp3"), ("crates/lang", "src/syntax/bpscript")];

struct Parser {
    path: PathBuf,
    code: String,
}

fn generate(crate_folder: &str, grammar_folder: &str) -> Result<Parser, Box<dyn Error>> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(crate_folder);
    let scratch = tempfile::tempdir()?;
    lalrpop::Configuration::new()
        .emit_whitespace(false)
        .set_out_dir(scratch.path())
        .process_dir(root.join(grammar_folder))?;
    let code = fs::read_to_string(scratch.path().join("grammar.rs"))?;
    Ok(Parser { path: root.join("generated/grammar.rs.in"), code })
}

fn main() -> Result<(), Box<dyn Error>> {
    for (crate_folder, grammar_folder) in GRAMMARS {
        let parser = generate(crate_folder, grammar_folder)?;
        fs::write(parser.path, parser.code)?;
    }
    Ok(())
}

#[test]
fn each_parser_is_that_of_its_grammar() {
    for (crate_folder, grammar_folder) in GRAMMARS {
        let parser = generate(crate_folder, grammar_folder).unwrap();
        let is_current = fs::read_to_string(parser.path).unwrap() == parser.code;
        assert!(is_current, "the grammar of {crate_folder} has changed, so run `make parsers`");
    }
}
