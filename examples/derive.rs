//! Loads a piece, prints two of its items with their first notes, and renders them if a file is named.
//!
//! ```sh
//! cargo run --example derive -- scenes/first.bps first.wav
//! ```

use std::process::ExitCode;

use bpd::{Piece, Report};

const SEED: u64 = 7;
const ITEMS: usize = 2;

fn show(path: &str, output: Option<String>) -> Result<(), Report> {
    let piece = Piece::open(path)?;
    if !piece.warnings().is_empty() {
        eprintln!("{}", piece.warnings());
    }
    for item in piece.items(SEED).take(ITEMS) {
        let item = item?;
        println!("{item}");
        for note in item.notes()?.iter().take(8) {
            let pitch = note.hz.map_or(String::new(), |hz| format!(" at {hz:.1} Hz"));
            println!("  {:6.3} s  {}{pitch}", note.start, note.symbol);
        }
    }
    output.map_or(Ok(()), |output| piece.render(output, SEED, ITEMS as u64))
}

fn main() -> ExitCode {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().unwrap_or_else(|| concat!(env!("CARGO_MANIFEST_DIR"), "/scenes/first.bps").to_owned());
    show(&path, arguments.next())
        .inspect_err(|report| eprintln!("{report}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
