//! The scales that can tune a piece from outside.

use std::fmt::Write;
use std::sync::Arc;

use bpd_engine::derive::ImposedScale;
use bpd_library::STANDARD;
use bpd_model::grammar::Grammar;
use bpd_model::source::{excerpt, nearest};
use bpd_model::tuning::Scale;

pub type Named = (Arc<str>, Arc<Scale>);

/// A piece's own, and then the built-in ones that have other names.
pub fn in_reach(grammar: &Grammar) -> Vec<Named> {
    let mut scales = Vec::<Named>::new();
    for named in grammar.scales.iter().cloned().chain(STANDARD.keyboard_scales()) {
        if scales.iter().all(|(known, _)| *known != named.0) {
            scales.push(named);
        }
    }
    scales
}

/// Parts `NAME,KEY`, in which the key keeps its equal-tempered pitch. It may be left out.
pub fn split(text: &str) -> (&str, Option<i32>) {
    let parts = text.rsplit_once(',').and_then(|(name, key)| Some((name, key.trim().parse::<u8>().ok()?)));
    parts.filter(|(_, key)| *key < 128).map_or((text, None), |(name, key)| (name, (key > 0).then_some(key.into())))
}

pub fn imposed((name, scale): Named, block_key: Option<i32>) -> ImposedScale {
    ImposedScale { name, block_key: block_key.unwrap_or(scale.usual_block_key()), scale }
}

/// Reads `NAME` or `NAME,KEY`.
pub fn find(text: &str, grammar: &Grammar) -> Result<ImposedScale, String> {
    let (name, block_key) = split(text);
    let scales = in_reach(grammar);
    let named = |name: &str| scales.iter().find(|(own, _)| **own == *name).cloned();
    if let Some(found) = named(name).or_else(|| named(name.strip_prefix("meantone_")?)) {
        return Ok(imposed(found, block_key));
    }
    let hint = match nearest(name, scales.iter().map(|(name, _)| &**name)) {
        Some(meant) => format!("did you mean `{meant}`?"),
        None => "`bpd scales FILE` lists them".to_owned(),
    };
    Err(format!("`{}` is no scale within reach of the piece; {hint}", excerpt(name)))
}

/// The cents of each degree above the first, and then of the period.
pub fn cents(scale: &Scale) -> impl Iterator<Item = f64> {
    (1..=scale.degrees.size()).map(|degree| scale.cents(scale.base_key + degree) - scale.cents(scale.base_key))
}

/// The text of a Scala file.
pub fn as_scala(name: &str, scale: &Scale) -> String {
    let mut text = format!("! {name}.scl\n!\n{name}\n {}\n!\n", scale.degrees.size());
    for cents in cents(scale) {
        writeln!(text, " {cents:.5}").ok();
    }
    text
}
