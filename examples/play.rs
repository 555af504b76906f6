//! Plays two items of a piece, on the outputs that are named after it or else on its own.
//!
//! ```sh
//! cargo run --release --example play -- scenes/raga.bps midi
//! ```

use std::process::ExitCode;
use std::sync::atomic::AtomicBool;

const SEED: u64 = 7;

fn main() -> ExitCode {
    tracing_subscriber::fmt().without_time().init();
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let path = arguments.first().map_or(concat!(env!("CARGO_MANIFEST_DIR"), "/scenes/starter.bps"), String::as_str);
    let outputs: Vec<&str> = arguments.iter().skip(1).map(String::as_str).collect();
    let played = bpd::Piece::open(path).and_then(|piece| piece.play(&outputs, SEED, Some(2), &AtomicBool::new(false)));
    played.inspect_err(|report| eprintln!("{report}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
