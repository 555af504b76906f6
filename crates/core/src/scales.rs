//! The scales that can tune a piece from outside.

use std::fmt::Write;
use std::sync::Arc;

use bpd_engine::derive::ImposedScale;
use bpd_library::STANDARD;
use bpd_model::files::has_suffix;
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
    let known = |name: &str| named(name).or_else(|| named(name.strip_prefix("meantone_")?));
    if let Some(found) = known(name) {
        return Ok(imposed(found, block_key));
    }
    // A name may hold a comma, so what follows one is a wrong key only if a scale stands before it.
    if let Some((scale, key)) = name.rsplit_once(',')
        && (known(scale).is_some() || has_suffix(scale.as_ref(), "scl"))
    {
        return Err(format!("`{}` is no key; after the comma goes a number up to 127, as 69 for the A", excerpt(key)));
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
