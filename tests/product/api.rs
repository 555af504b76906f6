//! The library's public API, as it has been released. A change that would break a user's program does not compile.

use std::error::Error;
use std::fmt::{Debug, Display};
use std::sync::atomic::AtomicBool;

use bpd::{Item, Note, Piece, Report, Value};
use serde::Serialize;
use serde::de::DeserializeOwned;

const fn is_shareable<T: Debug + Send + Sync + Unpin>() {}
const fn is_text<T: Clone + Display>() {}
const fn is_data<T: Clone + PartialEq>() {}
const fn is_error<T: Default + Error + 'static>() {}
const fn is_stored<T: Serialize + DeserializeOwned>() {}

const _: () = {
    is_shareable::<Piece>();
    is_shareable::<Item>();
    is_shareable::<Note>();
    is_shareable::<Report>();
    is_shareable::<Value>();
    is_text::<Item>();
    is_text::<Report>();
    is_text::<Value>();
    is_data::<Note>();
    is_data::<Value>();
    is_error::<Report>();
    is_stored::<Value>();
};

#[test]
fn a_program_for_the_first_release_still_compiles_and_runs() -> Result<(), Report> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.bps");
    std::fs::write(&path, "@mm:600\nS -> A4(vel:90)").unwrap();
    let piece: Piece = Piece::open(&path)?;
    let warnings: &Report = piece.warnings();
    assert!(warnings.is_empty());

    let item: Item<'_> = piece.items(1_u64).next().unwrap()?;
    assert_eq!(item.voice(), None::<&str>);
    let notes: Vec<Note> = item.notes()?;
    let Note { start, duration, symbol, actor, hz, params, .. } = notes[0].clone();
    assert_eq!([start, duration], [0.0_f64, 0.1]);
    assert_eq!(symbol, String::from("A4"));
    assert_eq!(actor, None::<String>);
    assert_eq!(hz, Some(440.0_f64));
    assert!(params.contains(&(String::from("vel"), Value::Number(90.0))));

    piece.render(folder.path().join("a.mid"), 1_u64, 1_u64)?;
    Piece::from_text("b.bps", "@mm:600\nS -> C4")?.play(&["none"], 1_u64, Some(1_u64), &AtomicBool::new(false))
}
