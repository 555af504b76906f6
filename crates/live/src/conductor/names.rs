//! Checks the names that commands give against a piece.

use std::sync::Arc;

use crate::indexed::IndexedPiece;
use crate::scope::Scope;
use bpd_core::chance::Key;
use bpd_core::control::map::Port;
use bpd_core::effect::MASTER;
use bpd_core::grammar::Voice;
use bpd_core::source::{excerpt, nearest};

/// A hint is looked for among so many names, so that a refusal is quick however large the piece is.
const MOST_COMPARED: usize = 1000;

/// The reason for refusing a name, with the known one that may have been meant.
pub fn unknown<'n>(name: &str, complaint: &str, known: impl IntoIterator<Item = &'n Arc<str>>) -> String {
    let refusal = format!("`{}` {complaint}", excerpt(name));
    match nearest(name, known.into_iter().take(MOST_COMPARED).map(|name| &**name)) {
        Some(meant) => format!("{refusal}; did you mean `{meant}`?"),
        None => refusal,
    }
}

pub fn player(piece: &IndexedPiece, name: &str) -> Result<Key, String> {
    let key = Key::of_text(name);
    if piece.has_player(key) {
        Ok(key)
    } else {
        Err(unknown(name, "is no lane, actor, variable, terminal or child scene", piece.players()))
    }
}

/// Checks a name whose values can be set: that of a player, or a label.
pub fn owner(piece: &IndexedPiece, name: &str) -> Result<(), String> {
    let is_label =
        || is_mapped(piece, |port| matches!(port, Port::Value(label, key) if **label == *name && !key.contains('.')));
    if piece.has_player(Key::of_text(name)) || is_label() { Ok(()) } else { player(piece, name).map(drop) }
}

/// The player that is named, or `None` for all.
pub fn players(piece: &IndexedPiece, scope: &Scope) -> Result<Option<Key>, String> {
    scope.name().map(|name| player(piece, name)).transpose()
}

pub fn voices(piece: &IndexedPiece, scope: &Scope) -> Result<Vec<Voice>, String> {
    let all = piece.voices();
    match scope {
        Scope::All => Ok(all),
        Scope::Only(name) if all == [None] && **name != *MASTER => {
            Err(format!("`{}` is no voice: the piece has no lanes or `@voices`", excerpt(name)))
        }
        _ if all.iter().any(|voice| scope.includes(voice)) => {
            Ok(all.into_iter().filter(|voice| scope.includes(voice)).collect())
        }
        Scope::Only(name) => Err(unknown(name, "is not among the piece's lanes and `@voices`", all.iter().flatten())),
    }
}

/// Whether such a port is at either end of one of the piece's maps.
pub fn is_mapped(piece: &IndexedPiece, is_meant: impl Fn(&Port) -> bool) -> bool {
    piece.grammar().maps.iter().any(|map| is_meant(&map.from) || is_meant(&map.to))
}

/// Whether the rules of a capture can have this name.
pub fn check_capture(piece: &IndexedPiece, name: &str) -> Result<(), String> {
    let main = piece.sources.main();
    if !bpd_core::load::is_scene(&main.path, &main.text) {
        return Err("only a scene can use a capture; `bpd convert` turns a grammar into one".to_owned());
    }
    // Three letters keep it apart from every English note name.
    let is_word = name.starts_with(|c: char| c.is_ascii_uppercase())
        && name.chars().all(|c| c.is_ascii_alphanumeric())
        && name.chars().take_while(char::is_ascii_alphabetic).count() >= 3
        && !name[1..].starts_with("bb")
        && name.len() <= 40;
    if !is_word {
        return Err("a capture's name is a capital and two letters or more, such as `Riff` or `Riff2`".to_owned());
    }
    Ok(())
}
