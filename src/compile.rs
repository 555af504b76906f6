//! Resolves names, and lowers both languages to one [`Grammar`].

mod bp3;
mod bpscript;
mod builder;
mod draft;
mod grammar;
mod lint;
mod rewrite;
mod symbol;

pub use grammar::*;
pub use symbol::*;

use crate::config::Config;
use crate::load::Parsed;
use crate::source::{Diagnostics, Sources};

/// The grammar is fit to derive only if no error is reported.
pub fn compile(parsed: &Parsed, sources: &Sources, config: &Config, diagnostics: &mut Diagnostics) -> Grammar {
    let grammar = match parsed {
        Parsed::Bp3(piece) => bp3::lower(piece, sources, diagnostics),
        Parsed::Scene(scene) => bpscript::lower(scene, sources, config, diagnostics),
    };
    if diagnostics.error_count() == 0 {
        lint::check(&grammar, diagnostics);
    }
    grammar
}
